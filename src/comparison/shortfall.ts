// What would settle ratios that are undecided.
import type { Jackknifed } from "../estimators/jackknife.js";
import type { Reason } from "../estimators/reason.js";
import { SIDES } from "./blocks.js";
import { growthNeeded, LEAST_DRIVING, type LogRatio, type Risks, ratioOf, verdictOf } from "./ratios.js";
import type { Comparison } from "./result.js";

export interface Shortfall {
  reason: Reason;
  seconds: number | null;
  vehicles: number | null;
}

/** `betweenVehicles` is the doubt that comes of the two sides being other vehicles, if they are. */
export function shortfallOf(
  overall: LogRatio[],
  betweenVehicles: Jackknifed | null,
  sides: Comparison["sides"],
  risks: Risks,
  maxRatio: number,
): Shortfall {
  const [driven, vehicles] = (["drivingSeconds", "vehicles"] as const).map((key) =>
    Math.min(...SIDES.map((side) => sides[side][key])),
  );
  if (overall.length === 0) {
    const message = `Each side needs at least ${LEAST_DRIVING / 60} minutes of like driving with live values.`;
    const seconds = driven < LEAST_DRIVING ? LEAST_DRIVING - driven : null;
    return { reason: { code: "too-little-driving", message }, seconds, vehicles: null };
  }
  const reason = {
    code: "interval-too-wide",
    message: `The driving so far allows both a ratio of 1 and one of ${maxRatio}.`,
  };
  const growth = growthNeeded(overall, risks, maxRatio);
  if (growth === null) return { reason, seconds: null, vehicles: null };
  const withEndlessHours = overall.map((level) =>
    ratioOf({ ...level, ...betweenVehicles, estimate: level.estimate }, risks, null),
  );
  return betweenVehicles !== null && verdictOf(withEndlessHours, maxRatio) === "undecided"
    ? { reason, seconds: null, vehicles: Math.ceil((growth - 1) * vehicles) }
    : { reason, seconds: (growth - 1) * driven, vehicles: null };
}
