// Patterns in a window under which no one tail describes it.
import { rankPattern } from "../hypothesis/rank-pattern.js";
import { blockMaxima, countAtMost } from "../numerics/descriptive.js";
import type { Reason } from "../reason.js";
import { keepLargest, type Peaks, type TailSummary } from "../tail-summary.js";
import { CLIPPED, ONE_SPELL, trending } from "./reasons.js";

/** This test is repeated at every refit, so only strong evidence counts. */
const [TREND_SCORE, TREND_CORRELATION] = [6, 0.2];
const [FEWEST_TREND_BLOCKS, MOST_TREND_BLOCKS] = [40, 200];
/** One spell is all but a few of so many top peaks, within this share of the window. */
const [SPELL_PEAKS, SPELL_STRAYS, SPELL_SHARE] = [48, 2, 1 / 12];

function trendIn({ blockMaxima: kept, pooled }: TailSummary): Reason[] {
  if (pooled || kept.length < FEWEST_TREND_BLOCKS) return [];
  const { trend, trendScore } = rankPattern(blockMaxima(kept, Math.ceil(kept.length / MOST_TREND_BLOCKS)));
  return Math.abs(trendScore) > TREND_SCORE && Math.abs(trend) > TREND_CORRELATION ? [trending(trend)] : [];
}

function isOneSpell(peaks: Peaks, samples: number): boolean {
  if (peaks.values.length < SPELL_PEAKS) return false;
  const { positions } = keepLargest(peaks, SPELL_PEAKS);
  const together = SPELL_PEAKS - SPELL_STRAYS;
  return positions.subarray(together - 1).some((last, first) => last - positions[first] < SPELL_SHARE * samples);
}

/** Separate excursions reach the very same peak far more often than the value below it. */
export function isClipped(sorted: Float64Array): boolean {
  const below = countAtMost(sorted, sorted[sorted.length - 1], true);
  const atTop = sorted.length - below;
  return atTop >= 5 && atTop > 3 * (below - countAtMost(sorted, sorted[below - 1], true));
}

/** The top 12 peaks are far closer together than the next 36. On any open tail they are further apart. */
export function crowdsUnderCeiling(sorted: Float64Array): boolean {
  const [first, twelfth, last] = [1, 13, 49].map((rank) => sorted[sorted.length - rank]);
  return first - twelfth < (twelfth - last) / 5;
}

export const faultsIn = (summary: TailSummary, peaks: Peaks, sorted: Float64Array): Reason[] => [
  ...trendIn(summary),
  // In a pool, the top peaks lie together whenever one vehicle is the worst.
  ...(!summary.pooled && isOneSpell(peaks, summary.samples) ? [ONE_SPELL] : []),
  ...(isClipped(sorted) ? [CLIPPED] : []),
];
