import type { Limits } from "../estimators/methods/method.js";
import type { Status } from "../estimators/reason.js";
import type { Verdict } from "../model/stream.js";

export interface Reading extends Pick<Limits, "lower" | "upper"> {
  status: Status;
  estimate?: number | null;
  /** The period divided by the data behind the fit. Without it, no margin is asked for. */
  extrapolation?: number | null;
  /** So little driving is behind the bound that it may be over the limit for that alone. */
  young?: boolean;
  /** The window holds more errors above the limit than the period allows. */
  breached?: boolean;
}

export interface VerdictState {
  verdict: Verdict;
  /** The limit has been passed since the verdict was last `within`. */
  alarmed: boolean;
  /** The bound has fallen short of its margin since the verdict was last `within`. */
  lapsed?: boolean;
}

export const FIRST_VERDICT: VerdictState = Object.freeze({ verdict: "unknown", alarmed: false });

export interface VerdictRules {
  /** The share of the limit by which a bound must clear it before a verdict improves. */
  hysteresis: number;
  /** For `within`, a bound must be under its limit by the extrapolation to this power. */
  margin: number;
}

export const DEFAULT_MARGIN = 0.5;

export const marginFactor = (extrapolation: number | null | undefined, margin: number): number =>
  Math.max(1, extrapolation ?? 1) ** margin;

/** A margin never lowers a bound, as it would a negative one. */
export const withMargin = (upper: number, extrapolation: number | null | undefined, margin: number): number =>
  Math.max(upper, upper * marginFactor(extrapolation, margin));

/** Whether a trusted bound, with its margin, is under a limit. */
const isBounded = ({ status, upper, extrapolation }: Reading, limit: number, margin: number): boolean =>
  status === "ok" && Number.isFinite(upper) && withMargin(upper as number, extrapolation, margin) <= limit;

/**
 * The next verdict. A verdict worsens as soon as a bound passes the limit, and improves only once the bound has
 * cleared it by the share `hysteresis`, so the delay is always on the safe side. `othersHold` is of the conditions besides Bounded.
 */
export function nextVerdict(
  before: VerdictState,
  reading: Reading,
  limit: number,
  { hysteresis, margin }: VerdictRules,
  othersHold: boolean,
): VerdictState {
  const { status, lower, breached } = reading;
  const upper = Number.isFinite(reading.upper) ? reading.upper : null;
  const cleared = limit * (1 - hysteresis);
  const trusted = status === "ok";
  const isPast = lower !== null && (before.verdict === "exceeded" ? lower > cleared : trusted && lower > limit);
  if (breached || isPast) {
    return { verdict: "exceeded", alarmed: true };
  }
  // A fit with no upper limit has an infinite one.
  const estimate = reading.estimate ?? null;
  const isOver = upper === null ? trusted || estimate !== null : upper > (before.alarmed ? cleared : limit);
  if (isOver && (before.alarmed || !reading.young || (estimate ?? 0) > limit))
    return { verdict: "at-risk", alarmed: true };
  if (isOver || !trusted || upper === null) return { ...before, verdict: "unknown" };
  if (othersHold && isBounded(reading, before.lapsed ? cleared : limit, margin))
    return { verdict: "within", alarmed: false };
  return { verdict: "unknown", alarmed: false, lapsed: before.lapsed || before.verdict === "within" };
}
