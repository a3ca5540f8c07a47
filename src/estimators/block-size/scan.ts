import { type Gev, gevPower, growth, growthSlope } from "../gev/distribution.js";
import { fitExtremes, fitFrom, type GevFit, screenValues } from "../gev/fit.js";
import { adfTest } from "../hypothesis/adf.js";
import { kpssTest } from "../hypothesis/kpss.js";
import { sortedAscending } from "../numerics/descriptive.js";
import { type Refusal, refusal } from "../reason.js";
import { condense } from "./condense.js";
import type { RankedSeries } from "./ranked-series.js";

/** A scan stops where this many maxima are left, as in the papers behind envelope.ts and heaviest-stable.ts. */
export const FEWEST_BLOCKS = 25;
export const SIGNIFICANCE = 0.05;
/** The normal quantile at 1 − SIGNIFICANCE / 2. */
const INTERVAL_WIDTH = 1.959963984540054;
/** Newton's last, unchecked step then leaves an error near a thousandth of a standard error. */
const SCAN_TOLERANCE = 1e-3;

export interface Interval {
  centre: number;
  low: number;
  high: number;
}

/** A block size whose maxima look stationary and GEV. */
export interface Candidate {
  blockSize: number;
  fit: GevFit;
  /** Shape, scale and location, normalized to blocks of one so that block sizes can be compared. */
  normalized: [Interval, Interval, Interval];
}

/** The delta-method interval of a function of (location, scale, shape) with the given gradient. */
function interval(centre: number, gradient: number[], covariance: number[][]): Interval {
  let variance = 0;
  for (let i = 0; i < 3; i++) for (let j = 0; j < 3; j++) variance += gradient[i] * covariance[i][j] * gradient[j];
  const margin = INTERVAL_WIDTH * Math.sqrt(variance);
  return { centre, low: centre - margin, high: centre + margin };
}

/** The parameters for blocks of one, with intervals (Dkengne Sielenou and Girard, 2022, equations 2.24 and 2.27). */
function normalize(fit: GevFit, blockSize: number): Candidate["normalized"] {
  const { scale, shape, covariance } = fit;
  const variate = -Math.log(blockSize);
  const single = gevPower(fit, 1 / blockSize);
  return [
    interval(shape, [0, 0, 1], covariance),
    interval(single.scale, [0, single.scale / scale, single.scale * variate], covariance),
    interval(single.location, [1, growth(variate, shape), scale * growthSlope(variate, shape)], covariance),
  ];
}

const looksStationary = (maxima: Float64Array): boolean =>
  kpssTest(maxima).pValue >= SIGNIFICANCE || adfTest(maxima).pValue < SIGNIFICANCE;

export interface ScanOptions {
  shift: number;
  smallestBlock: number;
  fitsWell(sortedMaxima: Float64Array, gev: Gev): boolean;
  /** Shared by the scans of one series, so that none repeats a fit. */
  trials?: Map<number, Trial>;
}

/** A fit to some maxima, and whether it describes them. Their order plays no part in either. */
export interface Trial {
  fit: GevFit | Refusal;
  isAdequate: boolean;
}

const NO_MAXIMA = { inOrder: new Float64Array(0), sorted: new Float64Array(0) };

function tryFit(sorted: Float64Array, start: Gev | undefined, { fitsWell }: ScanOptions): Trial {
  const condensed = condense(sorted);
  const warm = start && fitFrom(condensed, start, SCAN_TOLERANCE);
  const fit = warm?.status === "ok" ? warm : fitExtremes(condensed, sorted);
  return { fit, isAdequate: fit.status === "ok" && fitsWell(sorted, fit) };
}

/** Fits and tests every block size, and keeps those that pass. Each fit starts from the one before. */
export function scanBlockSizes(series: RankedSeries, options: ScanOptions): Candidate[] {
  const { shift, trials } = options;
  const candidates: Candidate[] = [];
  let previous: Gev | undefined;
  for (let blockSize = options.smallestBlock; blockSize <= series.length / FEWEST_BLOCKS; blockSize++) {
    // Where blocks fill the series, a rotation by whole blocks gives the same maxima.
    const key = series.length % blockSize === 0 ? blockSize * series.length + (shift % blockSize) : -1;
    const known = trials?.get(key);
    const maxima = known?.isAdequate === false ? NO_MAXIMA : series.maxima(blockSize, shift);
    const trial = known ?? tryFit(maxima.sorted, previous, options);
    if (key >= 0) trials?.set(key, trial);
    const { fit, isAdequate } = trial;
    previous = fit.status === "ok" ? gevPower(fit, (blockSize + 1) / blockSize) : undefined;
    if (!(fit.status === "ok" && isAdequate && looksStationary(maxima.inOrder))) continue;
    const normalized = normalize(fit, blockSize);
    if (normalized.every(({ low, high }) => Number.isFinite(high - low)))
      candidates.push({ blockSize, fit, normalized });
  }
  return candidates;
}

/** The most candidates whose intervals for one parameter share a point. The lowest such point wins a tie. */
export function largestOverlap(candidates: Candidate[], parameter: number): Candidate[] {
  const intervals = candidates.map(({ normalized }) => normalized[parameter]);
  const lows = sortedAscending(intervals.map(({ low }) => low));
  const highs = sortedAscending(intervals.map(({ high }) => high));
  let point = 0;
  for (let opened = 0, closed = 0, most = 0; opened < lows.length; opened++) {
    while (highs[closed] < lows[opened]) closed++;
    if (opened + 1 - closed > most) [most, point] = [opened + 1 - closed, lows[opened]];
  }
  return candidates.filter((_, i) => intervals[i].low <= point && intervals[i].high >= point);
}

/** Why a series cannot be scanned over block sizes, or null if it can. */
export function screenSeries(series: ArrayLike<number>): Refusal | null {
  const needed = 10 * FEWEST_BLOCKS;
  if (series.length >= needed) return screenValues(sortedAscending(series));
  const message = `Comparing block sizes needs ${needed} values, and there are ${series.length}.`;
  return refusal("warming-up", "too-few-values", message);
}

export const noAdmissibleBlockSize = (): Refusal =>
  refusal("unreliable", "no-block-size", "At no block size are the maxima both stationary and well fitted by a GEV.");
