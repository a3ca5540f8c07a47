// Draws a chart with uPlot. It runs in the browser.
import uPlot from "uplot";
import { figure } from "../words.js";
import { type Axis, type Chart, isDrawable, type Series, tickLabel } from "./chart-data.js";
import { html } from "./html.js";

export const CHART_HEIGHT = 250;
/** Charts by their element. `content` is what was drawn, and `subject` what it is a chart of. */
const charts = new WeakMap<
  HTMLElement,
  { subject: string; content: string; zoomed: boolean; waiting?: Chart | null; plot?: uPlot }
>();

const colour = (name: string): string => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** Each kind differs in dash or mark as well as in colour. */
function styleOf(kind: Series["kind"]): uPlot.Series {
  const line = (name: string, width: number, dash?: number[]): uPlot.Series => ({
    stroke: colour(name),
    width,
    dash,
    class: dash && "dashed",
    points: { show: false },
  });
  const dots = (name: string, size: number, fill: string): uPlot.Series => ({
    stroke: colour(name),
    class: size > 10 ? "ring" : "dot",
    paths: () => null,
    points: { show: true, size, width: 1.5, fill },
  });
  return (
    {
      upper: line("blue", 2.5),
      estimate: line("ink", 1),
      lower: line("blue", 1, [2, 4]),
      limit: line("exceeded", 2, [8, 5]),
      guide: line("quiet", 1, [4, 4]),
      frame: { ...line("quiet", 0), class: "frame" },
      observed: dots("quiet", 6, colour("paper")),
      over: dots("exceeded", 9, colour("exceeded")),
      found: dots("at-risk", 14, "transparent"),
      promised: dots("blue", 10, colour("blue")),
      mark: dots("blue", 18, "transparent"),
    }[kind as string] ?? dots(kind, 3, colour(kind))
  );
}

/** uPlot needs x to rise strictly, so points with the same x are moved apart by far less than a pixel. */
function columnsOf({ points }: Series, chart: Chart): uPlot.AlignedData {
  const kept = points.filter(([x]) => isDrawable(x, chart.x)).sort(([a], [b]) => a - b);
  const xs = kept.map(([x]) => x);
  for (let i = 1; i < xs.length; i++) xs[i] = Math.max(xs[i], xs[i - 1] + 1e-13 * (1 + Math.abs(xs[i - 1])));
  return [xs, kept.map(([, y]) => (isDrawable(y, chart.y) ? y : null))];
}

/** uPlot labels every power of ten, even where a narrow plot has no room for them. */
function spacedLabels(plot: uPlot, ticks: (number | null)[]): string[] {
  let last = -Infinity;
  return ticks.map((tick) => {
    if (tick === null || plot.valToPos(tick, "x") - last < 45) return "";
    last = plot.valToPos(tick, "x");
    return tickLabel(tick);
  });
}

/** The words of the point under the pointer. */
function hoverText(plot: uPlot, { series }: Chart): string {
  const { left = -99, top = -99 } = plot.cursor;
  let [nearest, text] = [12, ""];
  for (const [x, y, words] of series.flatMap(({ points }) => points)) {
    if (words === undefined || y === null) continue;
    const away = Math.hypot(plot.valToPos(x, "x") - left, plot.valToPos(y, "y") - top);
    if (away < nearest) [nearest, text] = [away, words];
  }
  return text;
}

/** New data wait while someone has zoomed in, unless the `subject` changes. */
export function drawChart(target: HTMLElement, chart: Chart | null, subject: string): void {
  const before = charts.get(target);
  const content = JSON.stringify([chart, target.clientWidth, colour("ink")]);
  if (before?.subject === subject && (before.zoomed || before.content === content)) {
    before.waiting = chart;
    return;
  }
  before?.plot?.destroy();
  const state: NonNullable<typeof before> = { subject, content, zoomed: false, waiting: chart };
  charts.set(target, state);
  target.hidden = chart === null;
  target.replaceChildren();
  if (chart === null) return;
  const shown = chart.series.filter(
    ({ kind, points }) => kind !== "label" && points.some(([x, y]) => isDrawable(x, chart.x) && isDrawable(y, chart.y)),
  );
  const isEmpty = shown.every(({ kind }) => kind === "limit" || kind === "guide");
  target.innerHTML = html`<figcaption><strong>${chart.title}</strong> ${chart.note}</figcaption>
    ${isEmpty ? html`<p class="empty">Nothing to plot.</p>` : html`<div class="chart" role="img" aria-label="${chart.y.label} against ${chart.x.label}"></div><p class="hover"></p><p class="zoomed" hidden>Zoomed in, so it takes no new data. <button>Zoom out</button></p>`}`.text;
  if (isEmpty) return;
  const [, holder, hover, notice] = target.children as unknown as HTMLElement[];
  const axis = ({ label }: Axis): uPlot.Axis => ({
    label,
    labelFont: "12px system-ui",
    labelSize: 18,
    stroke: colour("quiet"),
    grid: { stroke: colour("rule"), width: 1 },
    values: (_, ticks) => ticks.map(tickLabel),
  });
  const value = (_: uPlot, at: number | null): string => (chart.isMap ? (at?.toFixed(5) ?? "-") : figure(at ?? null));
  const options: uPlot.Options = {
    width: target.clientWidth,
    height: CHART_HEIGHT,
    scales: { x: { time: false, distr: chart.x.log ? 3 : 1 }, y: { distr: chart.y.log ? 3 : 1 } },
    axes: [
      { ...axis(chart.x), size: 30, space: 65, values: spacedLabels },
      { ...axis(chart.y), size: 60 },
    ],
    legend: { live: !chart.isMap },
    cursor: { drag: { x: true, y: true, uni: 20 } },
    series: [{ label: chart.x.label, value }, ...shown.map(({ kind, label }) => ({ label, value, ...styleOf(kind) }))],
    hooks: {
      setSelect: [
        ({ select }) => {
          if (select.width > 0 || select.height > 0) [state.zoomed, notice.hidden] = [true, false];
        },
      ],
      setCursor: [(plot) => hover.replaceChildren(hoverText(plot, chart))],
    },
  };
  state.plot = new uPlot(options, uPlot.join(shown.map((series) => columnsOf(series, chart))), holder);
  const zoomOut = (): void => {
    Object.assign(state, { zoomed: false, content: "" });
    drawChart(target, state.waiting ?? null, subject);
  };
  holder.addEventListener("dblclick", zoomOut);
  notice.querySelector("button")?.addEventListener("click", zoomOut);
}
