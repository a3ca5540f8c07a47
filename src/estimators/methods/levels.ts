import type { WeightedIndex } from "../extremal-index/from-summary.js";
import { type Gev, returnVariate, sampleVariate } from "../gev/distribution.js";
import type { Extremes } from "../gev/likelihood.js";
import { type ConfidenceLimits, levelLimits, quantileReach } from "../likelihood-limits/limits.js";
import { FittedModel } from "../likelihood-limits/model.js";
import { type RiskMeasure, riskLimits } from "../likelihood-limits/risk-measures.js";
import type { Reason } from "../reason.js";
import {
  finiteOrNull,
  type Limits,
  limitsBy,
  type MethodOptions,
  NO_LIMITS,
  type ReturnLevel,
  type TailEstimate,
} from "./method.js";

const published = (limits: ConfidenceLimits): Limits => limitsBy((key) => finiteOrNull(limits[key]));

/** The sample level is never below the excursion level, and so neither are its limits. */
export function returnLevel(sample: ConfidenceLimits, excursion: ConfidenceLimits | null): ReturnLevel {
  if (excursion === null) return { ...published(sample), excursion: NO_LIMITS };
  const raised = limitsBy((key) => finiteOrNull(Math.max(sample[key], excursion[key])));
  return { ...raised, excursion: published(excursion) };
}

/** A period's level with its other risk measures. `units` is the period in the blocks or excesses of the model. */
export function levelWithRisks(
  model: FittedModel,
  sample: ConfidenceLimits,
  units: number,
  limit: number | null,
  options: MethodOptions,
): ReturnLevel {
  // A period of less than one block has no excursion level and no maximum.
  if (!(units > 1)) return returnLevel(sample, null);
  const of = (measure: RiskMeasure): ConfidenceLimits => riskLimits(model, measure, options);
  return {
    ...returnLevel(sample, of({ kind: "return-level", period: units })),
    risk: {
      medianMaximum: published(of({ kind: "median-maximum", period: units })),
      meanMaximum: published(of({ kind: "mean-maximum", period: units })),
      passProbability: limit === null ? NO_LIMITS : published(of({ kind: "pass-probability", period: units, limit })),
    },
  };
}

/** What to bear in mind about limits from a record that was cut short. */
export function notesOn({ ranges }: Extremes, { interval }: MethodOptions): Reason[] {
  if (ranges === undefined || !interval.startsWith("severini")) return [];
  const message = `The ${interval} interval has no form for a clipped or stopped record, so these are profile limits.`;
  return [{ code: "profile-limits", message }];
}

/** The estimate of any method that ends in a GEV likelihood for blocks of some size. */
export function estimateFromBlocks(
  extremes: Extremes,
  fit: Gev,
  blockSize: number,
  index: WeightedIndex,
  options: MethodOptions,
): TailEstimate {
  const { extremalIndex, weight } = index;
  const ofBlocks = new FittedModel(extremes, fit);
  const ofSamples = new FittedModel(extremes, fit, [], weight);
  const levels = options.periods.map((period, i) => {
    const variate = blockSize === 1 ? returnVariate(period) : sampleVariate(period, blockSize, extremalIndex);
    const sample = levelLimits(ofSamples, quantileReach(variate), options);
    return levelWithRisks(ofBlocks, sample, period / blockSize, options.limits[i] ?? null, options);
  });
  const { location, scale, shape } = fit;
  return {
    status: "ok",
    reasons: notesOn(extremes, options),
    model: { blockSize, location, scale, shape, extremalIndex },
    levels,
  };
}
