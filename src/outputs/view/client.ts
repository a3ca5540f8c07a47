// The script of the live page and of the report. It runs in the browser.
import { streamId } from "../../model/stream.js";
import { count, excursionText } from "../words.js";
import { addressWith, currentPlace, goTo } from "./address.js";
import { CHART_HEIGHT, drawChart } from "./chart.js";
import type { Marked } from "./excursions.js";
import { alertList, placeList, tiles } from "./fleet-view.js";
import { type Html, html } from "./html.js";
import { mapOf } from "./map.js";
import type { Overview } from "./overview.js";
import { chartsOf, type StreamDetail } from "./plots.js";
import { releaseTable } from "./releases.js";
import { Refusal, type ReportData, reportSource, SERVICE } from "./source.js";
import { fitFacts, fleetRow, levelTable, memberLinks, streamView } from "./stream-view.js";

const REFRESH_MS = 2000;
/** A part waits for a press in silence, so never for long. */
const LONGEST_PRESS_MS = 10_000;
// Pixels of a chart that its axes take.
const AXIS_WIDTH = 100;
const AXIS_HEIGHT = 65;

const element = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;
const embedded = document.getElementById("data")?.textContent;
const report: ReportData | null = embedded ? JSON.parse(embedded) : null;
const source = report ? reportSource(report) : SERVICE;
const search = element("search") as HTMLInputElement;
const pageNumber = element("page") as HTMLInputElement;
const onlyStream = report?.streams.length === 1 ? streamId(report.streams[0]) : null;
const drawn = new Map<string, string>();
let chosen: string | null = null;
let marked: Marked | null = null;
let round = 0;
let pressedAt = -Infinity;
/** What the page last showed, and when it got that. */
let last: { overview: Overview; at: Date; subject: string } | undefined;
/** Whether a part may wait, which none does for a change that the reader asked for; and whether selected text holds one. */
let [mayHold, isHeld] = [false, false];

const controlsIn = (part: Element, kinds = "button, a"): HTMLElement[] => [
  ...part.querySelectorAll<HTMLElement>(kinds),
];
const identityOf = (control?: HTMLElement): unknown => control?.getAttribute("value") ?? control?.getAttribute("href");
const addressOfStream = (stream: string): string => addressWith({ stream, mark: null });

function hasSelection(part: Element): boolean {
  const selection = getSelection();
  return selection?.isCollapsed === false && selection.containsNode(part, true);
}

const isPressed = (part: Element): boolean =>
  part.matches(":active") && performance.now() - pressedAt < LONGEST_PRESS_MS;

/** Drawing a part again would drop the text that is selected in it, and a click or a drag that is under way. */
function mustWait(part: Element): boolean {
  if (!mayHold) return false;
  const isSelected = hasSelection(part);
  isHeld ||= isSelected;
  return isSelected || isPressed(part);
}

/** Redraws a part if it has changed, and leaves the keyboard where it was. An `urgent` part never waits. */
function show(id: string, { text }: Html, urgent = false): void {
  const part = element(id);
  if (drawn.get(id) === text || (!urgent && mustWait(part))) return;
  drawn.set(id, text);
  const focused = controlsIn(part).find((control) => control === document.activeElement);
  part.innerHTML = text;
  controlsIn(part)
    .find((control) => identityOf(control) === identityOf(focused))
    ?.focus({ preventScroll: true });
}

function showChart(slot: HTMLElement, chart: Parameters<typeof drawChart>[1], subject: string): void {
  if (!mustWait(slot)) drawChart(slot, chart, subject);
}

/** The table is one stop for Tab. The arrow keys move within it. */
function showTable({ streams, members, matches, page, pages }: Overview): void {
  const groups = streams.map((stream) => members[streamId(stream)]);
  const open = groups.findIndex((group) => group.some(({ id }) => id === chosen));
  const rows = streams.map((stream, i) => {
    const link = (name: Html, id: string): Html =>
      html`<button value="${id}" tabindex="${i === Math.max(0, open) ? 0 : -1}" ${i === open && html`aria-current="true"`}>${name}</button>`;
    const axes = groups[i].length > 1 ? memberLinks(groups[i], addressOfStream, chosen) : undefined;
    return fleetRow(stream, link, { axes, age: report ? undefined : groups[i][0].age, nowOn: groups[i][0].nowOn });
  });
  show("rows", html`${rows}`);
  show(
    "shown",
    html`${streams.length} of ${count(matches)} rows. A bound in brackets is not trusted. Each includes its margin.`,
  );
  element("pager").hidden = pages === 1;
  show("pages", html`of ${count(pages)}`);
  if (!mayHold || document.activeElement !== pageNumber) pageNumber.value = String(page);
  element("previous").toggleAttribute("disabled", page === 1);
  element("next").toggleAttribute("disabled", page === pages);
}

function showOverview(overview: Overview): void {
  const { headline, counts, located, places, alerts, releases } = overview;
  element("releases").hidden = releases.length === 0;
  show("releases", releaseTable(releases, addressOfStream));
  show("headline", html`${headline}`, true);
  show("counts", tiles(counts), true);
  showTable(overview);
  show("marked", html`${marked && `${marked.vehicle}: ${excursionText(marked, marked.unit, marked.limit)}`}`);
  show("places", placeList(places, located.length > 0));
  const aspect = (element("places").clientWidth - AXIS_WIDTH) / (CHART_HEIGHT - AXIS_HEIGHT);
  showChart(element("map"), mapOf(located, marked, aspect, report ?? {}), JSON.stringify(marked));
  if (alerts) show("alerts", alertList(alerts, addressOfStream));
}

function showDetail(detail: StreamDetail | null): void {
  element("detail").hidden = chosen === null;
  if (chosen === null) return;
  show(
    "stream",
    detail ? streamView(detail) : html`<p class="empty">That stream has gone, or its instance does not answer.</p>`,
  );
  show("levels", detail ? levelTable(detail.result) : html``);
  element("fold").hidden = detail === null;
  show("fit", detail ? fitFacts(detail.result) : html``);
  const list = detail ? chartsOf(detail) : [];
  for (const [i, slot] of element("charts").querySelectorAll("figure").entries())
    showChart(slot, list[i] ?? null, chosen);
}

function causeOf(error: unknown, wasAnswered: boolean): string {
  if (wasAnswered || report) return `The page cannot be drawn (${error}).`;
  if (error instanceof SyntaxError) return "The answer is not the service's.";
  if (!(error instanceof Refusal)) return "The service does not answer.";
  return error.status === 401
    ? "The service refuses the token (status 401). Reload to sign in."
    : `The service answers with status ${error.status}.`;
}

/** What a tab in the background can still show. */
function titleOf(isLost: boolean, counts?: Overview["counts"]): string {
  const alarms = [
    isLost && "⚠ No answer",
    counts?.exceeded && `✖ ${counts.exceeded} exceeded`,
    counts?.["at-risk"] && `▲ ${counts["at-risk"]} at risk`,
  ];
  return [...alarms, "tailbound"].filter(Boolean).join(" · ");
}

function showTrouble(cause: string | null): void {
  const since = last && `Not updated since ${last.at.toLocaleString()}, so what is shown may be out of date.`;
  show("trouble", html`${cause && [cause, " ", since]}`, true);
  document.body.classList.toggle("stale", cause !== null);
  if (!report) document.title = titleOf(cause !== null, last?.overview.counts);
  if (cause && last) show("headline", html`As of ${last.at.toLocaleTimeString()}: ${last.overview.headline}`, true);
}

/** With `findsRow`, the table is turned to the page that has the chosen stream. */
async function refresh(findsRow = false): Promise<void> {
  const own = ++round;
  const query = currentPlace();
  query.delete("mark");
  if (!findsRow) query.delete("stream");
  let wasAnswered = false;
  try {
    const [overview, detail] = await Promise.all([source.overview(query), chosen ? source.detail(chosen) : null]);
    if (own !== round) return;
    wasAnswered = true;
    const subject = JSON.stringify([location.hash, marked]);
    [mayHold, isHeld] = [!report && subject === last?.subject, false];
    showOverview(overview);
    showDetail(detail);
    last = { overview, at: new Date(), subject };
    show(
      "held",
      html`${isHeld && "The part with selected text is not updated. Click elsewhere to let it go on."}`,
      true,
    );
    showTrouble(null);
  } catch (error) {
    if (own === round) showTrouble(causeOf(error, wasAnswered));
  }
}

function reveal(id: string): void {
  const { top } = element(id).getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) element(id).scrollIntoView();
}

/** An address holds the whole excursion, so that it opens after that has left its stream's list. */
function markIn(place: URLSearchParams): Marked | null {
  try {
    const mark = JSON.parse(place.get("mark") ?? "");
    return excursionText(mark, mark.unit) ? mark : null;
  } catch {
    return null;
  }
}

/** Scrolls the table alone, so that the page stays where it is. */
function revealRow(): void {
  const [table, row] = [element("rows").closest(".rows"), element("rows").querySelector("tr:has([aria-current])")];
  if (!table || !row) return;
  const [frame, own] = [table.getBoundingClientRect(), row.getBoundingClientRect()];
  if (own.top < frame.top || own.bottom > frame.bottom) table.scrollBy(0, own.top - frame.top - frame.height / 2);
}

/** Shows the place that the address names. */
async function followAddress(): Promise<void> {
  const place = currentPlace();
  const [sort, sought] = [place.get("sort") ?? "verdict", place.get("search") ?? ""];
  const [before, markedBefore] = [chosen, JSON.stringify(marked)];
  chosen = place.get("stream") ?? onlyStream;
  marked = markIn(place);
  if (search.value !== sought) search.value = sought;
  for (const button of controlsIn(element("columns"))) {
    const direction = (sort === "name") !== place.has("reversed") ? "ascending" : "descending";
    (button.parentElement as HTMLElement).ariaSort = identityOf(button) === sort ? direction : null;
  }
  const isNew = chosen !== before && place.has("stream");
  await refresh(isNew);
  if (isNew && !place.has("page") && last && last.overview.page > 1)
    history.replaceState(null, "", addressWith({ page: String(last.overview.page) }));
  if (isNew) revealRow();
  if (marked && JSON.stringify(marked) !== markedBefore) reveal("where");
  else if (isNew) reveal("detail");
}

/** Acts on a click in a row or header that has a button, unless it follows a link or ends a selection of text. */
function onChoice(id: string, area: string, choose: (value: string) => unknown): void {
  element(id).addEventListener("click", (event) => {
    const target = event.target as Element;
    const button = target.closest(area)?.querySelector("button");
    if (button && !target.closest("a") && (target.closest("button") || !hasSelection(target))) choose(button.value);
  });
}

function sortBy(sort: string): void {
  const place = currentPlace();
  const reverses = (place.get("sort") ?? "verdict") === sort && !place.has("reversed");
  goTo({ sort, reversed: reverses ? "1" : null, page: null });
  element("rows").closest(".rows")?.scrollTo(0, 0);
}

function turnTo(page: number): void {
  goTo({ page: page > 1 ? String(page) : null });
  element("rows").closest(".rows")?.scrollTo(0, 0);
}

const markExcursion = (mark: string): void => (mark === currentPlace().get("mark") ? reveal("where") : goTo({ mark }));

/** Up and down go through the filter and the rows; left and right through the axes of a row. */
function moveFocus(event: KeyboardEvent): void {
  const target = event.target as HTMLElement;
  const row = target.closest("#rows tr");
  const [down, across] = [{ ArrowDown: 1, ArrowUp: -1 }[event.key], { ArrowRight: 1, ArrowLeft: -1 }[event.key]];
  if (event.altKey || !((down && (row || target === search)) || (across && row))) return;
  event.preventDefault();
  const stops = across && row ? controlsIn(row) : [search, ...controlsIn(element("rows"), "button")];
  const from = down && row ? controlsIn(row)[0] : target;
  stops[stops.indexOf(from) + (down ?? across ?? 0)]?.focus();
}

onChoice("columns", "th", sortBy);
onChoice("rows", "tr", (stream) => (stream === chosen ? reveal("detail") : goTo({ stream, mark: null })));
for (const id of ["stream", "places"]) onChoice(id, "tr", markExcursion);
// Back undoes a filter at once, and not a letter at a time.
search.addEventListener("input", () => goTo({ search: search.value, page: null }, currentPlace().has("search")));
pageNumber.addEventListener("change", () => turnTo(Number(pageNumber.value)));
element("previous").addEventListener("click", () => turnTo((last?.overview.page ?? 1) - 1));
element("next").addEventListener("click", () => turnTo((last?.overview.page ?? 1) + 1));
element("fleet").addEventListener("keydown", moveFocus);
addEventListener("pointerdown", ({ timeStamp }) => {
  pressedAt = timeStamp;
});
addEventListener("hashchange", followAddress);
addEventListener("resize", () => refresh());
// A browser slows the timers of a hidden tab.
document.addEventListener("visibilitychange", () => refresh());
for (const link of document.querySelectorAll<HTMLAnchorElement>("main a[download]"))
  link.addEventListener("click", () => link.setAttribute("href", source.download(link.download)));

await followAddress();
while (!embedded) {
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  await refresh();
}
