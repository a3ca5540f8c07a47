# The two block-size procedures, with evd's fits and the tests of tseries, goftest and R.
source("validation/references/common.R")
source("bench/envelope-baseline.R")
set.seed(5)

# Algorithm 1 of Dkengne, Girard and Ahiad (2020).
heaviest_stable <- function(x) {
  sizes <- seq_len(length(x) %/% 25)
  has_empty_block <- function(size) any(block_maxima(x, size)[seq_len(length(x) %/% size)] == 0)
  smallest <- max(0, Filter(has_empty_block, sizes)) + 1
  ks <- function(...) suppressWarnings(ks.test(...))
  table <- na.omit(do.call(rbind, lapply(sizes[sizes >= smallest], candidate, x = x, fit_test = ks)))
  stable <- lapply(1:3, function(j) overlapping(table[, paste0("star", j)], table[, paste0("se", j)]))
  from <- max(sapply(stable, min))
  rows <- stable[[1]][stable[[1]] >= from]
  c(as.list(table[rows[which.max(table[rows, "shape"])], 1:4]), stableFrom = table[[from, 1]], smallest = smallest)
}

# Equations 3.4 to 3.6 of Dkengne Sielenou and Girard (2022), and the excesses' exponential scores under that law.
with_bound <- function(model, factor, x) with(model, {
  stretch <- extremalIndex^-shape
  centre <- location + scale * (stretch - 1) / shape
  u <- quantile(x, 1 - 1 / blockSize, names = FALSE)
  scores <- -log(pgpd(x[x > u], u, scale * stretch + factor * shape * (u - centre), factor * shape, lower.tail = FALSE))
  list(model = model, bound = qgev(1 - blockSize / 1e5, centre, scale * stretch, factor * shape),
       diagnostic = list(statistic = sum(scores), pValue = pgamma(sum(scores), length(scores))))
})

series <- list(`Student's t` = recorded(rt(1500, 5)), clustered = clustered(1500, 0.5),
               `half zeros` = recorded(rbinom(1500, 1, 0.5) * rgpd(1500, 0, 1, 0.1)))
write_reference("block-size", list(
  heaviestStable = unname(Map(function(name, x) list(name = name, fit = heaviest_stable(x)), names(series), series)),
  envelope = lapply(names(series)[1:2], function(name) {
    x <- series[[name]]
    stages <- Map(with_bound, envelope(x, 4), c(0.8628, 0.8379), list(x))
    list(name = name, rotations = 4, period = 1e5, stages = stages)
  }),
  series = series))
