# Procedure 3.2 of Dkengne Sielenou & Girard (2022), as an R user would write it.
# It is the reference for results and the baseline for speed.
#   apt-get install r-base-core r-cran-evd r-cran-tseries r-cran-goftest r-cran-jsonlite
#   Rscript bench/envelope-baseline.R FILE.csv [ROTATIONS]
suppressMessages({ library(evd); library(tseries); library(goftest); library(jsonlite) })
alpha <- 0.05

block_maxima <- function(x, size) {
  length(x) <- ceiling(length(x) / size) * size
  apply(matrix(x, nrow = size), 2, max, na.rm = TRUE)
}

# Stages 2 and 3 of Procedure 3.1 for one block size; NULL if it is not admissible.
candidate <- function(x, size, fit_test = ad.test) {
  z <- block_maxima(x, size)
  fit <- tryCatch(suppressWarnings(fgev(z)), error = function(e) NULL)
  if (is.null(fit)) return(NULL)
  p <- unname(fit$estimate); mu <- p[1]; sigma <- p[2]; shape <- p[3]
  fits <- fit_test(z, function(q) pgev(q, mu, sigma, shape))$p.value >= alpha
  adf <- suppressWarnings(adf.test(z)$p.value) < alpha
  kpss <- suppressWarnings(kpss.test(z)$p.value) >= alpha
  if (!isTRUE(fits && (adf || kpss))) return(NULL)
  a <- size^-shape
  se <- function(gradient) sqrt(drop(gradient %*% fit$var.cov %*% gradient))
  c(blockSize = size, shape = shape, scale = sigma, location = mu,
    star1 = shape, star2 = sigma * a, star3 = mu + sigma * (a - 1) / shape,
    se1 = se(c(0, 0, 1)), se2 = se(c(0, a, -sigma * a * log(size))),
    se3 = se(c(1, (a - 1) / shape, sigma * (1 - a * (shape * log(size) + 1)) / shape^2)))
}

# Stage 4: the most intervals that share a point; the lowest such point wins a tie.
overlapping <- function(centre, se) {
  low <- centre - qnorm(1 - alpha / 2) * se; high <- 2 * centre - low
  points <- sort(low)
  best <- points[which.max(sapply(points, function(p) sum(low <= p & high >= p)))]
  which(low <= best & high >= best)
}

intervals_estimator <- function(x, threshold) {
  gaps <- diff(which(x > threshold)); n <- length(gaps)
  if (n == 0) return(1)
  min(1, if (max(gaps) > 2) 2 * sum(gaps - 1)^2 / (n * sum((gaps - 1) * (gaps - 2)))
         else 2 * sum(gaps)^2 / (n * sum(gaps^2)))
}

pessimistic <- which.max
realistic <- function(star) {
  weights <- exp(star - max(star))
  which.min(abs(star - sum(weights * star) / sum(weights)))
}

# Stages 4 to 6, then the extremal index of the unrotated series.
select <- function(table, x, choose) {
  picked <- sapply(1:3, function(j) {
    star <- table[, paste0("star", j)]
    rows <- overlapping(star, table[, paste0("se", j)])
    rows[choose(star[rows])]
  })
  model <- apply(table[picked, 1:4], 2, max)
  threshold <- unname(quantile(x, 1 - 1 / model[["blockSize"]]))
  c(model, threshold = threshold, extremalIndex = intervals_estimator(x, threshold))
}

envelope <- function(x, rotations) {
  n <- length(x)
  tables <- lapply(seq_len(rotations) - 1, function(k) {
    rotated <- x[(seq_len(n) - 1 + k * ceiling(n / rotations)) %% n + 1]
    na.omit(do.call(rbind, lapply(seq_len(n %/% 25), function(size) candidate(rotated, size))))
  })
  average <- function(choose) as.list(rowMeans(sapply(tables, select, x = x, choose = choose)))
  list(realistic = average(realistic), pessimistic = average(pessimistic))
}

# validation/references/block-size.R sources this file for the functions alone.
if (sys.nframe() == 0) {
  args <- commandArgs(TRUE)
  models <- envelope(read.csv(args[1])[[1]], if (length(args) > 1) as.integer(args[2]) else 32)
  cat(toJSON(c(models, cpuSeconds = sum(proc.time()[1:2])), auto_unbox = TRUE, digits = 6), "\n")
}
