// Patterns in a window under which no one tail describes it.
import { rankPattern } from "../hypothesis/rank-pattern.js";
import { blockMaxima, countAtMost, minimum } from "../numerics/descriptive.js";
import type { Reason } from "../reason.js";
import { keepLargest, type TailSummary } from "../tail-summary.js";
import { CLIPPED, GROWING, ONE_SPELL, SHRINKING } from "./reasons.js";

/** This test is repeated at every refit, so only strong evidence counts. */
const [TREND_SCORE, TREND_CORRELATION] = [6, 0.2];
const [FEWEST_TREND_BLOCKS, MOST_TREND_BLOCKS] = [40, 200];
/** One spell is all but a few of so many top peaks, within this share of the window. */
const [SPELL_PEAKS, SPELL_STRAYS, SPELL_SHARE] = [48, 2, 1 / 12];

/** Errors that have been shrinking are taken at the worst part of the window, of this share. */
const EARLY_SHARE = 1 / 4;

/** The rank correlation of the errors with time, or 0 where that may be chance. */
function trendIn({ blockMaxima: kept, pooled }: TailSummary): number {
  if (pooled || kept.length < FEWEST_TREND_BLOCKS) return 0;
  const { trend, trendScore } = rankPattern(blockMaxima(kept, Math.ceil(kept.length / MOST_TREND_BLOCKS)));
  return Math.abs(trendScore) > TREND_SCORE && Math.abs(trend) > TREND_CORRELATION ? trend : 0;
}

/** The share of the window that holds nearly all its top peaks, if that is one spell, and else 1. */
function spellShare({ peaks, samples }: TailSummary): number {
  if (peaks.values.length < SPELL_PEAKS) return 1;
  const { positions } = keepLargest(peaks, SPELL_PEAKS);
  const together = SPELL_PEAKS - SPELL_STRAYS;
  const share = minimum(positions.subarray(together - 1).map((last, first) => last - positions[first])) / samples;
  return share < SPELL_SHARE ? Math.max(share, together / samples) : 1;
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

export interface Patterns {
  /** No bound can allow for these. */
  faults: Reason[];
  /** These put the largest errors in some share of the window. A bound allows for that by taking all driving to be like it. */
  notes: Reason[];
  share: number;
}

export function patternsIn(summary: TailSummary, sorted: Float64Array): Patterns {
  const trend = trendIn(summary);
  // In a pool, the top peaks lie together whenever one vehicle is the worst.
  const spell = summary.pooled ? 1 : spellShare(summary);
  return {
    faults: [...(trend > 0 ? [GROWING] : []), ...(isClipped(sorted) ? [CLIPPED] : [])],
    notes: spell < 1 ? [ONE_SPELL] : trend < 0 ? [SHRINKING] : [],
    share: Math.min(spell, trend < 0 ? EARLY_SHARE : 1),
  };
}
