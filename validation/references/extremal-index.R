# The extremal index by evd's exi, by the papers' formulas worked out slowly, and by tseries' stationary bootstrap.
source("validation/references/common.R")
suppressMessages(library(tseries))
set.seed(4)
size <- 20

# Smith and Weissman (1994).
blocks <- function(x, u) log(mean(apply(matrix(x, size), 2, max) <= u)) / (size * log(mean(x <= u)))

# Süveges and Davison (2010). The waits at the two ends are known only to be at least as long as seen.
k_gaps <- function(x, u, k, censored) {
  at <- which(x > u)
  scaled <- function(gaps) mean(x > u) * pmax(gaps - k, 0)
  inner <- scaled(diff(at))
  ends <- if (censored) scaled(c(at[1] - 1, length(x) - max(at))) else numeric()
  f <- function(index) sum(ifelse(inner == 0, log(1 - index), log(index) + dexp(inner, index, log = TRUE))) +
    sum(log(index) + pexp(ends[ends > 0], index, lower.tail = FALSE, log.p = TRUE))
  index <- optimize(f, c(0, 1), maximum = TRUE, tol = 1e-10)$maximum
  list(k = k, censored = censored, extremalIndex = index,
       standardError = (-optimHess(index, f, control = list(ndeps = 1e-5))[1])^-0.5)
}

# Northrop (2015), equation 3 and Appendix B.
semiparametric <- function(x, sliding, marginal) {
  m <- length(x)
  starts <- seq(1, m - size + 1, by = if (sliding) 1 else size)
  n <- length(starts)
  maxima <- sapply(starts, function(from) max(x[from + 1:size - 1]))
  cdf <- mapply(function(from, y) {
    others <- if (marginal == "all") x else x[-(from + 1:size - 1)]
    sum(others <= y) / (length(others) + (marginal == "paper"))
  }, starts, maxima)
  stopifnot(cdf > 0)
  v <- -size * log(cdf)
  index <- 1 / mean(v)
  scores <- ifelse(maxima == max(x), 0, 1 / index - v)
  overlap <- abs(outer(starts, starts, "-")) < size
  variance <- sum(outer(scores, scores)[overlap]) - sum(!overlap) * size^4 / ((m - size + 1) * (size * index + 1))^2
  list(options = list(blockSize = size, sliding = sliding, marginal = marginal), extremalIndex = index,
       standardError = sqrt(variance) * index^2 / n)
}

# Politis and White (2004), as corrected by Patton, Politis and White (2009).
block_length <- function(x) {
  n <- length(x)
  rho <- acf(x, 100, plot = FALSE)$acf[-1]
  width <- 2 * Find(function(m) all(abs(rho[m + 1:5]) < qnorm(0.975) * sqrt(log10(n) / n)), 1:90)
  lags <- -width:width
  weighted <- pmin(1, 2 * (1 - abs(lags) / width)) * c(1, rho)[abs(lags) + 1]
  (n * sum(abs(lags) * weighted)^2 / sum(weighted)^2)^(1 / 3)
}

bootstrap <- function(x, resamples = 4000) {
  estimate <- function(x) {
    below <- findInterval(apply(matrix(x, size), 2, max), sort(x))
    -1 / mean(size * log(pmax((below - size) / (length(x) - size + 1), 1 / (length(x) - size + length(below) + 1))))
  }
  draws <- tsbootstrap(x, resamples, estimate, b = block_length(x), type = "stationary")$statistic
  basic <- function(draw) unname(exp(2 * log(estimate(x)) - draw))
  list(options = list(blockSize = size, sliding = FALSE, resamples = resamples), meanBlockLength = block_length(x),
       extremalIndex = basic(mean(log(draws))), standardError = sd(draws),
       lower = basic(log(quantile(draws, 0.975))), upper = basic(log(quantile(draws, 0.025))))
}

write_reference("extremal-index", lapply(c(0.25, 0.6), function(index) {
  x <- clustered(1200, index)
  u <- recorded(quantile(x, 0.93, names = FALSE))
  list(name = paste("index", index), series = x, threshold = u, blockSize = size,
       intervals = exi(x, u, r = 0), runs = lapply(c(1, 5), function(r) list(runLength = r, value = exi(x, u, r = r))),
       blocks = blocks(x, u), kGaps = Map(k_gaps, list(x), u, c(1, 1, 4, 4), c(TRUE, FALSE)),
       semiparametric = Map(semiparametric, list(x), rep(c(TRUE, FALSE), 3), c("paper", "outside-block", "all")),
       bootstrap = bootstrap(x))
}))
