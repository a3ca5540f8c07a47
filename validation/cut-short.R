# Reference values for clipped, truncated and stopped records: base R's optimiser on the formulas of Belzile and
# Davison (2022, section 4), with r* from numerical derivatives.
# Rscript validation/cut-short.R > test/fixtures/cut-short.json
set.seed(17)
points <- function(y, p) pmax(1 + p[3] * (y - p[1]) / p[2], 0)^(-1 / p[3])
intensity <- function(y, p) points(y, p)^(1 + p[3]) / p[2]
over <- function(y, p) 1 - exp(-points(y, p))
level <- function(mass, p) p[1] + p[2] * (mass^-p[3] - 1) / p[3]
u <- 1; s <- 7; blocks <- 20; period <- 500
excess <- round(level(runif(120), c(u, 0.5, 0.2)), 4)
maxima <- round(level(rexp(80), c(2, 0.7, 0.15)), 4)
stopped <- c(excess[excess < s], 8.5)
early <- maxima[1:15]
limits <- function(y) list(clip = round(runif(length(y), 2.8, 5), 2), floor = round(pmin(y - 0.01, runif(length(y), 0.5, 1.6)), 2))
a <- limits(excess); b <- limits(maxima)

# A case has its exact values y, its log-likelihood, and each value's probability within its range.
cut <- function(all, clip, floor, tail, density) {
  exact <- all < clip; clip <- rep_len(clip, length(all)); floor <- rep_len(floor, length(all))
  list(y = all[exact], pivot = function(y, p) tail(y, p) / tail(floor[exact], p),
       ll = function(y, p) sum(log(density(y, p))) + sum(log(tail(clip[!exact], p))) - sum(log(tail(floor, p))))
}
gev <- function(y, p) intensity(y, p) * exp(-points(y, p))
stop_at <- function(kind) {
  from <- ifelse(stopped > s & kind != "standard", s, u)
  beyond <- function(p) (stopped < s & kind == "full") * points(s, p)
  list(y = stopped, pivot = function(y, p) (points(y, p) - beyond(p)) / (points(from, p) - beyond(p)),
       ll = function(y, p) sum(log(intensity(y, p) / (points(from, p) - beyond(p)))))
}
join <- function(kind) {
  one <- stop_at(kind); m <- seq_along(early); poisson <- kind == "standard"
  list(y = c(early, stopped), pivot = function(y, p) c(over(y[m], p), one$pivot(y[-m], p)),
       mean = if (poisson) function(p) blocks * points(u, p),
       ll = function(y, p) sum(log(gev(y[m], p))) +
         if (poisson) sum(log(intensity(y[-m], p))) - blocks * points(u, p) else one$ll(y[-m], p))
}
slopes <- function(f, x, h = 1e-4) sapply(seq_along(x), function(i) { d <- h * (seq_along(x) == i); (f(x + d) - f(x - d)) / (2 * h) })
best <- function(f, x) {
  cost <- function(x) { v <- suppressWarnings(-f(x)); if (is.finite(v)) v else 1e10 }
  if (length(x) == 1) return(optimize(cost, c(-0.1, 1.2), tol = 1e-10)$minimum)
  for (i in 1:2) x <- optim(x, cost, control = list(reltol = 1e-14, maxit = 3000))$par
  x
}
solve_case <- function(case, pareto) {
  mass <- if (pareto) 1 / period else -log(1 - 1 / period)
  # x is the return level, the shape and, for a GEV, the location.
  full <- function(x) { at <- if (pareto) u else x[3]; c(at, (x[1] - at) / level(mass, c(0, 1, x[2])), x[2]) }
  ll <- function(x, y = case$y) case$ll(y, full(x))
  top <- best(ll, if (pareto) c(8, 0.2) else c(9, 0.15, 2))
  along <- (case$pivot(case$y + 1e-5, full(top)) - case$pivot(case$y - 1e-5, full(top))) / 2e-5
  V <- -slopes(function(x) case$pivot(case$y, full(x)), top) / along
  phi <- function(x) apply(V, 2, function(v) (ll(x, case$y + 1e-4 * v) - ll(x, case$y - 1e-4 * v)) / 2e-4) +
    if (is.null(case$mean)) 0 else slopes(function(x) case$mean(full(x)), top) * log(case$mean(full(x)))
  info <- function(f, x) abs(det(as.matrix(slopes(function(x) slopes(f, x), x))))
  root <- function(psi, star) {
    held <- function(rest) ll(c(psi, rest)); x <- c(psi, best(held, top[-1]))
    r <- sign(top[1] - psi) * sqrt(2 * (ll(top) - ll(x)))
    if (!star) return(r)
    q <- abs(det(cbind(phi(top) - phi(x), slopes(phi, x, 1e-3)[, -1])) / det(slopes(phi, top, 1e-3))) * sqrt(info(ll, top) / info(held, x[-1]))
    r + log(q / abs(r)) / r
  }
  upper <- function(star) uniroot(function(psi) root(psi, star) + qnorm(0.95), top[1] * c(1.2, 2), extendInt = "downX", tol = 1e-5)$root
  sprintf('{ "location": %.6f, "scale": %.6f, "shape": %.6f, "estimate": %.5f, "profile": %.5f, "tem": %.5f }',
          full(top)[1], full(top)[2], top[2], top[1], upper(FALSE), upper(TRUE))
}
kinds <- c("full", "partial", "standard")
fits <- c(
  "gpd clipped" = solve_case(cut(excess, 3, u, points, intensity), TRUE),
  "gpd own limits" = solve_case(cut(excess, a$clip, pmax(u, a$floor), points, intensity), TRUE),
  "gev clipped" = solve_case(cut(maxima, 4, -1e3, function(y, p) ifelse(y < 0, 1, over(y, p)), gev), FALSE),
  "gev own limits" = solve_case(cut(maxima, b$clip, b$floor, over, gev), FALSE),
  setNames(sapply(kinds, function(k) solve_case(stop_at(k), TRUE)), paste("gpd", kinds)),
  setNames(sapply(kinds, function(k) solve_case(join(k), FALSE)), paste("joined", kinds)))
data <- list(excess = excess, excessClips = a$clip, excessFloors = a$floor, maxima = maxima, maximaClips = b$clip, maximaFloors = b$floor, stopped = stopped)
cat("{\n", paste0('"', names(data), '": [', sapply(data, paste, collapse = ", "), "],\n"), '"fits": {\n',
    paste0('"', names(fits), '": ', fits, collapse = ",\n"), "\n}}\n", sep = "")
