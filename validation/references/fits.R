# The GEV, generalized Pareto and trend fits by evd, and the tests of fit and of stationarity.
source("validation/references/common.R")
suppressMessages({ library(tseries); library(goftest) })
set.seed(1)
tight <- list(reltol = 1e-14, ndeps = rep(1e-5, 3))
described <- function(fit) list(logLikelihood = -fit$deviance / 2, covariance = unname(fit$var.cov))

gev <- Map(function(n, shape) {
  x <- recorded(rgev(n, 3, 1, shape))
  fit <- fgev(x, control = tight)
  p <- unname(fit$estimate)
  # The second law is a little off, for p-values near the level of the tests.
  laws <- lapply(list(p, p - c(0.25, 0, 0) + c(0, 0.3, 0)), function(law) {
    cdf <- function(q) pgev(q, law[1], law[2], law[3])
    list(gev = as_gev(law), andersonDarling = outcome(ad.test(x, cdf)), kolmogorovSmirnov = outcome(ks.test(x, cdf)),
         cdfAt4 = cdf(4), quantile99 = qgev(0.99, law[1], law[2], law[3]))
  })
  list(name = paste("shape", shape), series = x, fit = c(as_gev(p), described(fit)), laws = laws)
}, c(60, 150, 80), c(-0.25, 0, 0.4))

gpd <- lapply(c(-0.2, 0, 0.4), function(shape) {
  x <- recorded(rgpd(200, 0, 1, shape))
  fit <- fpot(x, 0.7, method = "Nelder-Mead", control = list(reltol = 1e-15, ndeps = rep(1e-4, 2)))
  list(name = paste("shape", shape), series = x, threshold = 0.7,
       fit = c(as.list(fit$estimate), described(fit), exceedances = fit$nhigh))
})

trend <- lapply(c(0, 0.015), function(slope) {
  time <- 1:70 - 35.5
  x <- recorded(rgev(70, 3 + slope * time, 1, 0.1))
  fit <- fgev(x, nsloc = time / 70, control = list(reltol = 1e-14, ndeps = rep(1e-5, 4)))
  p <- unname(fit$estimate)
  ratio <- fgev(x, control = tight)$deviance - fit$deviance
  list(name = paste("slope", slope), series = x,
       fit = c(as_gev(p[-2]), slope = p[2] / 70, logLikelihood = -fit$deviance / 2,
               statistic = ratio, pValue = pchisq(ratio, 1, lower.tail = FALSE)))
})

stationarity <- Map(function(n, memory) {
  x <- recorded(as.vector(filter(rnorm(n), memory, "recursive")))
  with_lag <- function(test) c(outcome(test), lag = unname(test$parameter))
  # tseries warns of a p-value beyond its table.
  suppressWarnings(list(name = paste(n, "values with memory", memory), series = x,
                        adf = with_lag(adf.test(x)), kpss = with_lag(kpss.test(x))))
}, c(30, 60, 120, 200, 300), c(0, 0.7, 0.8, 0.9, 1))

write_reference("fits", list(gev = gev, gpd = gpd, trend = trend, stationarity = stationarity))
