import { quantileBySelection } from "../../estimators/numerics/select.js";
import type { Axis, Unit } from "../../model/axes.js";
import type { Run } from "../../model/run.js";
import { Frame, METRES_A_DEGREE } from "../../model/sample-batch.js";
import { type Point, ROUTE_KINDS, type Series } from "../view/chart-data.js";
import { sized } from "../words.js";

const MOST_CELLS = 2500;
/** The shares of the cells at which the colour changes. */
const SHARES = [0.5, 0.8, 0.95];

interface Cell {
  x: number;
  y: number;
  error: number;
}

/** Where the vehicles drove, as the largest error in each cell of a grid that grows coarser as it fills. */
export class Route {
  private cells = new Map<string, Cell>();
  private metres = 0.1;
  private frame: number = Frame.none;

  constructor(readonly axis: Axis) {}

  add({ samples, from, to, validity }: Run): void {
    const errors = samples.errors[this.axis];
    if (validity !== "valid" || !errors || !samples.hasPositions) return;
    for (let i = from; i < to; i++) {
      this.frame ||= samples.frame[i];
      if (this.frame === Frame.none || samples.frame[i] !== this.frame || Number.isNaN(errors[i])) continue;
      const place = [samples.latOrX[i], samples.lonOrY[i]];
      const [x, y] = this.frame === Frame.degrees ? place.reverse() : place;
      this.put({ x, y, error: errors[i] });
      while (this.cells.size > MOST_CELLS) this.coarsen();
    }
  }

  /** A series for each colour. */
  series(unit: Unit): Series[] {
    const cells = [...this.cells.values()];
    if (cells.length === 0) return [];
    const errors = Float64Array.from(cells, ({ error }) => error);
    const edges = [-Infinity, ...SHARES.map((share) => quantileBySelection(errors, share)), Infinity];
    return ROUTE_KINDS.map((kind, k) => ({
      label: k < SHARES.length ? `route, up to ${sized(edges[k + 1], unit)}` : "route, larger",
      kind,
      points: cells.flatMap(({ x, y, error }): Point[] => (error > edges[k] && error <= edges[k + 1] ? [[x, y]] : [])),
    }));
  }

  private put(cell: Cell): void {
    const size = this.metres / (this.frame === Frame.degrees ? METRES_A_DEGREE : 1);
    const key = `${Math.floor(cell.x / size)} ${Math.floor(cell.y / size)}`;
    if (!(cell.error <= (this.cells.get(key)?.error ?? -Infinity))) this.cells.set(key, cell);
  }

  private coarsen(): void {
    const { cells } = this;
    this.cells = new Map();
    this.metres *= 2;
    for (const cell of cells.values()) this.put(cell);
  }
}
