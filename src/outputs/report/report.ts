import type { Explanation } from "../../causes/finding.js";
import type { Provenance } from "../../model/provenance.js";
import { type StreamResult, streamId } from "../../model/stream.js";
import type { Overall } from "../../verdicts/overall.js";
import { documentOf } from "../view/document.js";
import { fleetLayout } from "../view/fleet-view.js";
import { type Html, html } from "../view/html.js";
import type { StreamDetail } from "../view/plots.js";
import { conclusion, duration, figure, onRelease } from "../words.js";
import { accountSection } from "./account.js";
import { basisSection } from "./basis.js";
import type { ErrorStatistics } from "./error-statistics.js";
import { findingsSection, foundPlaces } from "./findings.js";
import { inputSection, pageHeading, settingSection, verdictBanner, warningList } from "./provenance.js";
import { resultTable } from "./result-table.js";
import type { Route } from "./route.js";
import { caveatSection, OF_BOUNDS, signatureSection } from "./sign-off.js";
import type { StanfordDiagram } from "./stanford.js";
import { placePlot, plotSection } from "./stream-plots.js";

export interface ReportContent extends Provenance, Overall {
  hasLimits: boolean;
  /** The first that is watched. */
  axis: string;
  /** Riskiest vehicles first, and then the pooled streams. */
  streams: StreamResult[];
  /** Those of the streams that get plots. */
  details: StreamDetail[];
  statistics: ErrorStatistics;
  /** What was not used, or was mended, in sentences. */
  skipped: string[];
  /** Doubts about names and rules. */
  warnings: string[];
  diagram: StanfordDiagram;
  route: Route;
  explanation: Explanation | null;
}

/** So many fit across a sheet of paper. */
const COLUMNS_A_TABLE = 6;

const row = (label: string, cells: string[]): Html =>
  html`<tr><th scope="row">${label}</th>${cells.map((cell) => html`<td class="number">${cell}</td>`)}</tr>`;

/** Tables 5.1 and 5.2 of Dkengne Sielenou and Girard (2022), with a column for all driving and one for each context. */
function contextTables(content: ReportContent): Html[] {
  const { details, streams, axis } = content;
  const vehiclesOn = (release: string | null): number =>
    streams.filter((stream) => stream.axis === axis && stream.vehicle !== null && stream.release === release).length;
  const columns = details
    .filter(
      ({ result }) =>
        result.axis === axis && result.group === null && (result.vehicle === null || vehiclesOn(result.release) === 1),
    )
    .sort(
      (a, b) =>
        (a.result.context ?? "").localeCompare(b.result.context ?? "") ||
        (a.result.release ?? "").localeCompare(b.result.release ?? "", "en", { numeric: true }),
    );
  return Array.from({ length: Math.ceil(columns.length / COLUMNS_A_TABLE) }, (_, i) =>
    contextTable(columns.slice(i * COLUMNS_A_TABLE, (i + 1) * COLUMNS_A_TABLE), content),
  );
}

function contextTable(columns: StreamDetail[], { statistics, axis }: ReportContent): Html {
  const of = (label: string, cell: (detail: StreamDetail) => string): Html => row(label, columns.map(cell));
  const figures = columns.map(
    ({ result }) =>
      (axis === "horizontal" && statistics.byRelease.get(result.release)?.get(result.context)?.figures()) || {},
  );
  const finite = (value: number | undefined): string => figure(Number.isFinite(value) ? (value as number) : null);
  const fitted = {
    Shape: "shape",
    Scale: "scale",
    Location: "location",
    "Block size": "blockSize",
    "Extremal index": "extremalIndex",
  } as const;
  const bound = (power: number): Html =>
    of(`Bound for ${(10 ** power).toLocaleString("en-US")} T`, ({ result, diagnostics }) =>
      result.status === "ok" ? figure(diagnostics?.multiples[power] ?? null) : "-",
    );
  return html`<table class="contexts"><thead><tr><th></th>${columns.map(({ result }) => html`<th class="number text">${result.context ?? "All driving"}${onRelease(result.release)}</th>`)}</tr></thead><tbody>
    ${of("Samples", ({ result }) => result.samples.toLocaleString("en-US"))}
    ${Object.keys(figures[0] ?? {}).map((label) =>
      row(
        label,
        figures.map((each) => finite(each[label])),
      ),
    )}
    ${Object.entries(fitted).map(([label, key]) => of(label, ({ result }) => finite(result.model?.[key]).replace(/\.0$/, "")))}
    ${of("Threshold", ({ diagnostics }) => figure(diagnostics?.threshold ?? null))}
    ${of("Status", ({ result }) => result.status)}
    ${of("Driving time, T", ({ result }) => duration(result.drivingSeconds))}
    ${[0, 1, 2, 3, 4, 5].map(bound)}</tbody></table>`;
}

/** One file that loads nothing, fit to attach to a safety review. */
export function renderReport(content: ReportContent): string {
  const { streams, details, warnings, axis, explanation } = content;
  const verdict = conclusion(content, content.hasLimits);
  const found = explanation ? foundPlaces(explanation) : undefined;
  const route = content.route.series(streams.find((stream) => stream.axis === content.route.axis)?.unit ?? "m");
  const map = placePlot(streams, { found, route });
  const body = html`<header><h1>Localization error bounds</h1>${pageHeading(content)}
    ${verdictBanner(verdict, content.verdict)}${warningList(content, warnings)}
    <p class="quiet">A bound is an upper limit on the error that one sample in a period exceeds. It is not a maximum.
    It includes a margin for reaching beyond the recording. The lower figure beside it holds if driving stays like this, and decides <em>At risk</em>.
    Only <em>Within</em> says that a limit is met: the bound, with its margin, is under it.</p></header>
    ${basisSection(streams, content.settings, content.hasLimits ? content.conditions : null)}${explanation && findingsSection(explanation, content.hasLimits, map)}
    <div class="interactive">${fleetLayout(html``)}</div>
    ${content.diagram.render()}${accountSection(streams, content.skipped)}${inputSection(content)}${caveatSection(OF_BOUNDS)}
    ${resultTable(streams)}${plotSection(streams, details)}${map.text !== "" && !found?.length && html`<section id="printed-places" class="static whole"><h2>Where the worst excursions happened</h2>${map}</section>`}
    <section><h2>By context <span class="quiet">${axis} (${streams.find((stream) => stream.axis === axis)?.unit})</span></h2>
      <p class="quiet">These bounds have no margin: they hold if driving stays like this.</p>${contextTables(content)}</section>
    ${settingSection(content)}${signatureSection(verdict)}`;
  const plots = Object.fromEntries(details.map(({ result, ...rest }) => [streamId(result), rest]));
  return documentOf("Localization error bounds", body, {
    streams,
    plots,
    found,
    route,
    input: content.inputs.map(({ file }) => file),
    doubts: content.reasons.map(({ message }) => message),
  });
}
