// A chart as data, which the page draws with uPlot and the report as SVG.

export type Point = [x: number, y: number | null, words?: string];

/** From the smallest errors along a route to the largest. */
export const ROUTE_KINDS = ["route-0", "route-1", "route-2", "route-3"] as const;
export type RouteKind = (typeof ROUTE_KINDS)[number];

export interface Series {
  label: string;
  /** A `frame` is not drawn, and only makes the axes reach its points. A `label` is its points' words, on paper. */
  kind:
    | "upper"
    | "estimate"
    | "lower"
    | "limit"
    | "guide"
    | "frame"
    | "observed"
    | "over"
    | "found"
    | "mark"
    | "promised"
    | "label"
    | RouteKind;
  points: Point[];
}

export interface Axis {
  label: string;
  log?: boolean;
}

export interface Chart {
  title: string;
  note: string;
  x: Axis;
  y: Axis;
  series: Series[];
  isMap?: boolean;
}

export const isDrawable = (value: number | null, { log }: Axis): value is number =>
  Number.isFinite(value) && (!log || (value as number) > 0);

export function tickLabel(value: number | null): string {
  if (value === null) return "";
  const rounded = Number(value.toPrecision(9));
  return rounded !== 0 && rounded % 1e5 === 0 ? rounded.toExponential().replace("+", "") : String(rounded);
}
