// The plots and worst excursions of the streams that matter, with no script.
import type { StreamResult } from "../../model/stream.js";
import { decidingLevel } from "../risk.js";
import type { Series } from "../view/chart-data.js";
import { excursionsOf, isLocated } from "../view/excursions.js";
import { type Html, html } from "../view/html.js";
import { type FoundPlace, mapOf } from "../view/map.js";
import { MOST_LOCATED, mappedAxes } from "../view/overview.js";
import { chartsOf, type StreamDetail } from "../view/plots.js";
import { rowOf } from "../view/rows.js";
import { levelBadge } from "../view/stream-view.js";
import { count, excursionText, nextStep, standing, streamName } from "../words.js";
import { notesOn } from "./result-table.js";
import { aspectOf, HALF_WIDTH, svgChart } from "./svg-chart.js";

/** How many streams of each kind are drawn: of a fleet, and of one vehicle. */
const MOST_OF_FLEET = { vehicles: 6, fleet: 7, contexts: 3 };
const MOST_OF_ONE = { vehicles: 30, fleet: 7, contexts: 30 };
/** So many excursions fit beside a plot. */
const WORST_BESIDE_PLOT = 5;

const MAP_SIZE = { width: 640, height: 340 };

const KINDS = [
  ["vehicles", "single vehicles", ({ vehicle }: StreamResult) => vehicle !== null],
  ["fleet", "the whole fleet", ({ vehicle, context }: StreamResult) => vehicle === null && context === null],
  ["contexts", "contexts", ({ context }: StreamResult) => context !== null],
] as const;

function streamPlots(detail: StreamDetail): Html {
  const { result } = detail;
  const level = decidingLevel(result);
  const lead = standing(result, level);
  const plots = chartsOf(detail).map((chart) => svgChart(chart, HALF_WIDTH));
  const worst = result.worst
    .slice(0, plots.length % 2 === 1 ? WORST_BESIDE_PLOT : undefined)
    .map(
      (each) => html`<li>${excursionText(each, result.unit)}${result.vehicle === null && `, by ${each.vehicle}`}</li>`,
    );
  return html`<article><h3>${streamName(result)}, ${result.axis}: ${levelBadge(level)}</h3>
    <p>${lead} ${level.limit !== null && nextStep(result, level)}</p>
    ${notesOn(result).map((note) => note !== lead && html`<p class="reason">${note}</p>`)}
    <div class="plots">${plots}
    ${worst.length > 0 && html`<div class="excursions"><strong>Worst excursions</strong><ol>${worst}</ol></div>`}</div></article>`;
}

/** `details` are of some of the `streams`, riskiest first. */
export function plotSection(streams: StreamResult[], details: StreamDetail[]): Html {
  const isFleet = new Set(streams.flatMap(({ vehicle }) => vehicle ?? [])).size > 1;
  const kinds = KINDS.map(([key, name, isOf]) => ({
    name,
    total: streams.filter(isOf).length,
    drawn: details.filter(({ result }) => isOf(result)).slice(0, (isFleet ? MOST_OF_FLEET : MOST_OF_ONE)[key]),
  })).filter(({ total }) => total > 0);
  const shares = kinds.map(({ name, total, drawn }) => `${drawn.length} of the ${count(total)} streams of ${name}`);
  const choice = kinds.every(({ total, drawn }) => drawn.length === total)
    ? "Every stream is drawn."
    : `The riskiest are drawn, by verdict and then by nearness to the limit: ${shares.join(", ")}. Streams with no limit come last, by their largest error.`;
  return html`<section id="plots" class="static"><h2>Plots and worst excursions</h2><p class="quiet">${choice}</p>
    ${kinds.map(({ drawn }) => drawn.map(streamPlots))}</section>`;
}

/** The plot of places, or nothing where there are no positions. */
export function placePlot(streams: StreamResult[], layers: { found?: FoundPlace[]; route: Series[] }): Html {
  const axes = mappedAxes(streams.map(rowOf));
  const located = excursionsOf(streams.filter(({ axis }) => axes.includes(axis))).filter(isLocated);
  const map = mapOf(located.slice(0, MOST_LOCATED), null, aspectOf(MAP_SIZE), layers);
  const numbers = layers.found?.length ? " A number is that of a finding." : "";
  return map === null
    ? html``
    : svgChart(
        {
          ...map,
          note: `Of each vehicle's worst excursions (${axes.join(", ")}), over the route, about to scale.${numbers}`,
        },
        MAP_SIZE,
      );
}
