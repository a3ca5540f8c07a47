import { type Gev, gevCdf } from "../gev/distribution.js";
import { fitFrom, type GevFit } from "../gev/fit.js";
import { type Extremes, logLikelihood } from "../gev/likelihood.js";
import { uniformityTest } from "../hypothesis/kolmogorov-smirnov.js";
import { mean } from "../numerics/descriptive.js";
import type { Refusal } from "../reason.js";

/** A GEV fitted to the largest of the maxima. The rest count only as being smaller. */
export interface TailFit {
  depth: number;
  extremes: Extremes;
  gumbel: Gev;
  fit: GevFit | Refusal;
}

const SHALLOWEST = 50;
/**
 * Twice the gain in log-likelihood at which a fit to the top alone overrules a deeper one. A heavier top is the
 * unsafe case, so it needs less evidence. Both are high because every refit repeats the test.
 */
const OVERRULES_IF_HEAVIER = 16;
const OVERRULES_IF_LIGHTER = 20;

/** The Gumbel whose quantiles have the same mean excess as the `depth` largest of the sorted maxima. */
export function gumbelThroughTop(sorted: Float64Array, depth: number): Gev {
  const variate = (i: number): number => -Math.log(-Math.log((i + 0.56) / (sorted.length + 0.12)));
  const lowest = sorted.length - depth;
  let [rise, run] = [0, 0];
  for (let i = lowest + 1; i < sorted.length; i++) {
    rise += sorted[i] - sorted[lowest];
    run += variate(i) - variate(lowest);
  }
  return { location: sorted[lowest] - (rise / run) * variate(lowest), scale: rise / run, shape: 0 };
}

/** Neighbours this close in rank differ too little for the likelihood to tell them from their mean. */
const GROUPED_SHARE = 1 / 12;

/** The `depth` largest maxima, censored below. The crowded lower ones go in groups, which makes a fit ten times quicker. */
export function groupedTop(sorted: Float64Array, depth: number): Extremes {
  const values: number[] = [];
  const counts: number[] = [];
  const lowest = sorted.length - depth;
  for (let to = sorted.length; to > lowest + 1; ) {
    const from = Math.max(lowest + 1, to - Math.ceil(GROUPED_SHARE * Math.min(sorted.length + 1 - to, 2 * to)));
    values.push(mean(sorted.subarray(from, to)));
    counts.push(to - from);
    to = from;
  }
  return {
    values: Float64Array.of(...values, sorted[lowest]),
    counts: Float64Array.of(...counts, 1),
    exposure: Float64Array.of(...counts, 1 + lowest),
  };
}

function fitAtDepth(sorted: Float64Array, depth: number): TailFit {
  const extremes = groupedTop(sorted, depth);
  const gumbel = gumbelThroughTop(sorted, depth);
  return { depth, extremes, gumbel, fit: fitFrom(extremes, gumbel) };
}

function overrules({ extremes, fit, gumbel }: TailFit, deeper: Gev): boolean {
  if (fit.status !== "ok") return false;
  const gainOver = ({ location, scale, shape }: Gev): number =>
    2 * (fit.logLikelihood - logLikelihood(extremes, location, scale, shape, [], []));
  if (fit.shape < deeper.shape) return gainOver(deeper) > OVERRULES_IF_LIGHTER;
  // A top that is no heavier than a Gumbel's is the floor's business.
  return gainOver(deeper) > OVERRULES_IF_HEAVIER && fit.shape > 0 && gainOver(gumbel) > OVERRULES_IF_HEAVIER / 2;
}

/**
 * Fits the `depth` largest maxima, and their top half, quarter and so on. If a shallower fit overrules the deepest,
 * the tail changes on the way up. The fit is then made at half the first depth that stands, since a test passes
 * well before the bias has gone.
 */
export function fitTail(sorted: Float64Array, depth: number): TailFit {
  const ladder = [fitAtDepth(sorted, depth)];
  for (let next = depth >> 1; next >= SHALLOWEST; next >>= 1) ladder.push(fitAtDepth(sorted, next));
  const stands = ladder.findIndex(
    ({ fit }, i) => fit.status === "ok" && !ladder.slice(i + 1).some((top) => overrules(top, fit)),
  );
  if (stands <= 0) return ladder[0];
  return ladder[stands + 1]?.fit.status === "ok" ? ladder[stands + 1] : ladder[stands];
}

/** Whether the fitted maxima, given that they lie above the smallest of them, stray from the fit both surely and far. */
export function fitsPoorly(values: Float64Array, fit: Gev): boolean {
  const base = gevCdf(values[0], fit);
  const { statistic, pValue } = uniformityTest(
    values.subarray(1).map((value) => (gevCdf(value, fit) - base) / (1 - base)),
  );
  return pValue < 0.01 && statistic > 0.1;
}
