import { NOMINAL_INTERVAL, type Span, spanInSamples } from "./span.js";

/** How much driving a window's samples stand for. Each field adds up over panes, and over vehicles. */
export interface Exposure {
  /** The total and the number of the intervals between samples that were measured. */
  timedSeconds: number;
  timedSamples: number;
  /** The distance driven in those intervals, and how many of them had a source of distance. The rest add none. */
  meters: number;
  trackedSamples: number;
  /** Samples that had no valid value. They are not among the window's samples, and the next kinds are. */
  skipped: number;
  /** Samples that stand for no driving: heartbeats, a long standstill, and frozen values. */
  idle: number;
  /** Those among them that were frozen while the vehicle drove. */
  frozen: number;
  /** Samples that came too late to be put in their place. */
  misplaced: number;
  /** The seconds of each kind of time but the measured, which follows from the samples. */
  unmeasured: number;
  standing: number;
  excluded: number;
  off: number;
  /** Samples of driving that came with no account of the time around them. */
  unaccounted: number;
  /** Samples that an exclusion came to hide. They are among the idle ones. */
  masked: number;
}

export const noExposure = (): Exposure => ({
  timedSeconds: 0,
  timedSamples: 0,
  meters: 0,
  trackedSamples: 0,
  skipped: 0,
  idle: 0,
  frozen: 0,
  misplaced: 0,
  unmeasured: 0,
  standing: 0,
  excluded: 0,
  off: 0,
  unaccounted: 0,
  masked: 0,
});

export const EXPOSURE_KEYS = Object.keys(noExposure()) as (keyof Exposure)[];

export function addExposure(total: Exposure, more: Exposure): void {
  for (const key of EXPOSURE_KEYS) if (more[key] !== 0) total[key] += more[key];
}

export const sampleIntervalOf = ({ timedSeconds, timedSamples }: Exposure): number | null =>
  timedSeconds > 0 ? timedSeconds / timedSamples : null;

export const paceOf = (exposure: Exposure): number => sampleIntervalOf(exposure) ?? NOMINAL_INTERVAL;

export const metersPerSample = ({ meters, trackedSamples, timedSamples }: Exposure): number | null =>
  trackedSamples > 0 && timedSamples > 0 ? Math.max(0, meters) / timedSamples : null;

/** A period in samples, or null while the pace that would give it a length is not known. */
export function periodInSamples(
  period: Span,
  exposure: Exposure,
  interval = sampleIntervalOf(exposure),
): number | null {
  if (period.unit !== "meters") return spanInSamples(period, interval);
  const step = metersPerSample(exposure);
  return step ? Math.round(period.amount / step) : null;
}

/** Samples further apart than this, in seconds, miss most excursions, and may be a parked vehicle's heartbeats. */
const SLOW_INTERVAL = 2.5;

export const isSlow = (interval: number): boolean => interval > SLOW_INTERVAL;
