// The default method. docs/methods.md explains each step.
import { type BlockChoice, chooseBlocks } from "../calibrated/block-choice.js";
import {
  CLIPPED,
  dependentBlocks,
  ONE_SPELL,
  POOR_FIT,
  TOO_COARSE,
  tooFewExcursions,
  trending,
} from "../calibrated/reasons.js";
import { keptMaxima, resolutionOf, slidingMaxima } from "../calibrated/sliding-maxima.js";
import { fitsPoorly, fitTail, gumbelThroughTop } from "../calibrated/tail-fit.js";
import { type Gev, returnVariate, valueAtVariate } from "../gev/distribution.js";
import { screenValues } from "../gev/fit.js";
import { type ConfidenceLimits, levelLimits, quantileReach } from "../likelihood-limits/limits.js";
import { FittedModel } from "../likelihood-limits/model.js";
import { countAtMost, countDistinctOfSorted, sortedAscending } from "../numerics/descriptive.js";
import { normalCdf, normalQuantile } from "../numerics/distributions.js";
import type { Reason } from "../reason.js";
import type { TailSummary } from "../tail-summary.js";
import { returnLevel, sampleVariate } from "./levels.js";
import { distrust, type Method, refuse, type TailEstimate } from "./method.js";

/** Maxima fitted, per square root of the independent values: a share that falls as data grow, and the bias with it. */
const DEPTH_FACTOR = 4.75;
const DEEPEST_SHARE = 0.8;
/** The floor follows the very top, where a tail that is growing heavier shows first. */
const FLOOR_SHARE = 1 / 8;
const FLOOR_DEPTH = 15;
/** Neighbouring blocks share clusters, so variances are taken as at least this much larger. */
const LEAST_INFLATION = 0.2;
/** This test is repeated at every refit, so only strong evidence counts. */
const TREND_SCORE = 6;
const TREND_CORRELATION = 0.2;

const depthFor = ({ effectiveSamples }: BlockChoice, blocks: number): number =>
  Math.floor(Math.min(DEEPEST_SHARE * blocks, DEPTH_FACTOR * Math.sqrt(effectiveSamples)));

function patternFaults(summary: TailSummary, choice: BlockChoice, sampleInterval: number | null): Reason[] {
  const { trend, trendScore } = choice.pattern;
  const isTrending = !summary.pooled && Math.abs(trendScore) > TREND_SCORE && Math.abs(trend) > TREND_CORRELATION;
  return [
    ...(isTrending ? [trending(trend)] : []),
    ...(choice.dependent ? [dependentBlocks(summary, choice.blockSize, sampleInterval)] : []),
    ...(choice.oneSpell && !choice.dependent ? [ONE_SPELL] : []),
  ];
}

/** Separate blocks that reach the very same maximum far more often than the value below it. */
function isClipped(sortedKept: Float64Array, merged: number): boolean {
  const below = countAtMost(sortedKept, sortedKept[sortedKept.length - 1], true);
  const atTop = sortedKept.length - below;
  return atTop >= Math.max(5, 2 * merged) && atTop > 3 * (below - countAtMost(sortedKept, sortedKept[below - 1], true));
}

export const calibratedMethod: Method = (summary, options) => {
  const choice = chooseBlocks(summary);
  if (choice === null) {
    const flat = summary.samples >= 200 ? screenValues(sortedAscending(summary.top.values)) : null;
    const isConstant = flat?.status === "degenerate" && summary.top.values.length === summary.samples;
    const stuck =
      isConstant ||
      (flat?.reason.code === "constant" && countDistinctOfSorted(sortedAscending(summary.blockMaxima)) === 1);
    return refuse(stuck && flat ? flat : tooFewExcursions(summary, options.sampleInterval), options);
  }
  const { merged, blockSize, index } = choice;
  const kept = keptMaxima(summary);
  const sortedKept = sortedAscending(kept);
  const unusable = screenValues(sortedKept);
  if (unusable) return refuse(unusable, options);
  const resolution = resolutionOf(sortedKept.subarray(sortedKept.length >> 1));
  const maxima = slidingMaxima(kept, merged, resolution);
  const depth = depthFor(choice, maxima.length);
  if (!(maxima[maxima.length - 1] - maxima[maxima.length - depth] > 3 * resolution && resolution > 0))
    return refuse(TOO_COARSE, options);

  const { extremes, fit, depth: fittedDepth } = fitTail(maxima, depth);
  const floorDepth = Math.max(FLOOR_DEPTH, Math.round(FLOOR_SHARE * depth));
  const gumbel = gumbelThroughTop(maxima, floorDepth);
  // A tail too short for the likelihood to have a maximum lies well under the floor, which then stands alone.
  if (fit.status !== "ok" && fit.reason.code !== "shape-at-boundary") return refuse(fit, options);
  const fitted: Gev = fit.status === "ok" ? fit : gumbel;

  const serial = choice.pattern.serial - 1 / Math.sqrt(maxima.length);
  const quantile = normalQuantile(options.confidence) * Math.sqrt(1 + Math.max(LEAST_INFLATION, serial));
  const widened = { interval: "tem", confidence: normalCdf(quantile) } as const;
  const topVariate = returnVariate(maxima.length / floorDepth);
  const lowestVariate = returnVariate(maxima.length / fittedDepth);
  const limitsFrom = (model: FittedModel | null, wanted: number): ConfidenceLimits => {
    // The fit says nothing about levels below those that it was given, except that they are lower.
    const variate = Math.max(wanted, lowestVariate);
    const margin = (gumbel.scale * Math.max(0, variate - topVariate) * quantile) / Math.sqrt(floorDepth);
    const floor = valueAtVariate(variate, gumbel) + margin;
    const limits = model
      ? levelLimits(model, quantileReach(variate), widened)
      : { estimate: floor - margin, lower: -Infinity, upper: floor };
    const upper = Math.max(limits.upper, floor) + resolution / 2;
    return variate === wanted ? { ...limits, upper } : { estimate: -Infinity, lower: -Infinity, upper };
  };
  const [ofSamples, ofBlocks] = [index.weight, Infinity].map((weight) =>
    fit.status === "ok" ? new FittedModel(extremes, fit, [], weight) : null,
  );
  const levels = options.periods.map((period) =>
    returnLevel(
      limitsFrom(ofSamples, sampleVariate(period, blockSize, index.extremalIndex)),
      limitsFrom(ofBlocks, period > blockSize ? returnVariate(period / blockSize) : -Infinity),
    ),
  );

  const { location, scale, shape } = fitted;
  const estimate: TailEstimate = {
    status: "ok",
    reasons: [],
    model: { blockSize, location, scale, shape, extremalIndex: index.extremalIndex },
    levels,
  };
  const faults = patternFaults(summary, choice, options.sampleInterval);
  if (isClipped(sortedKept, merged)) faults.push(CLIPPED);
  else if (fit.status === "ok" && fitsPoorly(maxima.subarray(-fittedDepth), fit)) faults.push(POOR_FIT);
  return faults.reduce(distrust, estimate);
};
