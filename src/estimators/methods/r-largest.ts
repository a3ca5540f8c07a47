import { indexFromSummary } from "../extremal-index/from-summary.js";
import { chooseR, fitRLargest, rLargestExtremes } from "../r-largest/fit.js";
import { permutationBootstrap } from "../r-largest/permutation.js";
import type { TailSummary } from "../tail-summary.js";
import { chosenBlocks, tooFewExtremes } from "./blocks.js";
import { estimateFromBlocks } from "./levels.js";
import { finiteOrNull, type Method, refuse } from "./method.js";

const MOST_R = 10;

/** Each block's top-k values; for a block that has none, its maximum. */
function valuesByBlock({ top, blockOffset }: TailSummary, maxima: Float64Array, blockSize: number): number[][] {
  const blocks: number[][] = Array.from(maxima, () => []);
  for (const [i, value] of top.values.entries())
    blocks[Math.floor((top.positions[i] - blockOffset) / blockSize)]?.push(value);
  return blocks.map((block, i) => (block.length > 0 ? block : [maxima[i]]));
}

/**
 * The r largest of each block. The estimate is the permutation bootstrap's. The limits come from the series as it
 * was, because a permuted cluster would pass for many independent extremes.
 */
export const rLargestMethod: Method = (summary, options) => {
  const { blockSize, maxima } = chosenBlocks(summary, options);
  const tooFew = tooFewExtremes(maxima.length, "blocks");
  if (tooFew) return refuse(tooFew, options);
  const blocks = valuesByBlock(summary, maxima, blockSize);
  // Nearly every block must hold r of the top k, or which blocks do would itself say something.
  const perBlock = summary.top.values.length / maxima.length;
  const r = chooseR(blocks, Math.max(1, Math.min(MOST_R, Math.floor(perBlock / 4))));
  const fit = fitRLargest(blocks, r);
  if (fit.status !== "ok") return refuse(fit, options);
  const index = indexFromSummary(options.extremalIndex, summary, maxima, blockSize);
  const estimate = estimateFromBlocks(rLargestExtremes(blocks, r), fit, blockSize, index, options);
  if (estimate.model) estimate.model.r = r;

  const { samples, top } = summary;
  const permuted =
    perBlock < 4 ? null : permutationBootstrap(top.values, { samples, blockSize, r, periods: options.periods });
  if (permuted?.status !== "ok") return estimate;
  const levels = estimate.levels.map((level, i) => {
    const middle = Math.max(permuted.levels[i], level.excursion.estimate ?? -Infinity);
    const widened = (limit: number | null, outer: typeof Math.min): number | null =>
      limit === null ? null : finiteOrNull(outer(limit, middle));
    return {
      ...level,
      estimate: finiteOrNull(middle),
      lower: widened(level.lower, Math.min),
      upper: widened(level.upper, Math.max),
    };
  });
  return { ...estimate, levels };
};
