import { countRuns } from "../estimators/extremal-index/exceedances.js";
import { poissonTail } from "../estimators/numerics/distributions.js";
import { positionsAbove } from "../estimators/tail-summary.js";
import type { Limit } from "../model/limits.js";
import type { WindowSnapshot } from "../model/refit.js";
import { sampleIntervalOf } from "../model/refit.js";
import { EXCURSION_GAP_SECONDS, NOMINAL_INTERVAL, type Span, spanInSamples } from "../model/span.js";

export const excursionGap = (sampleInterval: number | null): number =>
  Math.ceil(EXCURSION_GAP_SECONDS / (sampleInterval ?? NOMINAL_INTERVAL));

/** Whether the window holds more errors above the limit than the period allows, by a one-sided Poisson test. */
export function isBreached(
  { summary, exposure }: WindowSnapshot,
  period: Span,
  limit: Limit,
  confidence: number,
): boolean {
  const interval = sampleIntervalOf(exposure) ?? NOMINAL_INTERVAL;
  const above = positionsAbove(summary.top, limit.metres);
  const count = limit.counts === "samples" ? above.length : countRuns(above, excursionGap(interval));
  return poissonTail(count, summary.samples / (spanInSamples(period, interval) as number)) < 1 - confidence;
}
