// How much more driving would make a verdict `within`, and how to say so. validation/README.md has the reasoning.
import type { Reason } from "../estimators/reason.js";
import { digitsApart, UNIT_SIGNS, type Unit } from "../model/axes.js";
import { marginFactor } from "./verdict.js";

export interface Outlook {
  estimate: number | null;
  upper: number | null;
  largest: number;
  /** The period divided by the data behind the fit. */
  extrapolation: number;
}

/** A bound's lead over its estimate shrinks, in logarithms, as this power of the data, like any standard error. */
const NARROWING = 0.5;
/** Before its first fit, a stream's estimate and bound are taken to be these multiples of its largest error. */
const [UNFITTED_ESTIMATE, UNFITTED_BOUND] = [4, 12];
/** What stands for a bound that was withheld, as a multiple of its estimate. */
const WITHHELD_BOUND = 100;
/** A bound wanders, so a verdict that is nearly there still takes a while. */
const [LEAST_GROWTH, STEP, MOST_GROWTH] = [1.25, 1.05, 1e12];

/** The factor by which the data must grow for a bound to clear its limit and margin, or null if none would do. */
export function growthNeeded(
  { estimate, upper, largest, extrapolation }: Outlook,
  limit: number,
  margin: number,
): number | null {
  const centre = estimate ?? upper ?? UNFITTED_ESTIMATE * largest;
  const bound = upper ?? (estimate === null ? UNFITTED_BOUND * largest : WITHHELD_BOUND * estimate);
  if (!(centre > 0 && centre < limit)) return null;
  const lead = Math.max(1, bound / centre);
  for (let growth = LEAST_GROWTH; growth < MOST_GROWTH; growth *= STEP)
    if (centre * lead ** (growth ** -NARROWING) * marginFactor(extrapolation / growth, margin) <= limit) return growth;
  return null;
}

/** `more` is the driving that would settle it, in words. */
const remedy = (more: string, borrows: boolean): string =>
  `About ${more} more driving like this${borrows ? ", by it and by each of its peers," : ""} would settle it.`;

/** A recording raises no alert, and has no `untilAlert`. */
export const tooYoung = (period: string, untilAlert: string | null, more: string | null, borrows: boolean): Reason => ({
  code: "young-bound",
  message: [
    `The ${period} bound is over the limit, but the estimate is not, and so little driving may be the only cause.`,
    more && remedy(more, borrows),
    untilAlert && `It will alert if it is still over after ${untilAlert} more.`,
  ]
    .filter(Boolean)
    .join(" "),
});

export function shortOfMargin(
  period: string,
  { upper, withMargin, limit, unit }: { upper: number; withMargin: number; limit: number; unit: Unit },
  more: string | null,
  borrows: boolean,
): Reason {
  const sized = (value: number): string => Number(value.toPrecision(digitsApart(value, limit))) + UNIT_SIGNS[unit];
  // After a lapse, a bound must clear the limit by the hysteresis.
  const place = withMargin > limit ? "over" : "too near";
  const advice = more === null ? "The --window cannot hold the driving that would settle it." : remedy(more, borrows);
  return {
    code: "short-of-margin",
    message: `With its margin the ${period} bound is ${sized(withMargin)}, ${place} the limit of ${limit}${UNIT_SIGNS[unit]}. If driving stays like this, it is ${sized(upper)}. ${advice}`,
  };
}
