import { driving } from "../calibrated/reasons.js";
import { summarySince, type TailSummary } from "../tail-summary.js";
import type { MethodOptions, TailEstimate } from "./method.js";

/** Errors grew `ratio` times at a position of the window. */
export interface KnownChange {
  position: number;
  ratio: number;
  /** The change is too recent to say that the errors have settled. */
  recent: boolean;
}

/** After a change only the samples since then describe the vehicle. Until they can carry a bound, none is trusted. */
export function estimateAfterChange(
  summary: TailSummary,
  { position, ratio, recent }: KnownChange,
  { sampleInterval }: MethodOptions,
  estimate: (summary: TailSummary) => TailEstimate,
): TailEstimate {
  const since = summarySince(summary, position);
  const fresh = { ...estimate(since), samples: since.samples };
  const settled = fresh.status === "ok" && !recent;
  const message =
    `Errors grew about ${ratio.toPrecision(2)} times, ${driving(since.samples, sampleInterval)} of driving ago. ` +
    (settled
      ? "The bound rests on the driving since then."
      : "Inspect the vehicle: its earlier driving no longer counts.");
  const reasons = [{ code: "got-worse", message }, ...fresh.reasons];
  if (settled) return { ...fresh, reasons };
  // The whole window's fit is no bound, but with the new errors in it, it can still raise an alarm.
  return { ...(fresh.model === null ? estimate(summary) : fresh), status: "unreliable", reasons };
}
