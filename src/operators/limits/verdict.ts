import type { Limits } from "../../estimators/methods/method.js";
import type { Status } from "../../estimators/reason.js";
import type { Verdict } from "../stream.js";

export interface Reading extends Pick<Limits, "lower" | "upper"> {
  status: Status;
  /** The window holds more errors above the limit than the period allows. */
  breached?: boolean;
}

export interface VerdictState {
  verdict: Verdict;
  /** The limit has been passed since the verdict was last `within`. */
  alarmed: boolean;
  /** While the verdict waits to become `within`: the position since which the bound has been under the limit. */
  calmSince?: number;
}

export const FIRST_VERDICT: VerdictState = Object.freeze({ verdict: "unknown", alarmed: false });

/**
 * The next verdict. A verdict worsens as soon as a bound passes the limit, and improves only once the bound has
 * cleared it by the share `hysteresis`, so the delay is always on the safe side.
 */
export function nextVerdict(before: VerdictState, reading: Reading, limit: number, hysteresis: number): VerdictState {
  const { status, lower, upper, breached } = reading;
  const cleared = limit * (1 - hysteresis);
  const trusted = status === "ok";
  const isPast = lower !== null && (before.verdict === "exceeded" ? lower > cleared : trusted && lower > limit);
  if (breached || isPast) {
    return { verdict: "exceeded", alarmed: true };
  }
  // A trusted fit with no upper limit has an infinite one.
  if (upper === null ? trusted : upper > (before.alarmed ? cleared : limit))
    return { verdict: "at-risk", alarmed: true };
  return trusted ? { verdict: "within", alarmed: false } : { verdict: "unknown", alarmed: before.alarmed };
}
