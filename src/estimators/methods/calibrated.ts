// The default method. docs/methods.md explains each step.

import { topSegments } from "../calibrated/bends.js";
import { meanDuration, TIMED_PEAKS } from "../calibrated/duration.js";
import { crowdsUnderCeiling, isClipped, patternsIn } from "../calibrated/faults.js";
import { CAUTIOUS, HOPEFUL, NEUTRAL, TailPosterior } from "../calibrated/posterior.js";
import { CLIPPED, COARSE, MOSTLY_CLIPPED, nearCeiling, samplesShort, tooFewExcursions } from "../calibrated/reasons.js";
import { resolutionOf, spreadTies } from "../calibrated/rounding.js";
import { type Gev, gevPower, growth, gumbelVariate, valueAtVariate } from "../gev/distribution.js";
import { screenValues } from "../gev/fit.js";
import type { ConfidenceLimits } from "../likelihood-limits/limits.js";
import { countAtMost, sortedAscending } from "../numerics/descriptive.js";
import { normalCdf, normalQuantile, poissonUpper } from "../numerics/distributions.js";
import { cutAtLargest } from "../numerics/select.js";
import { type Refusal, refusal } from "../reason.js";
import type { TailSummary } from "../tail-summary.js";
import { returnLevel } from "./levels.js";
import { distrust, type MethodOptions, type ReturnLevel, refuse, type TailEstimate } from "./method.js";

const NO_TAIL = refusal(
  "degenerate",
  "too-coarse",
  "The largest errors show no tail above the ordinary ones. Record them with more digits.",
);

const FEWEST_PEAKS = 16;
const HIDDEN_SHAPE = 0.5;
/** The lowest peaks lie near the median, and are no part of the tail. */
const [FITTED_SHARE, MOST_FITTED] = [0.6, 384];
/** Of the fitted peaks, this share may be clipped. */
const MOST_CENSORED = 0.5;
/** The limits lie this much further out, in normal scores, than the confidence asks. It was set by simulation. */
const WIDENING = 1.055;
/** The model follows the median tail through three heights: that of this rank, and two more at this spacing in log rarity. */
const [MODEL_RANK, MODEL_STEP] = [3, 3.5];

/** About how many more samples a window with too few excursions needs. */
export const samplesToFirstBound = (summary: TailSummary): number =>
  samplesShort(summary.peaks.values.length, FEWEST_PEAKS, summary.samples);

/** Errors that never move have no excursions, however long the vehicle drives. */
function unmoving({ samples, top, blockMaxima }: TailSummary): Refusal | null {
  const flat = samples >= 200 ? screenValues(sortedAscending([...top.values, ...blockMaxima])) : null;
  return flat?.status === "degenerate" ? flat : null;
}

/** The generalized Pareto, over the height of `MODEL_RANK`, that follows the posterior's median. */
function medianTail(posterior: TailPosterior): Gev {
  const [low, middle, high] = [0, 1, 2].map((step) => posterior.height(MODEL_RANK * Math.exp(-step * MODEL_STEP), 0.5));
  const shape = Math.log((high - middle) / (middle - low)) / MODEL_STEP;
  return { location: low, scale: (middle - low) / growth(MODEL_STEP, shape), shape };
}

type Options = Pick<MethodOptions, "periods" | "confidence" | "sampleInterval"> & Partial<MethodOptions>;

export const calibratedMethod = (summary: TailSummary, options: Options): TailEstimate =>
  examine(summary, options).fit();

/** What can be said of a window before it is fitted, which is the costly step. */
export interface Examined extends Pick<TailEstimate, "status" | "reasons"> {
  fit(): TailEstimate;
}

export function examine(summary: TailSummary, options: Options): Examined {
  const { samples, top, peaks } = summary;
  const refused = (refusal: Refusal): Examined => ({
    status: refusal.status,
    reasons: [refusal.reason],
    fit: () => refuse(refusal, options),
  });
  const clip = options.clippedAt ?? Infinity;
  const sorted = sortedAscending(peaks.values);
  const censored = sorted.length - countAtMost(sorted, clip, true);
  sorted.fill(clip, sorted.length - censored);
  if (sorted.length < FEWEST_PEAKS) {
    const tooFew = tooFewExcursions(sorted.length, FEWEST_PEAKS, samples, options.sampleInterval);
    return refused(unmoving(summary) ?? tooFew);
  }
  const depth = Math.min(MOST_FITTED, Math.floor(FITTED_SHARE * sorted.length));
  const resolution = resolutionOf(sorted);
  const heights = spreadTies(sorted, resolution).reverse().fill(clip, 0, censored);
  for (let i = 0; i < heights.length; i++) heights[i] -= peaks.origin;
  if (censored > MOST_CENSORED * depth) return refused(MOSTLY_CLIPPED);
  const isCoarse = !(heights[0] - heights[depth] > 3 * resolution);
  const isCeiling =
    isClipped(sorted) && (resolution > 0 || top.values.some((value) => value > peaks.median && value < sorted[0]));
  if (isCeiling && (isCoarse || resolution === 0)) return refused({ status: "unreliable", reason: CLIPPED });
  if (!(heights[0] < 1e150 && heights[depth] > 1e-150 && resolution > 0))
    return refused((resolution > 0 ? screenValues(sorted) : null) ?? NO_TAIL);

  const patterns = patternsIn(summary, sorted.subarray(0, sorted.length - censored));
  const isCrowded = censored === 0 && !isCoarse && crowdsUnderCeiling(sorted);
  const notes = [
    ...patterns.notes,
    ...(isCoarse ? [COARSE] : []),
    ...(isCrowded ? [nearCeiling(sorted[sorted.length - 1], options.unitSign)] : []),
  ];
  const { status, reasons } = patterns.faults.reduce(distrust, {
    status: "ok",
    reasons: notes,
    model: null,
    levels: [],
  });
  const ranked = { sorted, heights, depth, censored, resolution, isCoarse, share: patterns.share };
  return { status, reasons, fit: () => ({ status, reasons, ...fitRanked(summary, ranked, options) }) };
}

/** A window's peaks, smallest first; their heights, largest first; and how many of those are fitted, and are clipped. */
interface Ranked {
  sorted: Float64Array;
  heights: Float64Array;
  depth: number;
  censored: number;
  resolution: number;
  /** The fitted peaks span only a few steps of the resolution. */
  isCoarse: boolean;
  /** Of the window, that which the upper limits take all driving to be like. */
  share: number;
}

function fitRanked(
  summary: TailSummary,
  { sorted, heights, depth, censored, resolution, isCoarse, share }: Ranked,
  options: Options,
): Pick<TailEstimate, "model" | "levels" | "samples"> {
  const { samples, top, peaks } = summary;
  const segments = topSegments(heights.subarray(0, depth + 1), censored);
  const [cautious, neutral, hopeful] = [CAUTIOUS, NEUTRAL, HOPEFUL].map(
    (prior) => new TailPosterior(heights, segments, prior),
  );
  const tail = medianTail(neutral);
  const confidence = normalCdf(WIDENING * normalQuantile(options.confidence));
  const timed = Math.min(TIMED_PEAKS, depth);
  // Where rounding ties all the top peaks, the level goes just under them.
  const timedFrom = Math.min(sorted[sorted.length - 1 - timed], sorted[sorted.length - 1] - resolution / 2);
  const duration = meanDuration(summary, timedFrom);

  // Rounding hides the shape of so short a tail. It may be the heaviest that the priors allow, from a step above its top.
  const hidden = { height: isCoarse ? heights[0] + resolution : 0, count: poissonUpper(0, options.confidence) };
  const hiddenHeight = (count: number): number =>
    count < hidden.count ? hidden.height * (hidden.count / count) ** HIDDEN_SHAPE : 0;
  const hiddenCount = (height: number): number =>
    hidden.count * Math.min(1, hidden.height / height) ** (1 / HIDDEN_SHAPE);

  /** Limits on the level that `count` of the window's excursions pass, or `mostCount` for the lower limit. */
  const limitsAt = (count: number, mostCount = count): ConfidenceLimits => {
    const upper = Math.max(cautious.height(share * count, confidence) + resolution / 2, hiddenHeight(share * count));
    // Nothing is known of levels below the peaks that were kept, except that they are lower.
    const lower = mostCount < depth ? hopeful.height(mostCount, 1 - confidence) - resolution / 2 : -Infinity;
    const middle = count > MODEL_RANK ? neutral.height(count, 0.5) : valueAtVariate(Math.log(MODEL_RANK / count), tail);
    const estimate = count < heights.length ? Math.max(lower, Math.min(upper, middle)) : -Infinity;
    return { estimate: peaks.origin + estimate, lower: peaks.origin + lower, upper: peaks.origin + upper };
  };
  const sampleLimits = (passing: number): ConfidenceLimits => {
    // Excursions may be shorter far out than near, which the lower limit allows for.
    const mostCount = passing / Math.sqrt(duration);
    if (passing <= timed * duration || top.values.length === 0) return limitsAt(passing / duration, mostCount);
    // Well inside the data, the top k say which peaks such a level lies among.
    const { threshold } = cutAtLargest(top.values, Math.min(top.values.length, Math.ceil(passing)));
    const count = Math.max(timed, sorted.length - countAtMost(sorted, threshold));
    const limits = limitsAt(count, Math.max(count, mostCount));
    return passing > top.values.length ? { ...limits, estimate: -Infinity, lower: -Infinity } : limits;
  };

  const passRate = (limit: number): ReturnLevel["passRate"] => {
    // Below the peaks that were kept, there may be any number of excursions.
    if (limit < peaks.floor || limit <= peaks.median) return { estimate: null, upper: null };
    const height = limit - peaks.origin;
    const seen = sorted.length - countAtMost(sorted, limit);
    const middle =
      height < tail.location ? Math.max(seen, MODEL_RANK) : MODEL_RANK * Math.exp(-gumbelVariate(height, tail));
    // Excursions that have been seen set a floor, whatever the fit says.
    const upper = Math.max(
      Math.max(cautious.count(height - resolution / 2, confidence), hiddenCount(height)) / share,
      seen > 0 ? poissonUpper(seen, options.confidence) : 0,
    );
    return { estimate: Math.min(upper, middle) / samples, upper: upper / samples };
  };

  // A block holds, on average, one peak above the last bend.
  const blockSize = Math.ceil(Math.max(duration, samples / neutral.bendRank()));
  const ofBlocks = gevPower({ ...tail, location: peaks.origin + tail.location }, (MODEL_RANK * blockSize) / samples);
  return {
    model: { blockSize, ...ofBlocks, extremalIndex: 1 / duration },
    ...(share < 1 && { samples: share * samples }),
    levels: options.periods.map((period, i) => {
      const level = returnLevel(sampleLimits(samples / period), limitsAt(samples / period));
      const limit = options.limits?.[i] ?? null;
      return limit === null ? level : { ...level, passRate: passRate(limit) };
    }),
  };
}
