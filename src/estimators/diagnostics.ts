import { boundingGev } from "./block-size/envelope.js";
import { gevPower, gumbelVariate, valueAtVariate } from "./gev/distribution.js";
import { fitGev } from "./gev/fit.js";
import { type EstimateOptions, estimateTail } from "./methods/estimate.js";
import type { Limits, TailEstimate } from "./methods/method.js";
import { blockMaxima, sortedAscending } from "./numerics/descriptive.js";
import { peaksOf } from "./peaks.js";
import { summarySince, type TailSummary } from "./tail-summary.js";

/** What the plots of one stream show. Periods are in samples. */
export interface FitDiagnostics {
  curve: (Limits & { period: number })[];
  observed: { period: number; value: number }[];
  /** The largest error in each stretch of the window, by position. */
  errors: [position: number, error: number][];
  /** Of the default method: the lowest peak above the tail's last bend, unless the fit is the fleet's. */
  bend: { period: number; value: number } | null;
  /** Whether `observed` holds the peaks of excursions, and not single samples. */
  ofPeaks: boolean;
  /** Modelled against observed excesses over a threshold (Dkengne Sielenou and Girard, 2022, section 3.3). */
  threshold: number | null;
  excesses: { model: number; observed: number }[];
  stability: { blockSize: number; shape: number; low: number; high: number }[];
  /** Upper bounds for 1, 10, … 100,000 times the data. */
  multiples: (number | null)[];
}

const CURVE_POINTS = 14;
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

export function diagnosticsOf(window: TailSummary, options: EstimateOptions): FitDiagnostics {
  const summary = options.change ? summarySince(window, options.change.position) : window;
  const { samples } = summary;
  const shortest = Math.max(10, samples / 100);
  const longest = 3 * Math.max(10 * shortest, samples, ...options.periods.filter(Number.isFinite));
  const periods = Array.from(
    { length: CURVE_POINTS },
    (_, i) => shortest * (longest / shortest) ** (i / (CURVE_POINTS - 1)),
  );
  const multiples = MULTIPLES.map((multiple) => multiple * samples);
  const estimate = estimateTail(summary, { ...options, change: null, limits: [], periods: [...periods, ...multiples] });
  const ofPeaks = (options.method ?? "calibrated") === "calibrated";
  const falling = sortedAscending((ofPeaks ? peaksOf(summary) : summary.top).values).reverse();
  const pointAt = (rank: number): { period: number; value: number } => ({
    period: samples / rank,
    value: falling[rank - 1],
  });
  const bendRank = ofPeaks && estimate.model && !estimate.peers ? Math.round(samples / estimate.model.blockSize) : 0;
  const bend = bendRank >= 1 && falling.length > 0 ? pointAt(Math.min(bendRank, falling.length)) : null;
  return {
    curve: periods.map((period, i) => {
      const { estimate: middle, lower, upper } = estimate.levels[i];
      return { period, estimate: middle, lower, upper };
    }),
    observed: thinned(ofPeaks ? falling.length : Math.min(falling.length, samples / shortest), 1.12).map(pointAt),
    errors: errorsOf(window),
    bend,
    ofPeaks,
    ...(ofPeaks
      ? { threshold: bend?.value ?? null, excesses: [], stability: [] }
      : { ...excessesOf(estimate, falling, samples, options.method), stability: stabilityOf(summary) }),
    multiples: estimate.levels.slice(CURVE_POINTS).map(({ upper }) => upper),
  };
}
