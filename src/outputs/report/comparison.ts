import type { Side } from "../../comparison/blocks.js";
import type { Look } from "../../comparison/looks.js";
import type { Comparison, ComparisonVerdict } from "../../comparison/result.js";
import type { Provenance } from "../../model/provenance.js";
import {
  answerOf,
  comparisonConclusion,
  comparisonConditionLines,
  designText,
  RATIO_HEADER,
  ratioLegend,
  ratioRows,
} from "../comparison.js";
import { lookText } from "../look.js";
import { documentOf } from "../view/document.js";
import { type Html, html } from "../view/html.js";
import { excursionText } from "../words.js";
import { inputSection, pageHeading, settingSection, skippedSection, verdictBanner, warningList } from "./provenance.js";
import { caveatSection, OF_COMPARISONS, signatureSection } from "./sign-off.js";
import { svgChart } from "./svg-chart.js";
import { TAIL_AXIS, type Tail, tailPoints } from "./tails.js";

type Tails = Record<Side, Tail>;

export interface ComparisonReport extends Provenance {
  verdict: ComparisonVerdict;
  comparisons: Comparison[];
  look?: Look;
  /** For each of those. */
  tails: Tails[];
  maxRatio: number;
  confidence: number;
  warnings: string[];
  skipped: string[];
}

const COLOURS: Record<ComparisonVerdict, string> = { worse: "exceeded", undecided: "unknown", "no-worse": "within" };

function sectionOf(comparison: Comparison, tails: Tails, maxRatio: number): Html {
  const { axis, unit, baseline, candidate, verdict, decidedIn, worst } = comparison;
  const { answer, reasons } = answerOf(comparison);
  const chart = svgChart({
    title: decidedIn === null ? "The two tails." : `The two tails for ${decidedIn}, which decided it.`,
    note: "How large an error comes once in so much driving, on the same mix of contexts. The far right rests on single errors.",
    x: TAIL_AXIS,
    y: { label: `error (${unit})`, log: true },
    series: [
      { label: baseline, kind: "estimate", points: tailPoints(tails.baseline) },
      { label: `${maxRatio} times that`, kind: "guide", points: tailPoints(tails.baseline, maxRatio) },
      { label: candidate, kind: "upper", points: tailPoints(tails.candidate) },
    ],
  });
  return html`<section><h2>${axis} <span class="badge ${COLOURS[verdict]}">${verdict}</span></h2>
    <p class="lead">${answer}</p>${reasons.map(({ message }) => html`<p class="reason">${message}</p>`)}
    <p>${designText(comparison)}</p>${chart}
    <table><thead><tr>${RATIO_HEADER.map((name) => html`<th>${name}</th>`)}</tr></thead>
    <tbody>${ratioRows(comparison).map((row) => html`<tr>${row.map((cell) => html`<td class="text">${cell}</td>`)}</tr>`)}</tbody></table>
    <h3>The worst excursions of ${candidate}</h3>
    <ol>${worst.map((each) => html`<li>${excursionText(each, unit)}, by ${each.vehicle}</li>`)}</ol></section>`;
}

/** One file that loads nothing and needs no script. */
export function renderComparison(content: ComparisonReport): string {
  const { comparisons, tails, maxRatio, warnings } = content;
  const title = `${content.settings.candidate} against ${content.settings.baseline}`;
  const verdict = comparisonConclusion(content.verdict, comparisons);
  const body = html`<header><h1>${title}</h1>
    ${pageHeading(content)}${verdictBanner(verdict, COLOURS[content.verdict])}${warningList(content, warnings)}${content.look ? html`<p id="look">${lookText(content.look)}</p>` : ""}
    <p class="quiet">${ratioLegend(maxRatio, content.confidence)} That holds ${content.look ? "over all the looks together" : "for one look at the data"}, and says nothing of any safety limit.</p>
    <p>No worse needs all of these:</p><ul>${comparisonConditionLines(comparisons).map((line) => html`<li>${line}</li>`)}</ul></header>
    ${comparisons.map((each, i) => sectionOf(each, tails[i], maxRatio))}
    ${skippedSection(content.skipped)}${inputSection(content)}${caveatSection(OF_COMPARISONS)}${settingSection(content)}${signatureSection(verdict)}`;
  return documentOf(title, body, "static");
}
