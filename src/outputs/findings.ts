// The conditions of the worst errors in words, for the terminal and the report alike.

import type { Explanation, Finding, Part, Search } from "../causes/finding.js";
import { BLOCK_SECONDS } from "../causes/observations.js";
import { positionText } from "../model/account.js";
import { judgedBound } from "../model/stream.js";
import { decidingLevel } from "./risk.js";
import { printable } from "./table.js";
import { boundText, count, duration, excursionText, sized } from "./words.js";

/** A fair search had at least so many worst errors. */
const FAIR_COUNT = 20;
/** A fair search would find a tenth of the driving that has this share of them. */
const FAIR_SHARE = 0.5;
const WORST_SHOWN = 3;

const percent = (share: number): string =>
  `${share < 0.0095 ? (100 * share).toPrecision(1) : Math.round(100 * share)}%`;

export function conditionText({ condition, atMost, atLeast, is, position, radiusMeters }: Finding): string {
  if (position) return `within ${radiusMeters} m of ${positionText(position)}`;
  const limit = Number((atMost ?? atLeast ?? 0).toPrecision(6));
  if (is === undefined) return `with ${condition} at ${limit} or ${atMost === undefined ? "more" : "less"}`;
  if (is === null) return `with no value for ${condition}`;
  const prefix = new Map([
    ["vehicle", "from the vehicle"],
    ["context", "in the context"],
  ]).get(condition);
  return `${prefix ?? `with ${condition}`} ${JSON.stringify(is)}`;
}

export function findingText(finding: Finding, rank: number): string {
  const [start, driving] = rank === 0 ? ["", "the driving"] : ["In the driving that is left, ", "it"];
  return `${start}${percent(finding.shareOfWorst)} of the worst errors came ${conditionText(finding)}, which is ${percent(finding.shareOfDriving)} of ${driving}.`;
}

function partText(part: Part | null, period: string | undefined, hasLimits: boolean): string {
  const level = part?.stream.levels.find((each) => each.period === period);
  if (!part || !level) return "there is no driving";
  const { stream, verdict } = part;
  const bound = judgedBound(level);
  const [promised, plain] = [boundText(stream, bound, "upperWithMargin"), boundText(stream, bound, "upper")];
  const text =
    bound.upperWithMargin === null || promised === "too wide" || stream.status !== "ok"
      ? "there is no bound to trust"
      : `the ${period} bound is ${promised}${plain === promised ? "" : ` (${plain} if driving stays like this)`}`;
  return `${text}, the largest error is ${sized(stream.largest, stream.unit)}${hasLimits ? `, and the verdict is ${verdict}` : ""}`;
}

/** What leaving the finding's driving out would buy, and what to bear in mind. */
export function findingDetails(
  { alongWith, spells, rest, inside }: Finding,
  whole: Part | null,
  hasLimits: boolean,
): string[] {
  const period = whole ? decidingLevel(whole.stream).period : undefined;
  return [
    alongWith.length > 0 && `It goes with ${alongWith.join(", ")}, which the data cannot wholly tell from it.`,
    spells === 1 && "Those errors came in one spell, so anything else that happened then could be the cause.",
    `Without just that driving, ${partText(rest, period, hasLimits)}.`,
    `Within it, ${partText(inside, period, hasLimits)}.`,
  ].filter((line) => line !== false);
}

export function searchText({ axis, unit, blocks, worstBlocks, worstFrom, searched, leftOut }: Search): string[] {
  return [
    `The worst ${axis} errors are the largest ${count(worstBlocks)} of ${count(blocks)}, one from each ${BLOCK_SECONDS} seconds: those from ${sized(worstFrom, unit)} up.`,
    `Searched: ${searched.join(", ") || "nothing"}.`,
    ...(leftOut.length > 0 ? [`Not searched: ${leftOut.map(({ name, why }) => `${name} (${why})`).join(", ")}.`] : []),
  ];
}

/** What the findings amount to, or why there are none. */
export function closingText({ findings, search, whole }: Explanation, hasLimits: boolean): string {
  const { shareNeeded, searched, blocks } = search;
  if (findings.length > 0) {
    const all = partText(whole, whole ? decidingLevel(whole.stream).period : undefined, hasLimits);
    return `On all the driving, ${all}. A finding is an association, and no proof of a cause. It was chosen from these same data, so the bound without it may look better than it will on new driving.`;
  }
  if (searched.length === 0)
    return "There is no condition to search. Record some beside the errors, such as speed, satellites, weather or lat and lon.";
  const driving = `About ${duration(blocks * BLOCK_SECONDS)} of driving`;
  if (shareNeeded === null || shareNeeded > FAIR_SHARE || search.worstBlocks < FAIR_COUNT)
    return `Nothing stands out. ${driving} is too little to tell, though: it has too few large errors, or its conditions change too seldom.`;
  return `Nothing stands out. ${driving} is enough to tell: a condition with a tenth of the driving and about ${percent(shareNeeded)} of the worst errors would probably have been found.`;
}

export function explanationText(explanation: Explanation, hasLimits: boolean): string {
  const { findings, search, whole } = explanation;
  const lines = findings.flatMap((finding, i) => [
    `${i + 1}. ${findingText(finding, i)}`,
    ...findingDetails(finding, whole, hasLimits).map((line) => `   ${line}`),
    ...finding.worst
      .slice(0, WORST_SHOWN)
      .map((each) => `   - ${excursionText(each, search.unit)}, by ${each.vehicle}`),
  ]);
  return `${[...searchText(search), "", ...lines, closingText(explanation, hasLimits)].map(printable).join("\n")}\n`;
}
