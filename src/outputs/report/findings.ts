import type { Explanation } from "../../causes/finding.js";
import { BLOCK_SECONDS, type Observation } from "../../causes/observations.js";
import { largestBlocksFirst } from "../../model/block-peak.js";
import { thinned } from "../../model/lists.js";
import { closingText, conditionText, findingDetails, findingText, searchText } from "../findings.js";
import type { Chart, Point } from "../view/chart-data.js";
import { type Html, html } from "../view/html.js";
import type { FoundPlace } from "../view/map.js";
import { excursionText } from "../words.js";
import { svgChart } from "./svg-chart.js";
import { TAIL_AXIS, tailPoints } from "./tails.js";

const MOST_DOTS = 600;
const WORST_SHOWN = 5;

/** For a threshold, the errors against the condition. Else the tail within the finding, and that of the rest. */
function chartOf(rank: number, { blocks: all, causes, search }: Explanation): Chart {
  const { candidate, where, holds } = causes[rank];
  // A finding speaks of the driving that those before it left.
  const blocks = all.filter((block) => !causes.slice(0, rank).some((earlier) => earlier.holds(block)));
  const y = { label: `error (${search.unit})`, log: true };
  if ("atMost" in where || "atLeast" in where) {
    const cut = "atMost" in where ? where.atMost : where.atLeast;
    const known = blocks.filter((block) => candidate.valueIn(block) !== null).sort(largestBlocksFirst);
    const dots = (some: Observation[]): Point[] =>
      thinned(some, MOST_DOTS).map((each) => [candidate.valueIn(each) as number, each.largest]);
    const worst = known.filter(({ largest }) => largest >= (search.worstFrom ?? 0));
    const ends = [known[0], known.findLast(({ largest }) => largest > 0) ?? known[0]];
    return {
      title: `Errors against ${candidate.name}.`,
      note: `A point is the largest error in ${BLOCK_SECONDS} seconds. Where they are many, only some are drawn.`,
      x: { label: candidate.name },
      y,
      series: [
        { label: "other errors", kind: "observed", points: dots(known.slice(worst.length)) },
        { label: "the worst", kind: "over", points: dots(worst) },
        { label: "the threshold", kind: "guide", points: ends.map(({ largest }) => [cut, largest]) },
      ],
    };
  }
  const tailOf = (isInside: boolean): Point[] => {
    const own = blocks.filter((block) => holds(block) === isInside).sort(largestBlocksFirst);
    return tailPoints(own.map(({ largest }, i) => [(own.length * BLOCK_SECONDS) / (i + 1), largest]));
  };
  return {
    title: "Errors within it and without it.",
    note: "How large an error comes once in so much of each driving.",
    x: TAIL_AXIS,
    y,
    series: [
      { label: "within it", kind: "upper", points: tailOf(true) },
      { label: "without it", kind: "estimate", points: tailOf(false) },
    ],
  };
}

export function findingsSection(explanation: Explanation, hasLimits: boolean, map: Html): Html {
  const { findings, search, whole } = explanation;
  return html`<section id="findings"><h2>Under what conditions the worst errors came</h2>
    ${findings.map(
      (finding, i) => html`<article><h3>${i + 1}. ${findingText(finding, i)}</h3>
      ${findingDetails(finding, whole, hasLimits).map((line) => html`<p class="reason">${line}</p>`)}
      ${svgChart(chartOf(i, explanation))}
      <ul>${finding.worst.slice(0, WORST_SHOWN).map((each) => html`<li>${excursionText(each, search.unit)}, by ${each.vehicle}</li>`)}</ul></article>`,
    )}
    ${findings.length > 0 && map}
    <p class="lead">${closingText(explanation, hasLimits)}</p>${searchText(search).map((line) => html`<p class="quiet">${line}</p>`)}</section>`;
}

/** For the plot of places: the middle of a place, and where another finding's worst errors were. */
export const foundPlaces = ({ findings, search }: Explanation): FoundPlace[] =>
  findings.flatMap((finding, i) =>
    (finding.position ? [finding] : finding.worst).flatMap((each) =>
      each.position
        ? {
            position: each.position,
            number: i + 1,
            words: `Finding ${i + 1}: ${"error" in each ? excursionText(each, search.unit) : conditionText(finding)}`,
          }
        : [],
    ),
  );
