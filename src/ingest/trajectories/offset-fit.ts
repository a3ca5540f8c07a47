// Fits constant offsets to the level error of a pair: error = time × velocity + lever arm + shift.
import { type AbstractMatrix, Matrix, solve } from "ml-matrix";
import { countAtMost, mean } from "../../estimators/numerics/descriptive.js";
import { thinned } from "../../model/lists.js";
import type { Vector } from "../../model/pose.js";
import { movedBy, shortOffset } from "../decode/geodesy.js";
import { DEGREES } from "../decode/heading-unit.js";
import { armAlong, levelAxes } from "../join/facing.js";
import { nearestTo, type Path, reachOf, truthAt } from "../join/interpolate.js";
import { type StatedFacing, upOf } from "./facing.js";
import { usualStep, vectorAt } from "./motion.js";
import type { Reading } from "./reading.js";
import type { Settings } from "./settings.js";

/** An estimated pose. */
export interface Point {
  time: number;
  place: Vector;
}

/** `x` and `y` shift the frame; the last four are a linear map of it, for what --align would take up. */
export type Term = "time" | "forward" | "left" | "x" | "y" | "xx" | "xy" | "yx" | "yy";

export interface Fit {
  /** Seconds to add to the estimate's times, and metres. A term that was not fitted is 0. */
  values: Record<Term, number>;
  /** Standard errors, from leaving out each tenth of the drive in turn, as errors near in time are alike. */
  spreads: Record<Term, number>;
  /** The typical error that is left, and how many poses had a truth. */
  size: number;
  count: number;
  /** The mean speed, and its standard deviation. */
  speed: number;
  speedSpread: number;
  /** For each pose, the vertical error that is left along the vehicle's up. */
  rises: number[];
}

interface RegressionRow {
  error: Vector;
  /** What one unit of each term adds to it. */
  effects: Record<Term, Vector>;
  up: number;
}

const BLOCKS = 10;
export const LEAST_POINTS = 30;
const NONE: Record<Term, number> = { time: 0, forward: 0, left: 0, x: 0, y: 0, xx: 0, xy: 0, yx: 0, yy: 0 };

/** The root mean square of all but the largest twentieth, which a few gross errors do not move. */
export function typical(sizes: number[]): number {
  const kept = Float64Array.from(sizes, Math.abs)
    .sort()
    .subarray(0, Math.ceil(0.95 * sizes.length));
  return Math.sqrt(kept.reduce((sum, size) => sum + size * size, 0) / kept.length);
}

export class OffsetFitter {
  private readonly path: Path;
  private readonly step: number;

  constructor(
    private readonly truth: Reading,
    private readonly facing: StatedFacing,
    private readonly side: 1 | 2,
    private readonly settings: Settings,
    private readonly points: Point[],
  ) {
    const { frame, times, positions, gapsAfter } = truth;
    this.path = {
      frame,
      stamps: times,
      placeAt: (i) => vectorAt(positions, i),
      breaksAfter: (i) => gapsAfter?.has(i) === true,
    };
    this.step = usualStep(truth.times);
  }

  /** Gauss-Newton from a time offset, with Cauchy weights. Undefined if too few poses have a truth. */
  fit(asked: Term[], start = 0, points = this.points, rounds = 8): Fit | undefined {
    const terms: Term[] = this.settings.align ? [...asked, "x", "y", "xx", "xy", "yx", "yy"] : asked;
    const values = { ...NONE, time: start };
    const { side } = this;
    const left = ({ error, effects }: RegressionRow, axis: number): number =>
      terms.reduce((rest, term) => (term === "time" ? rest : rest - values[term] * effects[term][axis]), error[axis]);
    let rows = this.rowsAt(start, points);
    let spreads = { ...NONE };
    const sizes = (): number[] => rows.map((row) => Math.hypot(left(row, 0), left(row, side)));
    for (let round = 0; round < rounds && terms.length > 0 && rows.length >= LEAST_POINTS; round++) {
      const scale = 2 * typical(sizes()) + 1e-6;
      // The normal equations of each block, with the right-hand side as a last column.
      const blocks = Array.from({ length: BLOCKS }, () => terms.map(() => new Array(terms.length + 1).fill(0)));
      for (const [i, row] of rows.entries()) {
        const [x, y, sums] = [left(row, 0), left(row, side), blocks[Math.floor((BLOCKS * i) / rows.length)]];
        const weight = 1 / (1 + (x * x + y * y) / scale ** 2);
        const effects = terms.map((term) => row.effects[term]);
        for (const [j, a] of effects.entries()) {
          for (const [k, b] of effects.entries()) sums[j][k] += weight * (a[0] * b[0] + a[side] * b[side]);
          sums[j][terms.length] += weight * (a[0] * x + a[side] * y);
        }
      }
      const whole = blocks.reduce((sum, block) => sum.add(block), Matrix.zeros(terms.length, terms.length + 1));
      const change = solved(whole);
      for (const [j, term] of terms.entries()) values[term] += change[j];
      const others = blocks.map((block) => solved(whole.clone().sub(block)));
      const spreadOf = (j: number): number =>
        Math.sqrt((BLOCKS - 1) * mean(others.map((each) => (each[j] - change[j]) ** 2)));
      spreads = { ...NONE, ...Object.fromEntries(terms.map((term, j) => [term, spreadOf(j)])) };
      if (terms.includes("time")) rows = this.rowsAt(values.time, points);
      if (change.every((each) => Math.abs(each) < 1e-4)) break;
    }
    if (rows.length < LEAST_POINTS) return undefined;
    // Errors that drift for longer than a block make neighbouring blocks alike, and the spreads too small.
    const covariance = (lag: number): number =>
      mean(rows.slice(lag).map((row, i) => left(row, 0) * left(rows[i], 0) + left(row, side) * left(rows[i], side)));
    const likeness = Math.min(0.8, Math.max(0, covariance(Math.ceil(rows.length / BLOCKS / 3)) / covariance(0) || 0));
    for (const term of terms) spreads[term] *= Math.sqrt((1 + likeness) / (1 - likeness));
    const speeds = rows.map(({ effects: { time } }) => Math.hypot(time[0], time[side]));
    const speed = mean(speeds);
    const speedSpread = Math.sqrt(mean(speeds.map((each) => (each - speed) ** 2)));
    const rises = rows.map((row) => left(row, 3 - side) / row.up).filter(Number.isFinite);
    return { values, spreads, size: typical(sizes()), count: rows.length, speed, speedSpread, rises };
  }

  /** The time offset, however large, near which the two paths fit best. */
  search(): number | undefined {
    const { truth, points, side } = this;
    if (points.length < LEAST_POINTS) return undefined;
    const { times, positions, frame } = truth;
    const passes = thinned(points, 20).map(({ time, place }) => {
      let [least, when] = [Infinity, 0];
      for (let i = 0; i < times.length; i += Math.ceil(times.length / 50_000)) {
        const offset = shortOffset(frame, vectorAt(positions, i), place);
        const distance = offset[0] ** 2 + offset[side] ** 2;
        if (distance < least) [least, when] = [distance, times[i]];
      }
      return when - time;
    });
    // Where the frames differ, places say nothing, and the usual offsets are tried.
    const ends = [times[0] - points[0].time, times[times.length - 1] - points[points.length - 1].time];
    const hours = 1800 * Math.round((ends[0] + ends[1]) / 3600);
    const usual = [0, hours].flatMap((base) => [0, 18, -18, 37, -37].map((leap) => base + leap));
    const few = thinned(points, 400);
    const fits = [...new Set([...usual, ...ends, ...passes])].flatMap(
      (start) => this.fit(["time"], start, few, 3) ?? [],
    );
    // Laps fit at several offsets, and the right one leaves the most poses with a truth.
    const cost = ({ size, count }: Fit): number => (size + 0.05) / count ** 2;
    return fits.sort((a, b) => cost(a) - cost(b))[0]?.values.time;
  }

  private rowsAt(offset: number, points: Point[]): RegressionRow[] {
    const { truth, side, step } = this;
    const { tolerance, leverArm = [] } = this.settings;
    const { times, positions, frame } = truth;
    const reach = Math.ceil(0.2 / step);
    const level = (x: number, y: number): Vector => (side === 1 ? [x, y, 0] : [x, 0, y]);
    const [x, y] = [level(1, 0), level(0, 1)];
    const rows: RegressionRow[] = [];
    for (const { time, place } of points) {
      const before = countAtMost(times, time + offset) - 1;
      const near = nearestTo(this.path, time + offset, before);
      const [from, to] = [Math.max(0, near - reach), Math.min(times.length - 1, near + reach)];
      const seconds = times[to] - times[from];
      const move = shortOffset(frame, vectorAt(positions, from), vectorAt(positions, to));
      const velocity: Vector = [move[0] / seconds, move[1] / seconds, move[2] / seconds];
      const stated = this.facing.yawAt(near);
      const yaw = Number.isNaN(stated) ? DEGREES * Math.atan2(move[side], move[0]) : stated;
      const axes = this.facing.axesAt(near) ?? levelAxes(yaw || 0, { side, up: upOf(truth, side) });
      const [forward, left, up] = axes;
      const actual = truthAt(this.path, time + offset, before, reachOf(step, tolerance), tolerance);
      const error = shortOffset(frame, movedBy(frame, actual, armAlong(axes, leverArm)), place);
      if (!(Math.hypot(error[0], error[side], velocity[0], velocity[side]) < 1e8) || seconds > 6 * reach * step)
        continue;
      const away = shortOffset(frame, points[0].place, place);
      const [xx, xy, yx, yy] = [level(away[0], 0), level(away[side], 0), level(0, away[0]), level(0, away[side])];
      const effects = { time: velocity, forward, left, x, y, xx, xy, yx, yy };
      rows.push({ error, effects, up: Math.abs(up[3 - side]) > 0.9 ? up[3 - side] : 0 });
    }
    return rows;
  }
}

/** Solves normal equations. Terms that cannot be told apart share what they explain. */
function solved(sums: AbstractMatrix): number[] {
  const square = sums.subMatrix(0, sums.rows - 1, 0, sums.rows - 1);
  for (let j = 0; j < sums.rows; j++) square.set(j, j, square.get(j, j) * (1 + 1e-8) + 1e-9);
  return solve(square, sums.getColumnVector(sums.rows)).getColumn(0);
}
