// What a verdict on a release rests on, and what it does not speak for.
import { quoted } from "../errors.js";
import type { Reason } from "../estimators/reason.js";
import { someOf } from "../model/lists.js";
import { onSide, SIDES, secondsOf } from "./blocks.js";
import type { Design } from "./design.js";
import type { ContextComparison } from "./result.js";

const MOST_NAMED = 5;

export const named = (contexts: { context: string | null }[]): string =>
  someOf(
    contexts.map(({ context }) => (context === null ? "no named context" : quoted(context))),
    MOST_NAMED,
  );

/** What the verdict does not speak for. */
export function limitsOf(design: Design, contexts: ContextComparison[]): Reason[] {
  const reasons: Reason[] = [];
  if (design.hasFewVehicles)
    reasons.push({
      code: "few-vehicles",
      message:
        "A side has most of its driving on one or two vehicles, so this speaks only for those, and not for a fleet.",
    });
  for (const side of SIDES) {
    const own = contexts.filter(({ drivingSeconds }) =>
      SIDES.every((each) => drivingSeconds[each] > 0 === (each === side)),
    );
    if (own.length > 0)
      reasons.push({
        code: "context-unmatched",
        message: `Only the ${side} drove in ${named(own)}, so that is left out.`,
      });
    const share =
      secondsOf(onSide(design.leftOut, side)) / secondsOf(onSide([...design.leftOut, ...design.blocks], side));
    if (share > 0)
      reasons.push({
        code: "driving-unpaired",
        message: `${Number((100 * share).toPrecision(2))}% of the ${side}'s driving is left out, as the other side lacks those ${design.name === "replay" ? "drives or times" : "vehicles"}.`,
      });
  }
  return reasons;
}

/** `matched` are the contexts that both sides drove in. A lone one has nothing to add to the whole. */
export function unsettledIn(matched: ContextComparison[]): Reason[] {
  const unsettled = matched.filter(({ verdict }) => matched.length > 1 && verdict === "undecided");
  if (unsettled.length === 0) return [];
  return [
    {
      code: "context-undecided",
      message: `There is too little driving to judge ${named(unsettled)} alone.`,
    },
  ];
}
