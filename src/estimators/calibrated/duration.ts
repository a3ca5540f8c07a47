import { mean, minimum } from "../numerics/descriptive.js";
import type { TailSummary } from "../tail-summary.js";

/** The duration is that of about this many of the highest excursions, which are nearest to the levels asked for. */
export const TIMED_PEAKS = 16;

/**
 * The mean number of samples that an excursion spends above `level`: the inverse of the extremal index. The top k
 * give it exactly if they reach that low. If not, their count is carried down by the peaks' own durations. A pool
 * of scaled peaks has no top k, and its peaks' durations are such means already.
 */
export function meanDuration({ top, samples, peaks }: TailSummary, level: number): number {
  const lowest = minimum(top.values);
  // Of an excursion's time above halfway, the share that it would spend above a level if it rose and fell evenly.
  const shareAbove = (peak: number, of: number): number =>
    Math.min(2, Math.max(0, (2 * (peak - of)) / (peak - peaks.median)));
  let [counted, excursions, atLevel, atLowest, most] = [0, 0, 0, 0, 0];
  for (const value of top.values) if (value > level) counted++;
  for (let i = 0; i < peaks.values.length; i++) {
    const [peak, duration] = [peaks.values[i], peaks.durations[i]];
    if (peak <= level) continue;
    excursions++;
    atLevel += duration * shareAbove(peak, level);
    atLowest += duration * shareAbove(peak, lowest);
    most += duration * Math.max(1, shareAbove(peak, level));
  }
  if (top.values.length === 0) return Math.max(1, mean(peaks.durations.filter((_, i) => peaks.values[i] > level)) || 1);
  const isCounted = lowest <= level || top.values.length === samples;
  // A top k that has had a stretch excluded holds too little of the excursions that it brought back.
  const total = isCounted
    ? Math.max(counted, Math.min(most, atLevel) / 4)
    : Math.max(counted, Math.min(most, (counted * atLevel) / atLowest));
  return Math.max(1, total / excursions || 1);
}
