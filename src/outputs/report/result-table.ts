import { judgedBound, type StreamResult } from "../../model/stream.js";
import { type Html, html } from "../view/html.js";
import { levelBadge } from "../view/stream-view.js";
import { boundText, count, duration, figure, limitText, shorterPeriodLines, sized, streamName } from "../words.js";

/** All that qualifies a stream's result, in sentences. */
export const notesOn = ({ reasons, excluded, skipped, explainedBy }: StreamResult): string[] => [
  ...reasons.map(({ message }) => message),
  ...excluded.map(({ vehicle, from, to, why }) => `Excluded: ${vehicle} from ${from} to ${to} (${why}).`),
  ...(skipped > 0 ? [`Samples with no valid value: ${count(skipped)}.`] : []),
  ...(explainedBy === null ? [] : [`It is ${explainedBy} that puts this pool over its limit.`]),
];

/** A row for every stream and period. A fleet's streams share many notes, so each is numbered and given once. */
export function resultTable(streams: StreamResult[]): Html {
  const numbers = new Map<string, number>();
  const numberOf = (note: string): number => numbers.get(note) ?? numbers.set(note, numbers.size + 1).size;
  const groups = streams.map((stream) => {
    const { levels, unit } = stream;
    const span = levels.length > 1 && html` rowspan="${levels.length}"`;
    const about = html`<th scope="rowgroup"${span}>${streamName(stream)}</th><td${span}>${stream.axis}</td><td class="number"${span}>${duration(stream.drivingSeconds)}${stream.drivenMeters !== null && html`<br>${figure(stream.drivenMeters / 1000)}&nbsp;km`}</td><td class="number"${span}>${sized(stream.percentiles?.p95 ?? null, unit)}</td><td class="number"${span}>${sized(stream.largest, unit)}</td>`;
    const notes = html`<td${span}>${[...notesOn(stream), ...shorterPeriodLines(stream)].map(numberOf).join(", ")}</td>`;
    return html`<tbody>${levels.map(
      (level, i) =>
        html`<tr>${i === 0 && about}<td>${level.period}${level.counts === "excursions" && " (excursions)"}</td><td class="number">${figure(level.extrapolation)}</td><td class="number">${boundText(stream, judgedBound(level), "upper")}</td><td class="number">${boundText(stream, judgedBound(level), "upperWithMargin")}</td><td class="number">${limitText(level.limit, unit)}</td><td>${levelBadge(level)}</td>${i === 0 && notes}</tr>`,
    )}</tbody>`;
  });
  return html`<section id="results" class="static"><h2>Every stream <span class="quiet">vehicles, riskiest first, and then pooled streams</span></h2>
    <p class="quiet">A stream is one vehicle, or a pool of them, on one axis. A bound in brackets is not trusted. The bound includes its margin, and Within needs it to be under the limit. Reach is how many times longer the period is than the driving behind the bound.</p>
    <table class="results"><thead><tr><th>Stream</th><th>Axis</th><th>Driving</th><th class="number">95% under</th><th class="number">Largest</th><th>Period</th><th class="number">Reach</th>
    <th class="number">If driving stays like this</th><th class="number">Bound</th><th class="number">Limit</th><th>Verdict</th><th>Notes</th></tr></thead>${groups}</table>
    ${numbers.size > 0 && html`<h3>Notes</h3><ol class="notes">${[...numbers.keys()].map((note) => html`<li>${note}</li>`)}</ol>`}</section>`;
}
