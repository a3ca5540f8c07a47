import { boundingGev } from "./block-size/envelope.js";
import { gevPower, gumbelVariate, valueAtVariate } from "./gev/distribution.js";
import { fitGev } from "./gev/fit.js";
import { type EstimateOptions, estimateTail } from "./methods/estimate.js";
import { type Limits, NO_LEVEL, type ReturnLevel, type TailEstimate } from "./methods/method.js";
import { blockMaxima, sortedAscending } from "./numerics/descriptive.js";
import { checkPeaks, expectedAbove, peaksApart, type RankedPeak } from "./peak-check.js";
import { summarySince, type TailSummary, type TopValues } from "./tail-summary.js";

/** One of the largest values, at the period in which it is expected once. */
export interface Observed {
  rank: number;
  period: number;
  value: number;
}

/** What the plots of one stream show. Periods are in the fit's samples, idle ones among them. */
export interface FitDiagnostics {
  /** Those of the result's levels. */
  periods: readonly number[];
  curve: { period: number; samples: Limits; excursions: Limits }[];
  peaks: Observed[];
  /** Empty for the default method, which fits peaks. */
  largestSamples: Observed[];
  /** The largest error in each stretch of the window, by position. */
  errors: [position: number, error: number][];
  /** Whether the method fits the peaks of excursions. */
  ofPeaks: boolean;
  /** Whether the curve is the fleet's. */
  isBorrowed: boolean;
  /** Whether the fit, and the values beside it, are only of the driving since the errors grew. */
  isSinceChange: boolean;
  /** Of the default method: the tail's shape and, unless it is borrowed, the peaks above its last bend. */
  tail: { shape: number; peaks: number | null } | null;
  checked: RankedPeak[];
  /** How many of the largest peaks stand apart from the rest. */
  apart: number;
  /** Modelled against observed excesses over a threshold (Dkengne Sielenou and Girard, 2022, section 3.3). */
  threshold: number | null;
  excesses: { model: number; observed: number }[];
  stability: { blockSize: number; shape: number; low: number; high: number }[];
  /** Upper bounds for 1, 10, … 100,000 times the data. */
  multiples: (number | null)[];
}

/** A curve is closely drawn up to this many times the data, where it may bend. */
const NEAR_REACH = 10;
const NEAR_POINTS = 19;
const FAR_POINTS = 6;
const MOST_DRAWN = 100;
/** Further down, the default method's curve all but follows the peaks, so there is nothing to check. */
const MOST_CHECKED = 48;
const STRETCHES = 300;
const MULTIPLES = [1, 10, 100, 1e3, 1e4, 1e5];

/** Whole numbers from 1 to `most`: all the first ones, and then ever fewer. */
function thinned(most: number, growth: number): number[] {
  const numbers: number[] = [];
  for (let next = 1; next <= most; next = Math.max(next + 1, Math.round(next * growth))) numbers.push(next);
  return numbers;
}

function excessesOf(
  { model, reasons }: TailEstimate,
  falling: Float64Array,
  samples: number,
  method = "",
): Pick<FitDiagnostics, "threshold" | "excesses"> {
  const count = model ? Math.min(falling.length - 1, Math.floor(samples / model.blockSize)) : 0;
  if (model === null || count < 1) return { threshold: null, excesses: [] };
  const pessimistic = method === "envelope-pessimistic" || reasons.some(({ code }) => code === "diagnostic-failed");
  const gev = method.startsWith("envelope")
    ? boundingGev({ ...model, stage: pessimistic ? "pessimistic" : "realistic" })
    : gevPower(model, 1 / model.extremalIndex);
  const threshold = falling[count];
  const excesses = thinned(count, 1.1).map((rank) => ({
    model: valueAtVariate(gumbelVariate(threshold, gev) + Math.log((count + 1) / rank), gev) - threshold,
    observed: falling[rank - 1] - threshold,
  }));
  return { threshold, excesses };
}

function stabilityOf(summary: TailSummary): FitDiagnostics["stability"] {
  return thinned(summary.blockMaxima.length / 25, 1.4).flatMap((merged) => {
    const fit = fitGev(blockMaxima(summary.blockMaxima, merged));
    if (fit.status !== "ok") return [];
    const margin = 1.96 * Math.sqrt(fit.covariance[2][2]);
    return [
      { blockSize: merged * summary.blockSize, shape: fit.shape, low: fit.shape - margin, high: fit.shape + margin },
    ];
  });
}

function errorsOf({ samples, top, blockMaxima, blockOffset, blockSize }: TailSummary): FitDiagnostics["errors"] {
  const width = Math.max(blockSize, samples / STRETCHES);
  const largest: FitDiagnostics["errors"] = [];
  const add = (position: number, error: number): void => {
    const stretch = Math.floor(position / width);
    if (error >= (largest[stretch]?.[1] ?? -Number.MAX_VALUE))
      largest[stretch] = [Math.round(position), Number(error.toPrecision(5))];
  };
  for (const [i, error] of blockMaxima.entries()) add(blockOffset + (i + 0.5) * blockSize, error);
  for (const [i, error] of top.values.entries()) add(top.positions[i], error);
  return largest.filter(Boolean);
}

const logSpaced = (from: number, to: number, count: number): number[] =>
  Array.from({ length: count }, (_, i) => from * (to / from) ** (i / (count - 1)));

function curvePeriods(samples: number, required: number[]): number[] {
  const shortest = Math.max(10, samples / MOST_DRAWN);
  const near = NEAR_REACH * Math.max(shortest, samples);
  const longest = 3 * Math.max(...required);
  const far = longest > near ? logSpaced(near, longest, FAR_POINTS + 1).slice(1) : [];
  return [...logSpaced(shortest, near, NEAR_POINTS), ...far, ...required].sort((a, b) => a - b);
}

/** A fit, and its levels for other periods than those that it was made for. */
interface Curve {
  fit: TailEstimate;
  levelsAt(periods: number[]): ReturnLevel[];
}

function curveOf(summary: TailSummary, options: EstimateOptions): Curve {
  const fitWith = (more: number[]): TailEstimate =>
    estimateTail(summary, { ...options, limits: [], periods: [...more, ...options.periods] });
  const fit = fitWith([]);
  const levelsAt = (periods: number[]): ReturnLevel[] => {
    const wider = fitWith(periods.map((period) => Math.max(2, period)));
    if (wider.peers || !fit.peers) return wider.levels.slice(0, periods.length);
    // One more period can refute the fleet's tail. The verdict's curve is still the fleet's, and has a gap there.
    return periods.length === 1 ? [NO_LEVEL] : periods.flatMap((period) => levelsAt([period]));
  };
  return { fit, levelsAt };
}

const fallingOf = ({ values }: TopValues): Float64Array => sortedAscending(values).reverse();

function observedOf(falling: Float64Array, samples: number): Observed[] {
  return thinned(Math.min(falling.length, MOST_DRAWN), 1.12).map((rank) => ({
    rank,
    period: samples / expectedAbove(rank),
    value: falling[rank - 1],
  }));
}

const UNCHECKED = { tail: null, checked: [], apart: 0 };

function tailOf(
  { fit: { model, peers }, levelsAt }: Curve,
  summary: TailSummary,
  clippedAt: number,
): Pick<FitDiagnostics, "tail" | "checked" | "apart" | "threshold"> {
  if (model === null) return { ...UNCHECKED, threshold: null };
  const { samples } = summary;
  const falling = fallingOf(summary.peaks);
  // A block of the model holds one peak above the bend.
  const peaks = peers ? null : Math.min(falling.length, Math.max(1, Math.round(samples / model.blockSize)));
  // A clipped peak has no known size.
  const ranks = thinned(Math.min(MOST_CHECKED, falling.length / 2), 1.12).filter(
    (rank) => falling[rank - 1] < clippedAt,
  );
  const checked = checkPeaks(falling, ranks, (counts) =>
    levelsAt(counts.map((count) => samples / count)).map(({ excursion }) => excursion.estimate),
  );
  return {
    tail: { shape: model.shape, peaks },
    checked,
    apart: peaksApart(falling, summary.peaks.origin, clippedAt),
    threshold: peaks ? falling[peaks - 1] : null,
  };
}

export function diagnosticsOf(window: TailSummary, given: EstimateOptions): FitDiagnostics {
  const required = given.periods.filter((period) => Number.isFinite(period) && period >= 2);
  const options = { ...given, periods: required };
  const judged = curveOf(window, options);
  const since = options.change ? summarySince(window, options.change.position) : null;
  const fresh = since && curveOf(since, { ...options, change: null });
  // Until the driving since a change has a fit, the result shows that of the whole window.
  const [summary, fitted] = since && fresh?.fit.model ? [since, fresh] : [window, judged];
  const { samples } = summary;
  const periods = curvePeriods(samples, required);
  const levels = judged.levelsAt([...periods, ...MULTIPLES.map((multiple) => multiple * samples)]);
  const ofPeaks = (options.method ?? "calibrated") === "calibrated";
  const top = ofPeaks ? new Float64Array(0) : fallingOf(summary.top);
  return {
    periods: given.periods,
    curve: periods.map((period, i) => {
      const { estimate, lower, upper, excursion } = levels[i];
      return { period, samples: { estimate, lower, upper }, excursions: excursion };
    }),
    peaks: observedOf(fallingOf(summary.peaks), samples),
    largestSamples: observedOf(top, samples),
    errors: errorsOf(window),
    ofPeaks,
    isBorrowed: judged.fit.peers !== undefined,
    isSinceChange: summary === since,
    ...(ofPeaks
      ? { ...tailOf(fitted, summary, options.clippedAt ?? Infinity), excesses: [], stability: [] }
      : { ...excessesOf(fitted.fit, top, samples, options.method), stability: stabilityOf(summary), ...UNCHECKED }),
    multiples: levels.slice(periods.length).map(({ upper }) => upper),
  };
}
