// What is said of a pooled stream, beyond its fit.

import { quoted } from "../errors.js";
import type { Reason } from "../estimators/reason.js";
import type { Limit } from "../model/limits.js";
import type { RefitRequest } from "../model/refit.js";
import type { Excursion } from "../model/stream.js";

/** One vehicle explains a pool's bound when it has all but one of so many top excursions, or one this much the largest. */
const [LEADING, LEADING_RATIO] = [5, 1.5];

/** Says which vehicles are left out. That is a fault if they passed a limit. */
export function leftOutReason(
  { leftOut }: RefitRequest,
  limits: (Limit | null)[],
): { reason: Reason; isFault: boolean } | null {
  if (!leftOut?.count) return null;

  const passed = limits.some((limit) => limit !== null && leftOut.largest > limit.size);
  const more = leftOut.count - leftOut.names.length;
  const message =
    `${leftOut.names.map(quoted).join(", ")}${more > 0 ? ` and ${more} more` : ""} ` +
    `${leftOut.count > 1 ? "are" : "is"} left out for faulty or missing data, so that driving is unmeasured${passed ? ", and reported an error over the limit" : ""}.`;
  return { reason: { code: "vehicles-left-out", message }, isFault: passed };
}

/** The one vehicle that puts a pooled stream over a limit, if there is one. */
export function explainingVehicle(worst: Excursion[], limit: number): string | null {
  const others = worst.filter(({ vehicle }) => vehicle !== worst[0].vehicle);
  if (worst.length === 0 || others[0]?.error > limit) return null;
  const leads = worst.slice(0, LEADING).filter((each) => others.includes(each)).length <= 1 && worst.length >= LEADING;
  return worst[0].error > limit || leads || worst[0].error > LEADING_RATIO * (others[0]?.error ?? 0)
    ? worst[0].vehicle
    : null;
}

export const oneVehicle = (vehicle: string): Reason => ({
  code: "one-vehicle",
  message: `The largest errors are those of ${quoted(vehicle)}. Look at that vehicle first.`,
});
