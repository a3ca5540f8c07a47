import { positionText, timeText } from "../../model/account.js";
import {
  CONDITION_NAMES,
  CONDITIONS,
  type Conditions,
  judgedBound,
  type LevelResult,
  type StreamResult,
  streamId,
  type Verdict,
} from "../../model/stream.js";
import { decidingLevel } from "../risk.js";
import {
  accountLine,
  ageText,
  boundText,
  briefStanding,
  driven,
  figure,
  limitText,
  nextStep,
  onRelease,
  percentileText,
  shorterPeriodLines,
  sized,
  standing,
  streamName,
  VERDICT_WORDS,
} from "../words.js";
import type { Marked } from "./excursions.js";
import { type Html, html } from "./html.js";
import type { StreamDetail } from "./plots.js";
import { isQuiet } from "./rows.js";
import type { Member } from "./selection.js";

/** A verdict is always shown by a sign and a word, so that colour is never the only cue. */
const SIGNS: Record<Verdict, string> = { exceeded: "✖", "at-risk": "▲", unknown: "?", within: "✔" };

export const badge = (verdict: Verdict): Html =>
  html`<span class="badge ${verdict}">${SIGNS[verdict]} ${VERDICT_WORDS[verdict]}</span>`;

export const levelBadge = ({ limit, verdict }: LevelResult): Html =>
  limit === null ? html`<span class="quiet">No limit</span>` : badge(verdict);

export const fleetHeader = (isLive: boolean): Html =>
  html`<tr><th><button value="name">Vehicle</button></th><th aria-sort="descending"><button value="verdict">Verdict</button></th>
  <th class="number"><button value="bound" title="With its margin: Within needs it to be under the limit">Bound</button></th><th class="number"><button value="limit">Limit</button></th>
  <th class="number"><button value="worst">Worst</button></th>${isLive && html`<th class="age"><button value="age">Last sample</button></th>`}<th class="wide why">Why</th></tr>`;

const lastSample = (age: number | null): Html =>
  age === null
    ? html`-`
    : isQuiet(age)
      ? html`<strong class="at-risk">Quiet for ${ageText(age)}</strong>`
      : html`${ageText(age)} ago`;

const boundBeside = (stream: StreamResult, level: LevelResult, which: "upper" | "upperWithMargin"): string =>
  boundText(stream, judgedBound(level), which, (value) => sized(value, stream.unit, level.limit));

/** A link to each stream of a row. That in bold is the riskiest, whose figures the row shows. */
export function memberLinks(members: Member[], addressOf: (id: string) => string, chosen: string | null): Html {
  const [lead] = members;
  const hasReleases = members.some(({ release }) => release !== lead.release);
  const links = [...members]
    .sort((a, b) => a.id.localeCompare(b.id))
    .map(({ id, axis, release, verdict, limit }) => {
      const [name, words] = [
        axis + (hasReleases ? onRelease(release) : ""),
        limit === null ? "No limit" : VERDICT_WORDS[verdict],
      ];
      return html`<a href="${addressOf(id)}" tabindex="-1" class="${verdict}${id === lead.id && " first"}" title="${words}" aria-label="${name}: ${words}" ${id === chosen && html`aria-current="true"`}>${limit !== null && `${SIGNS[verdict]} `}${name}</a>`;
    });
  return html`<div class="axes">${links}</div>`;
}

/** A row of a fleet's table, by its riskiest stream. `link` wraps its name, and `axes` go under that. */
export function fleetRow(
  stream: StreamResult,
  link: (name: Html, id: string) => Html,
  { axes, age, nowOn }: { axes?: Html; age?: number | null; nowOn?: string } = {},
): Html {
  const level = decidingLevel(stream);
  const name = html`${streamName(stream)}${!axes && stream.axis !== "horizontal" && html` <span class="quiet">${stream.axis}</span>`}`;
  return html`<tr><th scope="row">${link(name, streamId(stream))}${axes}</th><td>${levelBadge(level)}</td>
    <td class="number">${boundBeside(stream, level, "upperWithMargin")}</td><td class="number">${limitText(level.limit, stream.unit)}</td>
    <td class="number">${sized(stream.largest, stream.unit, level.limit)}</td>${age !== undefined && html`<td class="age">${nowOn === undefined ? lastSample(age) : `Now on ${nowOn}`}</td>`}<td class="wide why">${briefStanding(stream, level)}</td></tr>`;
}

const levelRow = (stream: StreamResult, level: LevelResult): Html =>
  html`<tr><th scope="row" class="period">${level.period}</th><td class="number wide">${figure(level.extrapolation)}×</td>
    <td class="number">${boundBeside(stream, level, "upperWithMargin")}</td><td class="number wide">${boundBeside(stream, level, "upper")}</td>
    <td class="number wide">${boundText(stream, level.excursion, "upperWithMargin")}</td>
    <td class="number">${limitText(level.limit, stream.unit)}${level.counts === "excursions" && " on excursions"}</td><td>${levelBadge(level)}</td></tr>`;

/** The client marks the excursion in the button's value on the map. */
export const placeButton = (excursion: Marked): Html =>
  html`<button value="${JSON.stringify(excursion)}" title="Show it, with an address to share">${excursion.position === null ? "Link" : positionText(excursion.position)}</button>`;

function worstTable({ worst, vehicle, unit }: StreamResult, { limit }: LevelResult): Html {
  if (worst.length === 0) return html``;
  const rows = worst.map(
    (each) =>
      html`<tr><td class="number">${sized(each.error, unit, limit)}${each.boxAxis && html`<br>${each.boxAxis}`}</td><td>${timeText(each) ?? "-"}</td><td>${placeButton({ ...each, unit, limit })}</td>${vehicle === null && html`<td>${each.vehicle}</td>`}
      <td class="number wide">${each.seconds === null ? "-" : `${figure(each.seconds)} s`}</td><td class="wide">${each.context ?? "-"}</td></tr>`,
  );
  return html`<h3>Worst excursions</h3><table id="worst"><thead><tr><th class="number">Error</th><th>When</th><th>Where</th>${vehicle === null && html`<th>Vehicle</th>`}
    <th class="number wide">For</th><th class="wide">Context</th></tr></thead><tbody>${rows}</tbody></table>`;
}

const conditionList = (conditions: Conditions): Html =>
  html`<p class="conditions">${CONDITION_NAMES.map((name) => html`<span class="${conditions[name] ? "within" : "unknown"}" title="${CONDITIONS[name]}">${conditions[name] ? "✔" : "✖ not"} ${name}</span> `)}</p>`;

export function streamView(detail: StreamDetail): Html {
  const { result } = detail;

  const level = decidingLevel(result);
  const lead = standing(result, level);
  const facts = [
    `${result.samples.toLocaleString("en-US")} samples${result.drivingSeconds === null ? "" : ` in ${driven(result)}`}`,
    result.skipped > 0 && `${result.skipped.toLocaleString("en-US")} skipped`,
    `largest ${sized(result.largest, result.unit, level.limit)}`,
  ];
  return html`<h2>${streamName(result)} <span class="quiet">${result.axis}</span> ${levelBadge(level)}</h2>
    ${typeof detail.age === "number" && html`<p>Last sample: ${lastSample(detail.age)}</p>`}
    <p class="lead">${lead} <strong>${nextStep(result, level)}</strong></p>
    ${shorterPeriodLines(result).map((line) => html`<p>${line}</p>`)}
    ${result.reasons.filter(({ message }) => !lead.includes(message)).map(({ message }) => html`<p class="reason">${message}</p>`)}
    ${level.limit !== null && conditionList(level.conditions)}
  <p class="quiet">${facts.filter(Boolean).join(" · ")}</p>
  <p>${percentileText(result)}</p>
  <p class="quiet">${accountLine(result.account)}</p>
    ${result.excluded.map(({ vehicle, from, to, why }) => html`<p class="reason">Excluded: ${vehicle} from ${from} to ${to} (${why}).</p>`)}
    ${worstTable(result, level)}
    ${detail.diagnostics === null && html`<p class="quiet">This stream has no plots. ${result.reasons[0]?.code === "release-retired" ? "This is its last result." : "A report has them for the pooled streams and the riskiest vehicles."}</p>`}`;
}

/** The figures that only a reader of the methods needs. */
export function fitFacts(result: StreamResult): Html {
  const { model, method, status } = result;
  const rate = status === "ok" ? decidingLevel(result).limitRate?.upper : null;
  return html`<ul><li>Method: ${method}. Status: ${status}.</li>
    ${typeof rate === "number" && html`<li>The limit is passed at most ${figure(rate)} times an hour.</li>`}
    ${model && html`<li>Shape: ${model.shape.toFixed(2)}. Above 0, errors far beyond the usual are likelier.</li>`}
    ${model?.extremalIndex && html`<li>Extremal index: ${figure(model.extremalIndex)}. It is one over the samples in a run of large errors.</li>`}</ul>`;
}

export const levelTable = (result: StreamResult): Html =>
  html`<table><thead><tr><th>Period</th><th class="number wide">Of the data</th><th class="number">Bound</th><th class="number wide">If driving stays<br>like this</th><th class="number wide">Excursion bound</th>
      <th class="number">Limit</th><th>Verdict</th></tr></thead><tbody>${result.levels.map((each) => levelRow(result, each))}</tbody></table>`;
