# The r-largest fit by a plain optimiser on Belzile and Davison's equation 4.5, its spacings check by ks.test,
# and Soto's permutation bootstrap with R's own permutations.
source("validation/references/common.R")
set.seed(2)

# A row for each block, falling.
largest <- function(x, size, r) t(apply(matrix(x, size), 2, sort, decreasing = TRUE))[, 1:r, drop = FALSE]
intensity <- function(y, p) (1 + p[3] * (y - p[1]) / p[2])^(-1 / p[3])
log_likelihood <- function(p, y) {
  if (p[2] <= 0 || any(p[3] * (y - p[1]) / p[2] <= -1)) return(-Inf)
  sum((1 + p[3]) * log(intensity(y, p)) - log(p[2])) - sum(intensity(y[, ncol(y)], p))
}
fit <- function(y, ...) maximise(function(p) log_likelihood(p, y), c(mean(y[, 1]), sd(y[, 1]), 0.01), ...)
spacings <- function(y, p, order) {
  steps <- intensity(y[, order], p) - if (order > 1) intensity(y[, order - 1], p) else 0
  outcome(suppressWarnings(ks.test(steps, pexp)))
}
choose_r <- function(y) {
  for (r in 2:ncol(y)) {
    p <- fit(y[, 1:r])
    if (any(sapply(1:r, function(order) spacings(y, p, order)$pValue) < 0.05 / r)) return(r - 1)
  }
  ncol(y)
}

# In blocks of 12 the lower orders are far from the limit law, so the check should stop part of the way.
series <- list(independent = recorded(rgpd(2000, 0, 1, 0.15)), clustered = clustered(2000, 0.3),
               `short blocks` = recorded(rnorm(1080)))
blocks <- unname(Map(function(name, x, size) {
  y <- largest(x, size, 10)
  fits <- lapply(c(1, 2, 5), function(r) {
    kept <- y[, 1:r, drop = FALSE]
    p <- fit(kept)
    information <- -optimHess(p, log_likelihood, y = kept, control = list(ndeps = rep(1e-5, 3)))
    list(r = r, fit = c(as_gev(p), logLikelihood = log_likelihood(p, kept), list(covariance = solve(information))),
         spacings = lapply(1:r, spacings, y = y, p = p))
  })
  list(name = name, blocks = y, fits = fits, chosen = choose_r(y))
}, names(series), series, c(50, 50, 12)))

x <- clustered(1000, 0.5)
options <- list(blockSize = 25, r = 3, periods = I(5000), permutations = 400)
draws <- replicate(options$permutations, {
  p <- fit(largest(sample(x), options$blockSize, options$r), restarts = 0)
  c(unlist(as_gev(p)), level = qgev((1 - 1 / 5000)^options$blockSize, p[1], p[2], p[3]))
})
permutation <- list(series = x, options = options, medians = as.list(apply(draws, 1, median)),
                    standardErrors = as.list(apply(draws, 1, sd) * sqrt(pi / 2 / ncol(draws))))

write_reference("r-largest", list(blocks = blocks, permutation = permutation))
