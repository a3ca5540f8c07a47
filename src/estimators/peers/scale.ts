// A vehicle's size of error beside its peers, the other vehicles: the index-flood method of Hosking and Wallis.

import { mean, standardDeviation } from "../numerics/descriptive.js";
import { quantileBySelection } from "../numerics/select.js";

/** The logarithm of a vehicle's scale, and the variance of that as an estimate. */
export interface Scale {
  log: number;
  variance: number;
}

/** How a fleet's scales are spread. */
export interface ScalePrior {
  mean: number;
  between: number;
  /** A scale's usual variance, times the samples behind it. A short window cannot show how far its scale wanders. */
  wander: number;
}

const [PARTS, QUANTILE] = [8, 0.9];
/** However alike the vehicles seem, they are taken to differ by a tenth. */
const LEAST_BETWEEN = 0.01;
const MOST_VARIANCE = 0.25;
/** The fleet takes away no more than this share of a scale's variance. */
const MOST_GAIN = 0.7;

/** The mean logarithm of the 90th percentile over eighths of a series, or null if any is not above the origin. */
export function scaleOf(series: Float64Array, origin: number): Scale | null {
  if (series.length < 10 * PARTS) return null;
  const edge = (part: number): number => Math.floor((part * series.length) / PARTS);
  const logs = Array.from({ length: PARTS }, (_, part) =>
    Math.log(quantileBySelection(series.subarray(edge(part), edge(part + 1)), QUANTILE) - origin),
  );
  return logs.every(Number.isFinite) ? { log: mean(logs), variance: standardDeviation(logs) ** 2 / PARTS } : null;
}

/** Sums over vehicles, which add up across partitions. All but the first are weighted by samples. */
export type ScaleSums = Record<"vehicles" | "samples" | "log" | "square" | "variance" | "wander", number>;

export const scaleSums = ({ log, variance }: Scale, samples: number): ScaleSums => ({
  vehicles: 1,
  samples,
  log: samples * log,
  square: samples * log * log,
  variance: samples * variance,
  wander: samples * samples * variance,
});

export function scalePrior({ vehicles, samples, log, square, variance, wander }: ScaleSums): ScalePrior {
  const spread = ((square / samples - (log / samples) ** 2) * vehicles) / Math.max(1, vehicles - 1);
  return {
    mean: log / samples,
    between: Math.max(LEAST_BETWEEN, spread - variance / samples),
    wander: wander / samples,
  };
}

/** A scale drawn towards the fleet's, by at most two standard errors, so that a truly different one is not hidden. */
export function shrunk({ log, variance: own }: Scale, samples: number, prior: ScalePrior): Scale {
  const variance = Math.max(own, Math.min(MOST_VARIANCE, prior.wander / samples));
  const gain = variance / (variance + prior.between);
  const most = 2 * Math.sqrt(variance);
  return {
    log: log + Math.max(-most, Math.min(most, gain * (prior.mean - log))),
    variance: variance * (1 - Math.min(MOST_GAIN, gain)),
  };
}
