import { indexFromSummary } from "../extremal-index/from-summary.js";
import { gevPower } from "../gev/distribution.js";
import { screenValues } from "../gev/fit.js";
import { excessesOver, fitGpd } from "../gev/pareto.js";
import { levelLimits, quantileReach } from "../likelihood-limits/limits.js";
import { FittedModel, LOCATION } from "../likelihood-limits/model.js";
import { sortedAscending } from "../numerics/descriptive.js";
import { clusterPeaks } from "../peaks.js";
import { keepLargest } from "../tail-summary.js";
import { chosenBlocks, tooFewExtremes } from "./blocks.js";
import { levelWithRisks } from "./levels.js";
import { type Method, NO_LEVEL, refuse } from "./method.js";

/** However large k is, no more of a series than this share counts as its tail. */
const TAIL_SHARE = 0.1;

/** The generalized Pareto on the top k. Only each cluster's peak is fitted, or the limits would be far too narrow. */
export const gpdMethod: Method = (summary, options) => {
  const { samples } = summary;
  const sorted = sortedAscending(keepLargest(summary.top, Math.ceil(TAIL_SHARE * samples) + 1).values);
  const unusable = tooFewExtremes(Math.max(0, sorted.length - 1), "large errors") ?? screenValues(sorted);
  if (unusable) return refuse(unusable, options);
  const threshold = sorted[0];
  const tail = keepLargest(summary.top, sorted.filter((value) => value > threshold).length);
  const { blockSize, maxima } = chosenBlocks(summary, options);
  const { extremalIndex } = indexFromSummary(options.extremalIndex, summary, maxima, blockSize);
  const peaks = clusterPeaks(tail, Math.round(extremalIndex * tail.values.length)).map(({ value }) => value);
  const fit = tooFewExtremes(peaks.length, "separate excursions") ?? fitGpd(peaks, threshold);
  if (fit.status !== "ok") return refuse(fit, options);

  const pareto = { location: threshold, scale: fit.scale, shape: fit.shape };
  const model = new FittedModel(excessesOver(peaks, threshold), pareto, [LOCATION]);
  const levels = options.periods.map((period, i) => {
    // The tail's share of the samples is observed, so the sample level needs no extremal index.
    const exceedances = (period * tail.values.length) / samples;
    if (exceedances <= 1) return NO_LEVEL;
    const sample = levelLimits(model, quantileReach(Math.log(exceedances)), options);
    return levelWithRisks(model, sample, (period * peaks.length) / samples, options.limits[i] ?? null, options);
  });
  const ofBlocks = gevPower(pareto, (blockSize * peaks.length) / samples);
  return { status: "ok", reasons: [], model: { blockSize, ...ofBlocks, extremalIndex }, levels };
};
