import { driving } from "../estimators/calibrated/reasons.js";
import type { Reason } from "../estimators/reason.js";
import { marginFactor, type Reading } from "./verdict.js";

export const tooYoung = (period: string, missing: number, interval: number | null): Reason => ({
  code: "young-bound",
  message:
    `The ${period} bound is over the limit, but the estimate is not, and so little driving may be the only cause. ` +
    `It will alert if it is still over after ${driving(missing, interval)} more.`,
});

interface Evidence {
  period: string;
  samples: number;
  interval: number | null;
  /** The samples include the peers'. */
  borrows: boolean;
}

/**
 * Says about how much more driving would let a bound clear its margin. The margin shrinks as the data grow, and the
 * bound's lead over the estimate is taken to shrink, in logarithms, as the fourth root of the data.
 */
export function shortOfMargin(
  { upper, estimate, extrapolation }: Reading & { upper: number },
  limit: number,
  margin: number,
  { period, samples, interval, borrows }: Evidence,
): Reason {
  const lead = estimate && estimate > 0 ? upper / estimate : 1;
  const clears = (growth: number): boolean =>
    (upper / lead) * lead ** (growth ** -0.25) * marginFactor((extrapolation ?? 1) / growth, margin) <= limit;
  let growth = 1.1;
  while (growth < (extrapolation ?? 1) && !clears(growth)) growth *= 1.1;
  const factor = Number(marginFactor(extrapolation, margin).toPrecision(2));
  const more = driving((growth - 1) * samples, interval);
  return {
    code: "short-of-margin",
    message:
      `The ${period} bound is under the limit, but so far beyond the data it must be ${factor} times under. ` +
      `About ${more} more driving like this${borrows ? ", by it and its peers together," : ""} would settle it.`,
  };
}
