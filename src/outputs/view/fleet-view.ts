import { PLACE_METRES } from "../../model/sample-batch.js";
import { streamId, VERDICTS, type Verdict } from "../../model/stream.js";
import { changeText } from "../alert-text.js";
import { sized, standing, streamName } from "../words.js";
import { DOWNLOADS, type Place } from "./excursions.js";
import { type Html, html } from "./html.js";
import type { Overview } from "./overview.js";
import { badge, fleetHeader, placeButton } from "./stream-view.js";

const MEANINGS: Record<Verdict, string> = {
  exceeded: "Vehicles known to be past a limit",
  "at-risk": "Vehicles not clear of it, even with no margin",
  unknown: "Vehicles not shown to meet a limit, or with none",
  within: "Vehicles shown to be under their limits",
};

/** What the client fills in, on the live page and in the report. `more` goes under the table. */
export const fleetLayout = (
  more: Html,
  isLive = false,
): Html => html`<div id="banners"><p id="trouble" role="alert"></p><p id="held" role="status"></p></div>
  <div role="region" aria-label="Summary"><p id="headline"></p><div id="counts"></div></div>
  <main><div><section id="releases" hidden></section>
    <section id="fleet"><h2>Fleet <span class="quiet">vehicles, then pools. Choose one to open it.</span></h2>
      <input id="search" type="search" aria-label="Filter the vehicles" placeholder="Filter by name, release, axis or verdict">
      <div class="rows"><table><thead id="columns">${fleetHeader(isLive)}</thead><tbody id="rows"></tbody></table></div>
      <p id="shown" class="quiet" role="status"></p><div id="pager" hidden><button id="previous">Previous</button>
      <label>Page <input id="page" type="number" min="1"></label><span id="pages"></span><button id="next">Next</button></div>
      <p><a href="api/verdicts.csv" download="verdicts.csv">Download all verdicts</a></p></section>${more}
  </div><div>
    <section id="detail" aria-label="The chosen stream" hidden><div id="stream"></div>
      <div id="charts">${Array(5).fill(html`<figure></figure>`)}</div><div id="levels"></div>
 <details id="fold"><summary>Details of the fit</summary><div id="fit"></div></details></section>
    <section id="where"><h2>Where the worst excursions happened</h2><p id="marked" class="lead" role="status"></p>
      <figure id="map"></figure><div id="places"></div>
      <p id="downloads">These vehicles' worst excursions: ${DOWNLOADS.map(({ label, name }) => html`<a href="api/${name}" download="${name}">${label}</a> `)}</p></section>
  </div></main>`;

export const tiles = (counts: Overview["counts"]): Html =>
  html`${VERDICTS.map(
    (verdict) =>
      html`<div><strong class="${counts[verdict] > 0 ? verdict : "quiet"}">${counts[verdict].toLocaleString("en-US")}</strong>${badge(verdict)}<p class="quiet wide">${MEANINGS[verdict]}</p></div>`,
  )}`;

export function placeList(places: Place[], hasPositions: boolean): Html {
  if (!hasPositions) return html`<p class="quiet">No excursion has a position.</p>`;
  if (places.length === 0)
    return html`<p class="quiet">Among these, no two vehicles had one of their worst errors within ${PLACE_METRES} m of each other.</p>`;
  const rows = places.map(
    ({ largest, vehicles }) =>
      html`<tr><td>${placeButton(largest)}</td><td class="number">${sized(largest.error, largest.unit, largest.limit)}</td><td>${vehicles.length}: ${vehicles.slice(0, 5).join(", ")}${vehicles.length > 5 && ", …"}</td></tr>`,
  );
  return html`<h3>Places where several vehicles had their worst errors</h3>
    <p class="quiet">Whether or not near a limit. A depot or a busy street collects some by chance; <code>analyze --explain</code> allows for that.</p>
    <table><thead><tr><th>Within ${PLACE_METRES} m of</th><th class="number">Largest</th><th>Vehicles</th></tr></thead><tbody>${rows}</tbody></table>`;
}

export function alertList(alerts: NonNullable<Overview["alerts"]>, addressOf: (id: string) => string): Html {
  const entries = alerts.map(({ at, alert }) => {
    const level = alert.levels.find(({ period }) => period === alert.period) ?? alert.levels[0];
    return html`<li><span class="quiet">${new Date(at).toLocaleString()}</span> <a href="${addressOf(streamId(alert))}"><strong>${streamName(alert)}</strong> ${alert.axis}</a> ${badge(alert.verdict)} ${standing(alert, level)} <span class="quiet">${changeText(alert, level)}</span></li>`;
  });
  return entries.length > 0 ? html`${entries}` : html`<li class="quiet">None.</li>`;
}
