// The live page's script. It runs in the browser.
import { streamId, VERDICTS, type Verdict } from "../../model/stream.js";
import { type Html, html } from "../view/html.js";
import type { StreamDetail } from "../view/plots.js";
import { badge, fleetRow, streamView } from "../view/stream-view.js";
import { standing, streamName } from "../words.js";
import type { Overview } from "./overview.js";

const REFRESH_MS = 2000;
const MEANINGS: Record<Verdict, string> = {
  exceeded: "Vehicles known to be past a limit",
  "at-risk": "Vehicles whose bound is not clear of it",
  unknown: "Vehicles with no trusted bound, or no limit",
  within: "Vehicles shown to be under their limits",
};

const element = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;
const search = element("search") as HTMLInputElement;
const drawn = new Map<string, string>();
/** Until someone chooses a stream, the riskiest is shown. */
let chosen: string | null = null;
let round = 0;

const buttons = (): HTMLButtonElement[] => [...element("rows").querySelectorAll("button")];

/** Redraws a part if it has changed, and leaves the keyboard on the stream where it was. */
function show(id: string, { text }: Html): void {
  if (drawn.get(id) === text) return;
  drawn.set(id, text);
  const focused = element(id).contains(document.activeElement)
    ? (document.activeElement as HTMLButtonElement).value
    : null;
  element(id).innerHTML = text;
  if (focused !== null)
    buttons()
      .find(({ value }) => value === focused)
      ?.focus({ preventScroll: true });
}

async function get<T>(path: string, query: Record<string, string>): Promise<T> {
  const response = await fetch(`page/${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(15_000) });
  if (!response.ok) throw new Error(`status ${response.status}`);
  return response.json();
}

function showOverview({ counts, streams, matches, alerts }: Overview, current: string | null): void {
  const tile = (verdict: Verdict): Html =>
    html`<div><strong class="${counts[verdict] > 0 ? verdict : "quiet"}">${counts[verdict].toLocaleString("en-US")}</strong>${badge(verdict)}<p class="quiet">${MEANINGS[verdict]}</p></div>`;
  const link = (name: Html, id: string): Html =>
    html`<button value="${id}" ${id === current && html`aria-current="true"`}>${name}</button>`;
  const entries = alerts.map(({ at, alert }) => {
    const level = alert.levels.find(({ period }) => period === alert.period) ?? alert.levels[0];
    return html`<li><span class="quiet">${new Date(at).toLocaleTimeString()}</span> <strong>${streamName(alert)}</strong> ${badge(alert.verdict)} ${standing(alert, level)}</li>`;
  });
  show("counts", html`${VERDICTS.map(tile)}`);
  show("rows", html`${streams.map((stream) => fleetRow(stream, link))}`);
  show(
    "shown",
    html`${streams.length} of ${matches.toLocaleString("en-US")} streams. A bound in brackets is not trusted.`,
  );
  show(
    "alerts",
    entries.length > 0 ? html`${entries}` : html`<li class="quiet">None since this instance started.</li>`,
  );
}

async function refresh(): Promise<void> {
  const own = ++round;
  try {
    const overview = await get<Overview>("overview", { search: search.value });
    if (own !== round) return;
    const current = chosen ?? (overview.streams.length > 0 ? streamId(overview.streams[0]) : null);
    showOverview(overview, current);
    show("trouble", html``);
    if (current === null) return;
    const detail = await get<StreamDetail | null>("stream", { id: current });
    if (own === round)
      show("detail", detail ? streamView(detail) : html`<p class="empty">This instance no longer has that stream.</p>`);
  } catch {
    show("trouble", html`The service does not answer. What is shown here may be out of date.`);
  }
}

search.addEventListener("input", refresh);
element("rows").addEventListener("click", async ({ target }) => {
  chosen = (target as Element).closest("tr")?.querySelector("button")?.value ?? chosen;
  await refresh();
  // On a narrow screen the detail lies below the table.
  if (element("detail").getBoundingClientRect().top > innerHeight) element("detail").scrollIntoView();
});
element("fleet").addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step === undefined) return;
  event.preventDefault();
  const stops = [search, ...buttons()];
  stops[stops.indexOf(document.activeElement as HTMLButtonElement) + step]?.focus();
});

for (;;) {
  await refresh();
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
