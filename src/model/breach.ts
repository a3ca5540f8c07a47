import { driving } from "../estimators/calibrated/reasons.js";
import { maximum } from "../estimators/numerics/descriptive.js";
import { poissonTail } from "../estimators/numerics/distributions.js";
import type { Reason } from "../estimators/reason.js";
import { positionsAbove, type TopValues } from "../estimators/tail-summary.js";
import { digitsApart, UNIT_SIGNS, type Unit } from "./axes.js";
import { paceOf, periodInSamples } from "./exposure.js";
import type { Limit } from "./limits.js";
import { drivenSamples, type WindowSnapshot } from "./refit.js";
import { EXCURSION_GAP_SECONDS, NOMINAL_INTERVAL, type Span } from "./span.js";

export const excursionGap = (sampleInterval: number | null): number =>
  Math.ceil(EXCURSION_GAP_SECONDS / (sampleInterval ?? NOMINAL_INTERVAL));

/** With no distance driven, a period in kilometres allows no error over its limit. */
const lengthOf = (period: Span, { exposure }: WindowSnapshot): number =>
  periodInSamples(period, exposure, paceOf(exposure)) ?? Infinity;

/** Whether the window holds more errors above the limit than the period allows, by a one-sided Poisson test. */
export function isBreached(snapshot: WindowSnapshot, period: Span, limit: Limit, confidence: number): boolean {
  const { summary } = snapshot;
  // The top k may be scraps of one long excursion, so excursions are counted by their peaks.
  const above = (values: TopValues): number => positionsAbove(values, limit.size).length;
  const samples = above(summary.top);
  const count = limit.counts === "samples" || samples === 0 ? samples : Math.max(1, above(summary.peaks));
  return poissonTail(count, drivenSamples(snapshot) / lengthOf(period, snapshot)) < 1 - confidence;
}

/**
 * Why a stream cannot be `within` a limit that it passed less than a period ago. Only a fit that has seen the pass,
 * among a whole period of the stream's own driving, can say that such passes are rare enough.
 */
export function recentPass(
  snapshot: WindowSnapshot,
  period: Span,
  limit: Limit,
  isFitted: boolean,
  unit: Unit,
): Reason | null {
  const interval = paceOf(snapshot.exposure);
  const [driven, periodSamples] = [drivenSamples(snapshot), lengthOf(period, snapshot)];
  const latest = snapshot.earlier?.find(({ error }) => error > limit.size);
  const largest = maximum(snapshot.summary.top.values);
  const isUnfitted = !isFitted || (snapshot.unfitted ?? -Infinity) > limit.size;
  const isInWindow = largest > limit.size && (driven < periodSamples || isUnfitted);
  if (!isInWindow && !(latest && latest.windowsAgo * driven < periodSamples)) return null;
  const when = isInWindow ? "in its window" : `${driving((latest?.windowsAgo ?? 0) * driven, interval)} of driving ago`;
  const error = isInWindow ? largest : (latest?.error ?? largest);
  return {
    code: "limit-passed",
    message:
      `An error of ${error.toPrecision(digitsApart(error, limit.size))}${UNIT_SIGNS[unit]} passed the limit ${when}. ` +
      `That counts for ${period.label} of driving, unless the stretch is excluded or the vehicle forgotten.`,
  };
}
