# The five intervals for the four risk measures, from Belzile and Davison's section 3, with evd's densities,
# numerical derivatives and R's optimisers. A model's parameters are the measure, then the nuisance, shape last.
source("validation/references/common.R")
set.seed(3)
period <- 50
z <- qnorm(0.95)

jacobian <- function(f, at, step = 1e-4) sapply(seq_along(at), function(j) {
  move <- step * (seq_along(at) == j)
  (f(at + move) - f(at - move)) / (2 * step)
})

intervals <- function(y, density, cdf, estimate) {
  terms <- function(p, at = y) density(at, p)
  total <- function(p) tryCatch(max(-1e10, sum(terms(p))), error = function(e) -1e10)
  information <- function(p) -optimHess(p, total, control = list(ndeps = rep(1e-4, length(p))))
  held <- function(measure) {
    f <- function(nuisance) total(c(measure, nuisance))
    c(measure, if (length(estimate) == 2) optimize(f, c(-0.6, 0.95), maximum = TRUE, tol = 1e-10)$maximum
               else maximise(f, estimate[-1], restarts = 0))
  }
  directions <- -jacobian(function(p) cdf(y, p), estimate) / exp(terms(estimate))
  canonical <- function(p) drop(crossprod(directions, terms(p, y + 1e-4) - terms(p, y - 1e-4))) / 2e-4
  scores <- function(p) jacobian(terms, p)[, -1, drop = FALSE]
  minor <- function(m) det(m[-1, -1, drop = FALSE])

  root <- function(p) sign(p[1] - estimate[1]) * sqrt(2 * (total(estimate) - total(p)))
  modified_root <- function(p) {
    q <- det(cbind(canonical(estimate) - canonical(p), jacobian(canonical, p)[, -1])) /
      det(jacobian(canonical, estimate)) * sqrt(det(information(estimate)) / minor(information(p)))
    root(p) + log(abs(q / root(p))) / root(p)
  }
  se <- sqrt(solve(information(estimate))[1, 1])
  severini <- function(mixed) {
    modified <- function(p) total(p) + log(minor(information(p))) / 2 - log(abs(mixed(p)))
    peak <- optimize(function(m) modified(held(m)), estimate[1] + c(-0.8, 0.8) * se, maximum = TRUE)$objective
    function(p) sign(p[1] - estimate[1]) * sqrt(2 * (peak - modified(p)))
  }
  # Steps outwards until the pivot has passed its target, then solves.
  solve_for <- function(pivot) sapply(c(-1, 1), function(side) {
    miss <- function(distance) side * pivot(held(estimate[1] + side * distance * se)) - z
    far <- 0.9
    while (miss(far) < 0) far <- far * 1.25
    estimate[1] + side * se * uniroot(miss, c(far / 1.25, far), tol = 1e-6)$root
  })
  list(wald = estimate[1] + c(-z, z) * se, profile = solve_for(root), tem = solve_for(modified_root),
       `severini-tem` = solve_for(severini(function(p) minor(jacobian(canonical, p)))),
       `severini-cov` = solve_for(severini(function(p) det(crossprod(scores(p), scores(estimate))))))
}

# `quantile` and `mean_maximum` are those of the law with location 0 and scale 1.
risks <- function(y, fitted, quantile, mean_maximum, density, cdf, limit) {
  shape <- fitted[["shape"]]
  has_location <- length(fitted) == 3
  location <- if (has_location) fitted[["loc"]] else 0
  reaches <- list(
    `return-level` = function(measure, shape) quantile(1 - 1 / period, shape),
    `median-maximum` = function(measure, shape) quantile(0.5^(1 / period), shape),
    `mean-maximum` = function(measure, shape) mean_maximum(shape),
    `pass-probability` = function(measure, shape) quantile(plogis(-measure)^(1 / period), shape))
  unname(Map(function(kind, reach) {
    is_chance <- kind == "pass-probability"
    under <- function(f, ...) function(at, p) {
      centre <- if (has_location) p[2] else 0
      f(at, centre, ((if (is_chance) limit else p[1]) - centre) / reach(p[1], p[length(p)]), p[length(p)], ...)
    }
    measure <- if (is_chance) qlogis(1 - cdf(limit, location, fitted[["scale"]], shape)^period)
               else location + fitted[["scale"]] * reach(NA, shape)
    found <- intervals(y, under(density, log = TRUE), under(cdf), c(measure, if (has_location) location, shape))
    # Wald's interval depends on the scale that it is made on, and a chance has no agreed one.
    if (is_chance) found <- lapply(found[-1], plogis)
    list(measure = c(list(kind = kind, period = period), if (is_chance) list(limit = limit)),
         estimate = if (is_chance) plogis(measure) else measure, intervals = found)
  }, names(reaches), reaches))
}

cases <- lapply(c(-0.1, 0.2), function(shape) {
  maxima <- recorded(rgev(80, 3, 1, shape))
  excesses <- recorded(rgpd(100, 0, 1, shape))
  gev <- fgev(maxima, control = list(reltol = 1e-15, ndeps = rep(1e-5, 3)))
  pareto <- fpot(excesses, 0, method = "Nelder-Mead", control = list(reltol = 1e-15))
  list(
    list(name = paste("a GEV of shape", shape), series = maxima,
         risks = risks(maxima, gev$estimate, function(p, s) qgev(p, 0, 1, s),
                       function(s) (period^s * gamma(1 - s) - 1) / s, dgev, pgev, max(maxima))),
    list(name = paste("a generalized Pareto of shape", shape), series = excesses, threshold = 0,
         risks = risks(excesses, pareto$estimate, function(p, s) qgpd(p, 0, 1, s),
                       function(s) (period * beta(period, 1 - s) - 1) / s, dgpd, pgpd, max(excesses))))
})
write_reference("limits", do.call(c, cases))
