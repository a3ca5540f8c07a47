import type { Point } from "../view/chart-data.js";

/** Errors, largest first, each with the seconds of driving in which one so large comes. */
export type Tail = [seconds: number, error: number][];

export const TAIL_AXIS = { label: "once in so many minutes", log: true };

/** Past the largest few, the points drawn grow sparser by this factor. */
const THINNING = 1.05;

export function tailPoints(tail: Tail, factor = 1): Point[] {
  const points: Point[] = [];
  for (let i = 0; i < tail.length; i = Math.max(i + 1, Math.floor(i * THINNING)))
    points.push([tail[i][0] / 60, tail[i][1] * factor]);
  return points;
}
