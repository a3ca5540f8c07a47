# The default method's model of the peaks (docs/methods.md), by brute force: evd's generalized Pareto, a numerical
# integral over the slope, and a sum over every set of bends. The constants are the model's own.
source("validation/references/common.R")
set.seed(6)
bend_odds <- 0.25
prior_peaks <- 4
curves <- c(-6, -4, -2.8, -2, -1.4, -1, -0.7, -0.5, -0.35, -0.2, -0.1, 1e-3, 1:10 / 10, 1.15, 1.35, 1.6, 2, 2.6, 3.5, 5)
# Under a bend, the curve's prior is flat from -0.5 to 1.2 and falls exponentially outside.
curve_prior <- proportions(diff(c(-6.6, curves, 6), lag = 2) * exp(pmin(0, (curves + 0.5) / 0.7, (1.2 - curves) / 1.2)))
step <- 0.1
slopes <- exp(seq(-7, 4, by = step))

top_segments <- function(heights) {
  depth <- length(heights) - 1
  bends <- Filter(function(rank) rank < 0.75 * depth, 3 * 2^(0:6))
  overall_slope <- mean(log(heights[1:depth] / heights[depth + 1]))
  prior <- dgamma(1 / slopes, prior_peaks, prior_peaks * overall_slope) / slopes * step

  # Likelihood times prior at each slope, for the peaks ranked after `from` up to `to`. Higher ones are censored.
  weights <- function(from, to, curve) prior * sapply(slopes, function(slope) {
    u <- heights[to + 1]
    prod(dgpd(heights[(from + 1):to], u, slope * u, curve * slope)) *
      exp(from * log_survival(heights[from + 1], u, slope * u, curve * slope))
  })
  ranks <- c(bends, depth)
  stretch <- outer(seq_along(ranks), seq_along(ranks), Vectorize(function(i, j) {
    if (i >= j) return(NA)
    sum(curve_prior * sapply(curves, function(curve) sum(weights(ranks[i], ranks[j], curve))))
  }))
  # The sum over every increasing path of bends from the i-th rank to the last.
  below <- function(i) {
    if (i == length(ranks)) return(1)
    bend_odds * sum(sapply((i + 1):length(ranks), function(j) stretch[i, j] * below(j)))
  }

  tops <- expand.grid(curve = curves, i = seq_along(ranks))
  found <- Map(function(curve, i) {
    w <- weights(0, ranks[i], curve)
    if (sum(w) == 0) return(NULL)
    # The reciprocal of an inverse gamma variable has a gamma law, which its mean and variance identify.
    centre <- weighted.mean(1 / slopes, w)
    list(rank = ranks[i], curve = curve, evidence = log(sum(w)) + log(below(i)), slope = 1 / centre,
         count = centre^2 / weighted.mean((1 / slopes - centre)^2, w))
  }, tops$curve, tops$i)
  Filter(Negate(is.null), found)
}

# pgpd takes its upper tail as 1 - p, which loses the small ones. The density over the hazard does not.
log_survival <- function(x, u, scale, shape) {
  density <- dgpd(x, u, scale, shape, log = TRUE)
  if (density == -Inf) -1e6 else density + log(scale + shape * (x - u))
}

peaks <- list(`a light tail` = 1 + rweibull(21, 2), `a tail that bends` = c(1 + rexp(35, 4), 3 + rexp(6, 0.5)))
write_reference("peaks", unname(Map(function(name, x) {
  heights <- sort(recorded(x), decreasing = TRUE)
  list(name = name, heights = heights, segments = top_segments(heights))
}, names(peaks), peaks)))
