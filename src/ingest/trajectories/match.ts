import { countAtMost } from "../../estimators/numerics/descriptive.js";
import { Column } from "../../state/column.js";
import { pushAll } from "../poses.js";
import { usualStep, type Vector, vectorAt } from "./motion.js";
import type { Reading } from "./reading.js";
import { type Quaternion, quaternionAt, turnedBetween } from "./rotations.js";

/** In seconds. Across this gap a line is within 2.5 cm of a path that bends at 3 m/s². */
const SHORT_GAP = 0.251;
/** A truth that is regular is followed by a cubic, up to this step. */
const SLOWEST_STEP = 1.05;
/** Stamps this close are one instant, as epoch seconds are no finer. */
const INSTANT = 1e-6;
const VOID: Vector = [Number.NaN, Number.NaN, Number.NaN];

/** What is to become samples, in time order. A position that is NaN on either side makes an invalid one. */
export interface Pairs {
  times: Float64Array;
  actual: Float64Array;
  estimated: Float64Array;
  /** The index of the nearest true pose. */
  nearest: Float64Array;
  /** The index of the estimated pose, or -1. It is empty unless the estimate has orientations or claims. */
  own: Float64Array;
  /** In seconds: the longest gap in the truth that is bridged. */
  reach: number;
  /** Poses that the estimate lacks, and poses between the stamps of a slow truth. */
  missing: number;
  between: number;
}

/** The polynomial through `count` true poses from `start`, at `time`. */
function through({ times, positions, frame }: Reading, start: number, count: number, time: number): Vector {
  const base = vectorAt(positions, start);
  const place: Vector = [...base];
  for (let i = start + 1; i < start + count; i++) {
    let weight = 1;
    for (let k = start; k < start + count; k++) if (k !== i) weight *= (time - times[k]) / (times[i] - times[k]);
    for (let axis = 0; axis < 3; axis++) {
      const change = positions[3 * i + axis] - base[axis];
      // The short way round, at the antimeridian.
      place[axis] += weight * (frame === "degrees" && axis < 2 ? change - 360 * Math.round(change / 360) : change);
    }
  }
  return place;
}

/** The true orientation at a pair's time, taken to turn steadily between the poses that give its position. */
export function trueOrientation(
  { times: stamps, quaternions }: Reading,
  { times, nearest, reach }: Pairs,
  i: number,
): Quaternion {
  const [near, all] = [nearest[i], quaternions as Float64Array];
  const lead = times[i] - stamps[near];
  if (!(Math.abs(lead) > INSTANT)) return quaternionAt(all, near);
  for (const other of [near + Math.sign(lead), near - Math.sign(lead)]) {
    const gap = stamps[other] - stamps[near];
    if (Math.abs(gap) <= reach && Math.abs(lead / gap) <= 2)
      return turnedBetween(quaternionAt(all, near), quaternionAt(all, other), lead / gap);
  }
  return quaternionAt(all, near);
}

/** Follows a truth between its stamps, but not across its gaps. */
export function followerOf(truth: Reading, tolerance: number) {
  const stamps = truth.times;
  const truthStep = usualStep(stamps) || 0;
  const isSlow = truthStep > Math.max(SLOWEST_STEP, 2 * tolerance);
  const reach = Math.max(SHORT_GAP, 2 * tolerance, isSlow ? 0 : Math.min(1.5 * truthStep, SLOWEST_STEP));
  const gapAfter = (i: number): number => stamps[i + 1] - stamps[i];
  const isShort = (i: number): boolean => gapAfter(i) > 0 && gapAfter(i) <= reach && !truth.gapsAfter?.has(i);

  /** `before` is the last true pose not after `time`, or -1. */
  const truthAt = (time: number, before: number, near: number): Vector => {
    const distance = Math.abs(stamps[near] - time);
    if (distance <= INSTANT) return vectorAt(truth.positions, near);
    if (isShort(before)) {
      const [start, gap] = [Math.max(0, Math.min(before - 1, stamps.length - 4)), gapAfter(before)];
      const isCurved = gap > 0.15 && [0, 1, 2].every((k) => Math.abs(gapAfter(start + k) - gap) < gap / 2);
      return isCurved ? through(truth, start, 4, time) : through(truth, before, 2, time);
    }
    if (!(distance <= tolerance) || truth.gapsAfter?.has(before)) return VOID;
    // Just past the end of a stretch, its last move goes on.
    const edge = near === before ? near - 1 : near;
    return isShort(edge) && distance <= 2 * gapAfter(edge)
      ? through(truth, edge, 2, time)
      : vectorAt(truth.positions, near);
  };

  /** The true position at a time, and the poses before it and nearest to it. */
  const at = (time: number): { place: Vector; before: number; near: number } => {
    const before = countAtMost(stamps, time) - 1;
    const near = before < 0 || stamps[before + 1] - time < time - stamps[before] ? before + 1 : before;
    return { place: truthAt(time, before, near), before, near };
  };
  return { at, truthStep, isSlow, reach };
}

/** Pairs each estimated pose with the truth at its time, and marks where the truth goes on without an estimate. */
export function pairByTime(truth: Reading, estimate: Reading, tolerance: number): Pairs {
  const stamps = truth.times;
  const { at, truthStep, isSlow, reach } = followerOf(truth, tolerance);
  const isRegular = (i: number): boolean => stamps[i + 1] - stamps[i] <= Math.max(SHORT_GAP, 2.5 * truthStep);
  const [times, actual, estimated, nearest] = [new Column(), new Column(), new Column(), new Column()];
  const own = new Column();
  const keepsOwn = Boolean(estimate.quaternions ?? estimate.sigmas ?? estimate.protectionLevels);
  const add = (time: number, place: Vector, guess: Vector, near: number, index = -1): void => {
    if (keepsOwn) own.push(index);
    times.push(time);
    pushAll(actual, place);
    pushAll(estimated, guess);
    nearest.push(near);
  };
  const ownStep = usualStep(estimate.times) || truthStep;
  // The floors keep the invalid samples in proportion to the size of the files.
  const step = Math.max(ownStep, isSlow ? truthStep : truthStep / 250, 1e-3);
  const hole = Math.max(1.75 * step, Math.min(1.75 * (usualStep(estimate.times, 0.75) || step), Math.max(1, 3 * step)));
  let [missing, between, stretch] = [0, 0, 0];

  /** Invalid samples from one time to another, wherever there is a truth. Its positions show whether the vehicle drove. */
  const fill = (from: number, to: number): void => {
    for (let time = from; stretch < stamps.length - 1; stretch++) {
      if (isRegular(stretch)) {
        time = Math.max(time, stamps[stretch]);
        for (; time <= Math.min(to, stamps[stretch + 1] + INSTANT) && time + step > time; time += step, missing++)
          add(time, through(truth, stretch, 2, time), VOID, stretch);
      } else if (time <= stamps[stretch] && stamps[stretch] <= to) {
        add(stamps[stretch], vectorAt(truth.positions, stretch), VOID, stretch);
        time = stamps[stretch] + step;
        missing++;
      }
      if (stamps[stretch + 1] > to) return;
    }
  };

  let last = -Infinity;
  for (const [i, time] of estimate.times.entries()) {
    if (time - last > hole) fill(last + step, time - step / 2);
    last = time;
    const { place, before, near } = at(time);
    if (place === VOID && isSlow && isRegular(before) && ownStep < truthStep / 2) {
      between++;
      // A stamp of the truth that no estimate meets is evidence lost all the same.
      const isClosest = Math.abs(time - stamps[near]) <= ownStep / 2 && ownStep > 2 * tolerance;
      if (!isClosest) continue;
      between--;
    }
    add(time, place, vectorAt(estimate.positions, i), near, i);
  }
  fill(last + step, Infinity);
  return {
    times: times.view(),
    actual: actual.view(),
    estimated: estimated.view(),
    nearest: nearest.view(),
    own: own.view(),
    reach,
    missing,
    between,
  };
}
