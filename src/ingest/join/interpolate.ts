// Follows a truth between its stamps, but not across its gaps.

import { wrapped } from "../../model/axes.js";
import { NOWHERE, type PoseFrame, type Vector } from "../../model/pose.js";

/** In seconds. Across this gap a line is within 2.5 cm of a path that bends at 3 m/s². */
export const SHORT_GAP = 0.251;
/** Across a longer gap than this, a regular truth is followed by a cubic. */
export const STRAIGHT_GAP = 0.15;
/** A truth whose usual step is longer than this is not followed. */
const SLOWEST_STEP = 1.05;
/** Stamps this close are one instant, as epoch seconds are no finer. */
export const INSTANT = 1e-6;

/** True poses in time order, none of them void. */
export interface Path {
  readonly frame: PoseFrame;
  readonly stamps: ArrayLike<number>;
  placeAt(i: number): Vector;
  /** Whether a void pose lay between this one and the next, and left a gap. */
  breaksAfter(i: number): boolean;
}

export const isTooSlow = (step: number, tolerance: number): boolean => step > Math.max(SLOWEST_STEP, 2 * tolerance);

/** In seconds: the longest gap that is bridged in a truth with this usual step. */
export const reachOf = (step: number, tolerance: number): number =>
  Math.max(SHORT_GAP, 2 * tolerance, isTooSlow(step, tolerance) ? 0 : Math.min(1.5 * step, SLOWEST_STEP) || 0);

/** `before` is the last true pose that is not after `time`, or -1. */
export const nearestTo = ({ stamps }: Path, time: number, before: number): number =>
  before < 0 || stamps[before + 1] - time < time - stamps[before] ? before + 1 : before;

/** The polynomial through `count` true poses from `start`, at `time`. */
export function through(path: Path, start: number, count: number, time: number): Vector {
  const { stamps, frame } = path;
  const base = path.placeAt(start);
  const place: Vector = [base[0], base[1], base[2]];
  for (let i = start + 1; i < start + count; i++) {
    const other = path.placeAt(i);
    let weight = 1;
    for (let k = start; k < start + count; k++) if (k !== i) weight *= (time - stamps[k]) / (stamps[i] - stamps[k]);
    // The short way round, at the antimeridian.
    for (let axis = 0; axis < 3; axis++)
      place[axis] +=
        weight * (frame === "degrees" && axis < 2 ? wrapped(other[axis] - base[axis]) : other[axis] - base[axis]);
  }
  return place;
}

/** The true position at a time, or `NOWHERE`. */
export function truthAt(path: Path, time: number, before: number, reach: number, tolerance: number): Vector {
  const { stamps } = path;
  const near = nearestTo(path, time, before);
  const distance = Math.abs(stamps[near] - time);
  if (distance <= INSTANT) return path.placeAt(near);

  const gapAfter = (i: number): number => stamps[i + 1] - stamps[i];
  const isShort = (i: number): boolean => gapAfter(i) <= reach && !path.breaksAfter(i);
  if (isShort(before)) {
    const start = Math.max(0, Math.min(before - 1, stamps.length - 4));
    const gap = gapAfter(before);
    const isCurved = gap > STRAIGHT_GAP && [0, 1, 2].every((k) => Math.abs(gapAfter(start + k) - gap) < gap / 2);
    return isCurved ? through(path, start, 4, time) : through(path, before, 2, time);
  }
  if (!(distance <= tolerance) || path.breaksAfter(before)) return NOWHERE;
  // Just past the end of a stretch, its last move goes on.
  const edge = near === before ? near - 1 : near;
  return isShort(edge) && distance <= 2 * gapAfter(edge) ? through(path, edge, 2, time) : path.placeAt(near);
}
