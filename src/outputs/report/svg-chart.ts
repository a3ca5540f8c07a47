// Draws a chart as SVG, which needs no script and prints as it looks.
import { type ScaleContinuousNumeric, scaleLinear, scaleLog } from "d3-scale";
import { type Axis, type Chart, isDrawable, ROUTE_KINDS, type Series, tickLabel } from "../view/chart-data.js";
import { type Html, html } from "../view/html.js";

interface Size {
  width: number;
  height: number;
}

const FULL_WIDTH: Size = { width: 640, height: 250 };
export const HALF_WIDTH: Size = { width: 400, height: 180 };
const MARGIN = { left: 68, right: 22, top: 10, bottom: 38 };
const TICKS = 5;
/** About how wide a character of a tick's label is. */
const CHARACTER_WIDTH = 7;
const DOT_RADIUS: Partial<Record<Series["kind"], number>> = {
  ...Object.fromEntries(ROUTE_KINDS.map((kind) => [kind, 1.5])),
  observed: 2,
  over: 3.5,
  promised: 4.5,
  found: 6,
  mark: 8,
};

type Scale = ScaleContinuousNumeric<number, number>;

function scaleOf(axis: Axis, values: number[], range: [number, number]): { scale: Scale; ticks: number[] } {
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  if (!axis.log) {
    const pad = 0.03 * (high - low || Math.abs(high) || 1);
    const scale = scaleLinear([low - pad, high + pad], range);
    return { scale, ticks: scale.ticks(TICKS) };
  }
  const scale = scaleLog([low / 1.2, Math.min(Number.MAX_VALUE, high * 1.2)], range);
  const format = scale.tickFormat(TICKS, "~g");
  return { scale, ticks: scale.ticks(TICKS).filter((tick) => format(tick) !== "") };
}

function shapeOf({ kind }: Series, points: ([number, number] | null)[]): Html {
  const radius = DOT_RADIUS[kind];
  if (radius)
    return html`<g class="${kind}">${points.map((at) => at && html`<circle cx="${at[0]}" cy="${at[1]}" r="${radius}"/>`)}</g>`;
  return html`<path class="${kind}" d="${points.map((at, i) => (at ? `${points[i - 1] ? "L" : "M"}${at.join(" ")}` : "")).join("")}"/>`;
}

/** How many times as wide as high the area within the axes is. */
export const aspectOf = ({ width, height }: Size): number =>
  (width - MARGIN.left - MARGIN.right) / (height - MARGIN.top - MARGIN.bottom);

/** Leaves out the ticks whose labels would touch the one before. */
function spaced({ scale, ticks }: { scale: Scale; ticks: number[] }, room: (tick: number) => number): number[] {
  const kept: number[] = [];
  for (const tick of ticks) {
    const last = kept.at(-1);
    if (last === undefined || Math.abs(scale(tick) - scale(last)) >= (room(tick) + room(last)) / 2) kept.push(tick);
  }
  return kept;
}

export function svgChart(chart: Chart, { width, height } = FULL_WIDTH): Html {
  const isShown = ([x, y]: Series["points"][0]): boolean => isDrawable(x, chart.x) && isDrawable(y, chart.y);
  const all = chart.series.filter(({ points }) => points.some(isShown));
  if (all.every(({ kind }) => kind === "limit" || kind === "guide")) return html``;
  const shown = all.flatMap(({ points }) => points.filter(isShown));
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = scaleOf(
    chart.x,
    shown.map(([value]) => value),
    [MARGIN.left, right],
  );
  const y = scaleOf(
    chart.y,
    shown.map(([, value]) => value as number),
    [bottom, MARGIN.top],
  );
  const pixel = ({ scale }: typeof x, value: number): number => Math.round(10 * scale(value)) / 10;
  const series = all.filter(({ kind }) => kind !== "frame" && kind !== "label");
  const labels = all.flatMap(({ kind, points }) => (kind === "label" ? points.filter(isShown) : []));
  const key = (each: Series): Html =>
    html`<span><svg width="26" height="18" aria-hidden="true">${shapeOf(
      each,
      DOT_RADIUS[each.kind]
        ? [[13, 9]]
        : [
            [0, 9],
            [26, 9],
          ],
    )}</svg>${each.label}</span>`;
  return html`<figure class="drawn"><figcaption><strong>${chart.title}</strong> ${chart.note}</figcaption>
    <svg viewBox="0 0 ${width} ${height}" role="img" aria-label="${chart.y.label} against ${chart.x.label}">
    ${spaced(x, (tick) => CHARACTER_WIDTH * (tickLabel(tick).length + 1)).map((tick) => html`<path class="grid" d="M${pixel(x, tick)} ${MARGIN.top}V${bottom}"/><text x="${pixel(x, tick)}" y="${bottom + 15}">${tickLabel(tick)}</text>`)}
    ${spaced(y, () => 2 * CHARACTER_WIDTH).map((tick) => html`<path class="grid" d="M${MARGIN.left} ${pixel(y, tick)}H${right}"/><text class="end" x="${MARGIN.left - 5}" y="${pixel(y, tick) + 4}">${tickLabel(tick)}</text>`)}
    <text x="${(MARGIN.left + right) / 2}" y="${height - 4}">${chart.x.label}</text>
    <text transform="translate(11 ${(MARGIN.top + bottom) / 2}) rotate(-90)">${chart.y.label}</text>
    ${series.map((each) =>
      shapeOf(
        each,
        each.points.map((at) => (isShown(at) ? [pixel(x, at[0]), pixel(y, at[1] as number)] : null)),
      ),
    )}
    ${labels.map(([across, up, words]) => html`<text class="label" x="${pixel(x, across)}" y="${pixel(y, up as number) - 9}">${words}</text>`)}
    </svg><p class="key">${series.map(key)}</p></figure>`;
}
