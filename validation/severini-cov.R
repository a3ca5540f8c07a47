# Belzile and Davison's equation 3.6 for the 100-block level, by numerical derivatives and R's own optimizers.
# It shares nothing with the library, and is the reference for severini-cov with two nuisance parameters.
#   Rscript validation/severini-cov.R ../shared/data/papers/portpirie.csv
suppressMessages(library(evd))
maxima <- read.csv(commandArgs(TRUE)[1])[[2]]
variate <- -log(-log(0.99))

terms <- function(level, nuisance) {
  location <- level - nuisance[1] * expm1(nuisance[2] * variate) / nuisance[2]
  dgev(maxima, location, nuisance[1], nuisance[2], log = TRUE)
}
loss <- function(nuisance, level) if (nuisance[1] <= 0) 1e9 else min(1e9, -sum(terms(level, nuisance)))
best <- function(level) optim(c(0.2, 0.02), loss, level = level, control = list(reltol = 1e-15, maxit = 5000))$par
scores <- function(level, nuisance) sapply(1:2, function(j) {
  step <- 1e-6 * (1:2 == j)
  (terms(level, nuisance + step) - terms(level, nuisance - step)) / 2e-6
})

estimate <- optimize(function(level) loss(best(level), level), c(4.6, 4.8), tol = 1e-8)$minimum
at_estimate <- scores(estimate, best(estimate))
modified <- function(level) {
  nuisance <- best(level)
  information <- optimHess(nuisance, loss, level = level, control = list(ndeps = c(1e-5, 1e-5)))
  -loss(nuisance, level) + log(det(information)) / 2 - log(det(crossprod(scores(level, nuisance), at_estimate)))
}
peak <- optimize(modified, c(4.6, 4.8), maximum = TRUE)$objective
miss <- function(level) 2 * (peak - modified(level)) - qchisq(0.95, 1)
print(c(uniroot(miss, c(4.45, 4.6), tol = 1e-8)$root, uniroot(miss, c(5, 5.5), tol = 1e-8)$root), digits = 8)
