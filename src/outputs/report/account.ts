import { outageText, shareText } from "../../model/account.js";
import type { StreamResult } from "../../model/stream.js";
import { type Html, html } from "../view/html.js";
import { ACCOUNT_KINDS, count, duration, streamName } from "../words.js";

const MOST_ROWS = 50;

function accountRow(stream: StreamResult): Html {
  const { account, axis, skipped, vehicle } = stream;
  const { measuredShare, longestOutage } = account;
  const cells = [
    ...ACCOUNT_KINDS.map((kind) => duration(account[`${kind}Seconds`])),
    measuredShare === null ? "-" : shareText(measuredShare),
    count(skipped),
  ];
  return html`<tr><th scope="row">${streamName(stream)}</th><td>${axis}</td>${cells.map((cell) => html`<td class="number">${cell}</td>`)}<td>${longestOutage ? outageText(longestOutage, vehicle === null) : "-"}</td></tr>`;
}

/** Where each stream's time went, the least measured first; and then what became of rows that were not used as they came. */
export function accountSection(streams: StreamResult[], skipped: string[]): Html {
  const ranked = streams.toSorted((a, b) => (a.account.measuredShare ?? 0) - (b.account.measuredShare ?? 0));
  const headings = ["Measured", "Unmeasured", "Standing", "Excluded", "Off", "Share", "Invalid samples"];
  return html`<section id="account"><h2>The account of time</h2>
    <p class="quiet">Only measured time, which is driving with a valid error, counts towards a bound. Unmeasured time is driving with none, and the share is the measured part of the two.</p>
    <table class="results"><thead><tr><th>Stream</th><th>Axis</th>${headings.map((heading) => html`<th class="number">${heading}</th>`)}<th>Longest outage</th></tr></thead>
    <tbody>${ranked.slice(0, MOST_ROWS).map(accountRow)}</tbody></table>
    ${ranked.length > MOST_ROWS && html`<p>The other ${count(ranked.length - MOST_ROWS)} streams have no lower a share.</p>`}${skipped.map((line) => html`<p>${line}</p>`)}</section>`;
}
