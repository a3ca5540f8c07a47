// A comparison of two releases in words, for the terminal and the report alike.
import { SIDES } from "../comparison/blocks.js";
import type { DesignName } from "../comparison/design.js";
import { COMPARISON_CONDITIONS, type Comparison, type ComparisonVerdict, type Ratio } from "../comparison/result.js";
import type { Reason } from "../estimators/reason.js";
import { commonConditions } from "../verdicts/conditions.js";
import { aligned, printable } from "./table.js";
import { conditionLines, count, duration, excursionText, figure, sized } from "./words.js";

const DESIGNS: Record<DesignName, string> = {
  canary: "A canary: the two ran on different vehicles",
  upgrade: "An upgrade: the same vehicles ran each at different times",
  replay: "A replay: both ran on the same drives at the same times",
};
const WORST_SHOWN = 3;
/** A ratio says more than these reasons do. */
const RATIO_REASONS = ["larger-errors", "interval-too-wide"];

export function designText(comparison: Comparison): string {
  const sides = SIDES.map((side) => {
    const { vehicles, drivingSeconds, largest, missingShare } = comparison.sides[side];
    const missing = missingShare > 0 ? `, ${Number((100 * missingShare).toPrecision(2))}% with no live value` : "";
    return `${comparison[side]} has ${duration(drivingSeconds)} on ${count(vehicles)} ${vehicles === 1 ? "vehicle" : "vehicles"}${missing}, and a largest error of ${sized(largest, comparison.unit)}`;
  });
  return `${DESIGNS[comparison.design]}. ${sides.join("; ")}.`;
}

const ratioText = ({ period, context, ratio, lower, upper }: Ratio): string =>
  `${context === null ? "Its" : `In ${context}, its`} errors of once in ${period} are ${figure(ratio)} times as large (${figure(lower)} to ${figure(upper)})`;

function neededText({ drivingSecondsNeeded, vehiclesNeeded, design }: Comparison): string {
  if (vehiclesNeeded)
    return ` The vehicles differ too much for more hours to settle it. About ${count(vehiclesNeeded)} more on the side with fewer may, or running both releases on the same vehicles.`;
  const where = design === "canary" ? "" : ", best on further vehicles or drives";
  return drivingSecondsNeeded
    ? ` About ${duration(drivingSecondsNeeded)} more driving a side may settle it${where}.`
    : "";
}

/** The answer on one axis with the figure or the reason that decides it, and the other reasons. */
export function answerOf(comparison: Comparison): { answer: string; reasons: Reason[] } {
  const { baseline, candidate, verdict, levels, reasons } = comparison;
  const end = verdict === "worse" ? "lower" : "upper";
  const [deciding] = levels.filter(({ context }) => context === null).toSorted((a, b) => b[end] - a[end]);
  if (verdict === "no-worse") {
    const answer = `${candidate} is no worse than ${baseline}. ${ratioText(deciding)}. Errors much rarer than once in ${levels.at(-1)?.period} were not compared.`;
    return { answer, reasons };
  }
  const isByRatio = RATIO_REASONS.includes(reasons[0].code);
  const why = isByRatio ? `${ratioText(deciding)}.` : reasons[0].message;
  const is = verdict === "worse" ? "is worse" : "is not shown to be either worse or no worse";
  return {
    answer: `${candidate} ${is} than ${baseline}. ${why}${neededText(comparison)}`,
    reasons: reasons.slice(reasons[0].code === "interval-too-wide" ? 0 : 1),
  };
}

/** Over all the axes. */
export const comparisonConditionLines = (comparisons: Comparison[]): string[] =>
  conditionLines(commonConditions(comparisons.map(({ conditions }) => conditions)), COMPARISON_CONDITIONS);

export const RATIO_HEADER = ["driving", "once in", "ratio", "lower", "upper", "verdict"];

/** All the driving, and then each context. */
export function ratioRows({ levels, contexts, verdict }: Comparison): string[][] {
  const parts = [
    { name: "all", levels: levels.filter(({ context }) => context === null).slice(0, 2), verdict },
    ...(contexts.length > 1 ? contexts : []).map((each) => ({ ...each, name: `in ${each.context ?? "no context"}` })),
  ];
  return parts.flatMap(({ name, levels, verdict }) =>
    levels.length === 0
      ? [[name, "-", "-", "-", "-", verdict]]
      : levels.map(({ period, ratio, lower, upper }, i) => [
          i === 0 ? name : "",
          period,
          ...[ratio, lower, upper].map(figure),
          i === 0 ? verdict : "",
        ]),
  );
}

export const ratioLegend = (maxRatio: number, confidence: number): string =>
  `A ratio is the candidate's worst errors over the baseline's, on the same mix of contexts. With ${Number((100 * confidence).toPrecision(4))}% confidence it is under "upper", and with as much, over "lower". No worse means that every "upper" is under ${maxRatio}.`;

export function comparisonConclusion(verdict: ComparisonVerdict, comparisons: Comparison[]): string {
  const axes = comparisons.filter((each) => each.verdict === verdict).map(({ axis }) => axis);
  return `Verdict: ${verdict}${comparisons.length > 1 ? ` (${verdict === "no-worse" ? "every axis" : axes.join(", ")})` : ""}.`;
}

export function comparisonText(comparison: Comparison): string {
  const { axis, unit, worst, candidate } = comparison;
  const { answer, reasons } = answerOf(comparison);
  const rows = [RATIO_HEADER, ...ratioRows(comparison)].map((row) => row.map(printable));
  const lines = [
    `${axis}: ${answer}`,
    ...reasons.map(({ message }) => `  ${message}`),
    `  ${designText(comparison)}`,
    "",
    ...aligned(rows, ["driving", "once in", "verdict"]).map((line) => `  ${line}`),
    ...(worst.length > 0 ? ["", `  The worst excursions of ${candidate}:`] : []),
    ...worst.slice(0, WORST_SHOWN).map((each) => `  ${excursionText(each, unit)}, by ${each.vehicle}`),
  ];
  return `${lines.map(printable).join("\n")}\n`;
}
