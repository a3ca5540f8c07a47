import { driving } from "../calibrated/reasons.js";
import { summarySince, type TailSummary } from "../tail-summary.js";
import type { Limits, MethodOptions, TailEstimate } from "./method.js";

/** Errors grew `ratio` times at a position of the window. */
export interface KnownChange {
  position: number;
  ratio: number;
  /** The change is too recent to say that the errors have settled. */
  recent: boolean;
}

const raised = (own: Limits, whole: Limits): Limits => ({
  estimate: own.estimate === null ? null : Math.max(own.estimate, whole.estimate ?? -Infinity),
  lower: own.lower,
  upper: own.upper === null || whole.upper === null ? null : Math.max(own.upper, whole.upper),
});

/** A change may only raise a bound: the errors before it were made too. */
function raisedToWhole(fresh: TailEstimate, whole: TailEstimate): TailEstimate {
  if (fresh.model === null || whole.model === null) return fresh;
  const levels = fresh.levels.map((level, i) => ({
    ...level,
    ...raised(level, whole.levels[i]),
    excursion: raised(level.excursion, whole.levels[i].excursion),
  }));
  return { ...fresh, levels };
}

/** After a change only the driving since then earns trust. Until it can carry a bound, none is trusted. */
export function estimateAfterChange(
  summary: TailSummary,
  { position, ratio, recent }: KnownChange,
  { sampleInterval }: MethodOptions,
  estimate: (summary: TailSummary) => TailEstimate,
): TailEstimate {
  const since = summarySince(summary, position);
  const whole = estimate(summary);
  const fresh = raisedToWhole({ ...estimate(since), samples: since.samples }, whole);
  const settled = fresh.status === "ok" && !recent;
  const message =
    `Errors grew about ${ratio.toPrecision(2)} times, ${driving(since.samples, sampleInterval)} of driving ago. ` +
    (settled
      ? "The bound rests on the driving since then, and is no lower than that of the whole window."
      : "Inspect the vehicle: its earlier driving no longer counts.");
  const reasons = [{ code: "got-worse", message }, ...fresh.reasons];
  if (settled) return { ...fresh, reasons };
  // The whole window's fit is no bound, but with the new errors in it, it can still raise an alarm.
  return { ...(fresh.model === null ? whole : fresh), status: "unreliable", reasons };
}
