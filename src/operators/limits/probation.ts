import type { Limits } from "../../estimators/methods/method.js";
import type { Reason } from "../../estimators/reason.js";
import { sampleIntervalOf } from "../buffers/tail-window.js";
import type { Check, Evidence } from "../check.js";
import { NOMINAL_INTERVAL } from "../span.js";
import type { VerdictState } from "./verdict.js";

/** The demand fades over the time that it takes the stream's data to double, but within these ends. */
const [SHORTEST_SECONDS, LONGEST_SECONDS] = [3600, 7200];

export const SETTLING: Reason = {
  code: "settling",
  message: "The bound is under the limit, but by less than it may yet move. The verdict improves once it has held.",
};

/**
 * Whether a bound that is under its limit is likely to stay there. A young bound moves a great deal from refit to
 * refit, so one dip proves little. At first it must be under by its own margin over the estimate, three times over.
 * That demand fades for as long as it stays under, which it has since the position `calmSince`.
 */
function hasSettled(
  { estimate, upper }: Limits,
  limit: number,
  calmSince: number,
  { position, exposure }: Evidence,
): boolean {
  if (estimate === null || upper === null || upper <= 0) return true;
  const interval = sampleIntervalOf(exposure) ?? NOMINAL_INTERVAL;
  const needed = Math.min(LONGEST_SECONDS, Math.max(SHORTEST_SECONDS, calmSince * interval));
  const served = ((position - calmSince) * interval) / needed;
  return served >= 4 || (estimate > 0 && upper * (upper / estimate) ** (3 / (1 + 2 * served)) <= limit);
}

/** Holds a verdict back from `within` until its bound has settled. */
export function afterProbation(
  before: VerdictState,
  next: VerdictState,
  bound: Limits,
  limit: number,
  check: Check,
): VerdictState {
  if (next.verdict !== "within" || before.verdict === "within") return next;
  // A stream that has stopped has nothing more to show, so its bound is judged as it stands.
  if (check.trigger === "final" || check.trigger === "quiet") return next;
  const calmSince = before.calmSince ?? check.position;
  if (hasSettled(bound, limit, calmSince, check)) return next;
  return { verdict: before.alarmed ? "at-risk" : "unknown", alarmed: before.alarmed, calmSince };
}
