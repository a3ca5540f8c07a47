import { type LevelResult, type StreamResult, streamId, type Verdict } from "../../model/stream.js";
import { decidingLevel, judgedUpper } from "../risk.js";
import { duration, figure, metres, standing, streamName } from "../words.js";
import { renderChart } from "./chart.js";
import { type Html, html } from "./html.js";
import { chartsOf, type StreamDetail } from "./plots.js";

/** A verdict is always shown by a sign and a word, so that colour is never the only cue. */
const BADGES: Record<Verdict, string> = {
  exceeded: "✖ Exceeded",
  "at-risk": "▲ At risk",
  unknown: "? Unknown",
  within: "✔ Within",
};

export const badge = (verdict: Verdict): Html => html`<span class="badge ${verdict}">${BADGES[verdict]}</span>`;

const levelBadge = ({ limit, verdict }: LevelResult): Html =>
  limit === null ? html`<span class="quiet">No limit</span>` : badge(verdict);

function boundOf({ status }: StreamResult, upper: number | null): string {
  if (status === "ok" || upper === null) return metres(upper);
  return upper > 1000 ? "(> 1 km)" : `(${metres(upper)})`;
}

export const FLEET_HEADER = html`<tr><th>Stream</th><th>Verdict</th><th class="number">Bound</th><th class="number">Limit</th><th class="wide">Why</th></tr>`;

/** One stream in a fleet's table. `link` wraps its name. */
export function fleetRow(stream: StreamResult, link: (name: Html, id: string) => Html): Html {
  const level = decidingLevel(stream);
  const name = html`${streamName(stream)}${stream.axis !== "horizontal" && html` <span class="quiet">${stream.axis}</span>`}`;
  return html`<tr><th scope="row">${link(name, streamId(stream))}</th><td>${levelBadge(level)}</td>
    <td class="number">${boundOf(stream, judgedUpper(level))}</td><td class="number">${metres(level.limit)}</td>
    <td class="wide">${standing(stream, level).replace(/(?<=\.) .*/, "")}</td></tr>`;
}

const levelRow = (stream: StreamResult, level: LevelResult): Html =>
  html`<tr><th scope="row" class="period">${level.period}</th><td class="number wide">${figure(level.extrapolation)}×</td>
    <td class="number">${boundOf(stream, level.upper)}</td><td class="number wide">${boundOf(stream, level.excursion.upper)}</td>
    <td class="number">${metres(level.limit)}${level.counts === "excursions" && " on excursions"}</td><td>${levelBadge(level)}</td></tr>`;

export function streamView(detail: StreamDetail): Html {
  const { result } = detail;
  const { model } = result;
  const level = decidingLevel(result);
  const lead = standing(result, level);
  const facts = [
    `${result.samples.toLocaleString("en-US")} samples${result.drivingSeconds === null ? "" : ` in ${duration(result.drivingSeconds)}`}`,
    result.skipped > 0 && `${result.skipped.toLocaleString("en-US")} skipped`,
    `largest ${metres(result.largest)}`,
    model && `shape ${model.shape.toFixed(2)}`,
    model && `extremal index ${figure(model.extremalIndex)}`,
    `${result.method}, ${result.status}`,
  ];
  return html`<h2>${streamName(result)} <span class="quiet">${result.axis}</span> ${levelBadge(level)}</h2>
    <p class="lead">${lead}</p>
    ${result.reasons.filter(({ message }) => message !== lead).map(({ message }) => html`<p class="reason">${message}</p>`)}
    <p class="quiet">${facts.filter(Boolean).join(" · ")}</p>
    <div class="charts">${chartsOf(detail).map(renderChart)}</div>
    <table><thead><tr><th>Period</th><th class="number wide">Of the data</th><th class="number">Bound</th><th class="number wide">Excursion bound</th>
      <th class="number">Limit</th><th>Verdict</th></tr></thead><tbody>${result.levels.map((each) => levelRow(result, each))}</tbody></table>`;
}
