import type { Gev } from "../gev/distribution.js";
import type { Reason, Refusal, Status } from "../reason.js";
import type { TailSummary } from "../tail-summary.js";
import type { IndexEstimatorName, IntervalName } from "./names.js";

/** A value that a method does not give, or that is infinite, is null. */
export interface Limits {
  estimate: number | null;
  lower: number | null;
  upper: number | null;
}

/** The level that one sample in a period exceeds, and the level that one run of large errors does. */
export interface ReturnLevel extends Limits {
  excursion: Limits;
  /** Excursions over the period's limit for each sample, where a limit was given. */
  passRate?: Pick<Limits, "estimate" | "upper">;
  /** Of the largest error in the period, from the likelihood methods. */
  risk?: { medianMaximum: Limits; meanMaximum: Limits; passProbability: Limits };
}

/** The fit to block maxima, before the extremal index is applied. */
export interface TailModel extends Gev {
  blockSize: number;
  extremalIndex: number;
  /** From `gev`: the location's fitted change in metres a block, and the p-value of no change. */
  trend?: { slope: number; pValue: number };
  /** From `r-largest`: the values used of each block. */
  r?: number;
}

export interface MethodOptions {
  /** Return periods, in samples. */
  periods: readonly number[];
  /** The one-sided level of each limit. */
  confidence: number;
  interval: IntervalName;
  extremalIndex: IndexEstimatorName;
  /** Null lets the method choose. */
  blockSize: number | null;
  /** Seconds between samples, with which reasons speak of driving time. */
  sampleInterval: number | null;
  /** Errors from this up are only known to be at least this. */
  clippedAt: number | null;
  /** The recording ended because an error passed this. */
  stoppedBy: number | null;
  /** For each period, the limit whose chance of being passed is wanted. */
  limits: readonly (number | null)[];
  /** What follows an error's size in a reason. */
  unitSign: string;
}

export interface TailEstimate {
  status: Status;
  reasons: Reason[];
  model: TailModel | null;
  /** The samples behind the fit, where they are not the window's. */
  samples?: number;
  /** The other vehicles that the fit learnt from, and their driving in this stream's samples. */
  peers?: { vehicles: number; samples: number };
  /** One for each period. */
  levels: ReturnLevel[];
}

export type Method = (summary: TailSummary, options: MethodOptions) => TailEstimate;

export const NO_LIMITS: Limits = Object.freeze({ estimate: null, lower: null, upper: null });
export const NO_LEVEL: ReturnLevel = Object.freeze({ ...NO_LIMITS, excursion: NO_LIMITS });

export const limitsBy = (of: (key: keyof Limits) => number | null): Limits => ({
  estimate: of("estimate"),
  lower: of("lower"),
  upper: of("upper"),
});

export const finiteOrNull = (value: number): number | null => (Number.isFinite(value) ? value : null);

/** The same level with both of its upper bounds changed, where it has them. */
export function withUpper(level: ReturnLevel, change: (upper: number) => number): ReturnLevel {
  const { upper, excursion } = level;
  return {
    ...level,
    upper: upper && change(upper),
    excursion: { ...excursion, upper: excursion.upper && change(excursion.upper) },
  };
}

export const refuse = ({ status, reason }: Refusal, { periods }: Pick<MethodOptions, "periods">): TailEstimate => ({
  status,
  reasons: [reason],
  model: null,
  levels: periods.map(() => NO_LEVEL),
});

/** The same estimate, no longer trusted. */
export const distrust = (estimate: TailEstimate, reason: Reason): TailEstimate => ({
  ...estimate,
  status: estimate.status === "ok" ? "unreliable" : estimate.status,
  // The reason that ends the trust goes before any notes.
  reasons: estimate.status === "ok" ? [reason, ...estimate.reasons] : [...estimate.reasons, reason],
});
