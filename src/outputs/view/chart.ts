// Charts are SVG text, made the same way in the browser and in Node, so that a report needs no script to be read.
import { type Html, html } from "./html.js";

export type Point = [x: number, y: number | null];

export interface Series {
  label: string;
  /** Each kind differs in dash or mark as well as in colour. */
  kind: "upper" | "estimate" | "lower" | "limit" | "observed" | "guide";
  points: Point[];
}

export interface Axis {
  label: string;
  log?: boolean;
  /** The axis reaches at least this value. */
  includes?: number;
}

export interface Chart {
  title: string;
  note: string;
  x: Axis;
  y: Axis;
  series: Series[];
}

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [420, 250, 68, 16, 10, 42];

interface Scale {
  place(value: number): number;
  ticks: number[];
}

function scaleOf(values: number[], { log, includes }: Axis, from: number, to: number): Scale {
  const all = (includes === undefined || log ? values : [...values, includes]).map((value) =>
    log ? Math.log10(value) : value,
  );
  const margin = 0.05 * (Math.max(...all) - Math.min(...all) || Math.abs(all[0]) || 1);
  const low = Math.min(...all) - (Math.min(...all) === includes && !log ? 0 : margin);
  const high = Math.max(...all) + margin;
  const rough = (high - low) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = log
    ? Math.max(1, Math.round(rough))
    : power * ([1, 2, 5].find((digit) => digit * power >= 0.8 * rough) ?? 10);
  const steps = Array.from({ length: 12 }, (_, i) => (Math.floor(low / step) + i) * step);
  const marks =
    log && high - low < 2 ? steps.flatMap((mark) => [1, 2, 5].map((digit) => mark + Math.log10(digit))) : steps;
  return {
    place: (value) =>
      Math.round(10 * (from + ((to - from) * ((log ? Math.log10(value) : value) - low)) / (high - low))) / 10,
    ticks: marks.filter((mark) => mark >= low && mark <= high).map((mark) => (log ? 10 ** mark : mark)),
  };
}

function tickLabel(value: number): string {
  const rounded = Number(value.toPrecision(6));
  const size = Math.abs(rounded);
  if (size < 1e-12) return "0";
  return size >= 1e6 || size < 1e-3 ? rounded.toExponential().replace("+", "") : rounded.toLocaleString("en-US");
}

const isDrawable = (value: number | null, { log }: Axis): value is number =>
  Number.isFinite(value) && (!log || (value as number) > 0);

function draw({ kind, points }: Series, chart: Chart, x: Scale, y: Scale): Html {
  let path = "";
  let joined = false;
  const dots: Html[] = [];
  for (const [across, up] of points) {
    const drawable = isDrawable(across, chart.x) && isDrawable(up, chart.y);
    if (drawable && kind === "observed") dots.push(html`<circle cx="${x.place(across)}" cy="${y.place(up)}" r="2.6"/>`);
    else if (drawable) path += `${joined ? "L" : "M"}${x.place(across)} ${y.place(up)}${joined ? "" : "h0.1"}`;
    joined = drawable;
  }
  return html`<g class="${kind}">${dots}${path && html`<path d="${path}"/>`}</g>`;
}

const legendEntry = ({ kind, label }: Series): Html =>
  html`<span><svg class="key" viewBox="0 0 24 10" aria-hidden="true"><g class="${kind}">${
    kind === "observed" ? html`<circle cx="12" cy="5" r="3"/>` : html`<path d="M1 5H23"/>`
  }</g></svg>${label}</span>`;

export function renderChart(chart: Chart): Html {
  const visible = (series: Series): [number, number][] =>
    series.points.filter(
      (point): point is [number, number] => isDrawable(point[0], chart.x) && isDrawable(point[1], chart.y),
    );
  const shown = chart.series.filter((series) => visible(series).length > 0);
  const points = shown.flatMap(visible);
  const caption = html`<figcaption><strong>${chart.title}</strong> ${chart.note}</figcaption>`;
  if (shown.every(({ kind }) => kind === "limit" || kind === "guide"))
    return html`<figure>${caption}<p class="empty">Nothing to plot yet.</p></figure>`;
  const x = scaleOf(
    points.map(([across]) => across),
    chart.x,
    LEFT,
    WIDTH - RIGHT,
  );
  const y = scaleOf(
    points.map(([, up]) => up),
    chart.y,
    HEIGHT - BOTTOM,
    TOP,
  );
  const verticals = x.ticks.map(
    (tick) =>
      html`<path class="grid" d="M${x.place(tick)} ${TOP}V${HEIGHT - BOTTOM}"/><text x="${x.place(tick)}" y="${HEIGHT - BOTTOM + 16}" text-anchor="middle">${tickLabel(tick)}</text>`,
  );
  const horizontals = y.ticks.map(
    (tick) =>
      html`<path class="grid" d="M${LEFT} ${y.place(tick)}H${WIDTH - RIGHT}"/><text x="${LEFT - 6}" y="${y.place(tick) + 4}" text-anchor="end">${tickLabel(tick)}</text>`,
  );
  return html`<figure>${caption}
    <svg class="chart" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${chart.title} ${chart.y.label} against ${chart.x.label}">
      ${verticals}${horizontals}
      <text x="${(LEFT + WIDTH - RIGHT) / 2}" y="${HEIGHT - 6}" text-anchor="middle">${chart.x.label}</text>
      <text transform="translate(12 ${(TOP + HEIGHT - BOTTOM) / 2}) rotate(-90)" text-anchor="middle">${chart.y.label}</text>
      ${shown.map((series) => draw(series, chart, x, y))}
    </svg>
    <div class="legend">${shown.filter(({ label }) => label).map(legendEntry)}</div></figure>`;
}
