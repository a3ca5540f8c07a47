// What a file says of the way that the vehicle faces, held against the way that it travels.
import { wrapped } from "../../model/axes.js";
import { shortOffset } from "../decode/geodesy.js";
import { CLEAR_FIT, DEGREES, MOST_CRAB, MOST_RADIANS, offLine } from "../decode/heading-unit.js";
import { isPlaced, usualStep, vectorAt } from "./motion.js";
import type { Reading } from "./reading.js";
import { aboutZ, bodyAxis, fromNorthEastDown, quaternionAt, yawOf } from "./rotations.js";

/** In degrees: a drive whose direction varies less than this fits several conventions. */
const LEAST_TURNING = 10;
/** In degrees, on average: steeper than roads are. */
const MOST_TILT = 12;
const [MOST_MOVES, LEAST_MOVES] = [2000, 5];

/** One way to read the headings. */
export interface Convention {
  words: string;
  /** In degrees, from the first level axis towards the second. NaN where unknown. */
  angleAt(i: number): number;
  /** The same before any quarter turn, for the heading axis: a steady quarter turn may be a real error. */
  yawAt?(i: number): number;
  /** The axis of the quaternions that faces forwards. */
  axis?: number;
  isMirrored?: boolean;
  isRadians?: boolean;
}

export interface HeadingCheck {
  /** With `other`, the convention is the one that fits, and else the stated one. */
  outcome: "agrees" | "unchecked" | "other" | "none";
  convention: Convention;
  /** In degrees: how far the stated heading is from the line of travel, on average. */
  misfit: number;
  /** The convention points backwards for most of the way. */
  isBackwards: boolean;
  /** The drive turns enough to rule out the other conventions. */
  isSettled: boolean;
}

interface Move {
  at: number;
  angle: number;
  speed: number;
}

/** The direction of travel at evenly spread poses, over a stretch long enough for noise not to matter. */
function movesOf(poses: Reading, side: number): Move[] {
  const { frame, times, positions } = poses;
  const [moves, step] = [[] as Move[], usualStep(times) || 0.1];
  for (let at = 1, stride = Math.ceil(times.length / MOST_MOVES); at < times.length - 1; at += stride) {
    for (let k = 1; isPlaced(poses, at - k) && isPlaced(poses, at + k); k *= 2) {
      if (times[at + k] - times[at - k] > 4 * k * step) break;
      const chord = shortOffset(frame, vectorAt(positions, at - k), vectorAt(positions, at + k));
      const [length, seconds] = [Math.hypot(chord[0], chord[side]), 2 * k * step];
      if (length >= (seconds < 1 ? 2 : 0.5)) {
        // The cap keeps a jump from outweighing the drive.
        moves.push({ at, angle: DEGREES * Math.atan2(chord[side], chord[0]), speed: Math.min(length / seconds, 10) });
        break;
      }
      if (seconds > 10) break;
    }
  }
  return moves;
}

/** Of one angle a pose, which was read as degrees clockwise from north or else anticlockwise from east. */
function ofAngles(stated: (i: number) => number, isBearing: boolean, count: number): Convention[] {
  const written = (i: number): number => wrapped(isBearing ? 90 - stated(i) : stated(i));
  let largest = 0;
  for (let i = 0; i < count; i++) largest = Math.max(largest, Math.abs(written(i)) || 0);
  // A column of zeros was never set, and is as likely to be in one convention as another.
  const units = largest > 1e-9 && largest < MOST_RADIANS ? [false, true] : [false];
  return [0, 90].flatMap((quarter) =>
    units.flatMap((isRadians) =>
      [isBearing, !isBearing].map((isClockwise) => {
        const size = (i: number): number => written(i) * (isRadians ? DEGREES : 1);
        const yawAt = (i: number): number => (isClockwise ? 90 - size(i) : size(i));
        const from = isClockwise === (quarter === 0) ? "north or y" : "east or x";
        return {
          words: `${isRadians ? "radians" : "degrees"} ${isClockwise ? "" : "anti"}clockwise from ${from}`,
          angleAt: (i: number) => yawAt(i) + (isClockwise ? -quarter : quarter),
          yawAt,
          isRadians,
        };
      }),
    ),
  );
}

function ofQuaternions(all: Float64Array, side: number): Convention[] {
  const along = (axis: number, isMirrored: boolean): Convention => ({
    words: `quaternions whose ${"xyz"[axis]} axis faces forwards${isMirrored ? ", with north and east swapped (NED against ENU)" : ""}`,
    angleAt(i) {
      const facing = bodyAxis(quaternionAt(all, i), axis);
      const angle = DEGREES * Math.atan2(facing[side], facing[0]);
      return Math.hypot(facing[0], facing[side]) > 0.3 ? (isMirrored ? 90 - angle : angle) : Number.NaN;
    },
    axis,
    isMirrored,
  });
  return side === 2
    ? [2, 0, 1].map((axis) => along(axis, false))
    : [along(0, false), along(0, true), along(1, false), along(2, false)];
}

/** ROS 2 fills an orientation that was never set with 0, 0, 0, 1. */
export const isTurned = ({ quaternions, isYawOnly }: Reading): boolean =>
  Boolean(isYawOnly || quaternions?.some((value, at) => at % 4 < 3 && Boolean(value)));

/** The ways to read the poses' headings, beginning with the stated one. */
function conventionsOf(poses: Reading, side: number): Convention[] {
  const { forward, quaternions, times, form, isYawOnly, isBearing } = poses;
  if (forward && side === 1 && form !== "KITTI")
    return ofAngles((i) => DEGREES * Math.atan2(forward[3 * i + 1], forward[3 * i]), true, times.length);
  if (!quaternions || !(isTurned(poses) || form === "KITTI")) return [];
  if (!isYawOnly) return ofQuaternions(quaternions, side);
  return side === 1 ? ofAngles((i) => yawOf(quaternionAt(quaternions, i)), isBearing === true, times.length) : [];
}

/** The mean over the distance driven. It is NaN if the term is unknown for most of the way. */
function meanOver(moves: Move[], term: (move: Move) => number): number {
  let [sum, known, whole] = [0, 0, 0];
  for (const move of moves) {
    const value = term(move);
    whole += move.speed;
    if (!Number.isNaN(value)) [sum, known] = [sum + move.speed * value, known + move.speed];
  }
  return known > whole / 2 ? sum / known : Number.NaN;
}

/** Undefined where the poses have no heading. */
export function checkHeading(poses: Reading, side: number): HeadingCheck | undefined {
  const conventions = conventionsOf(poses, side);
  if (conventions.length === 0) return undefined;
  const [stated] = conventions;
  const moves = movesOf(poses, side).filter(({ at }) => conventions.some(({ angleAt }) => !Number.isNaN(angleAt(at))));
  const misfits = conventions.map(({ angleAt }) => {
    const mean = meanOver(moves, ({ at, angle }) => offLine(angleAt(at) - angle));
    return Number.isNaN(mean) ? 90 : mean;
  });
  const [cosine, sine] = [Math.cos, Math.sin].map((part) =>
    meanOver(moves, ({ angle }) => part((2 * angle) / DEGREES)),
  );
  const usual = (DEGREES * Math.atan2(sine, cosine)) / 2;
  const isTurning = meanOver(moves, ({ angle }) => offLine(angle - usual)) > LEAST_TURNING;
  const isClear = (one: number, other: number): boolean => 2 * misfits[one] + 1 < misfits[other];
  const found = (outcome: HeadingCheck["outcome"], k = 0): HeadingCheck => ({
    outcome,
    convention: conventions[k],
    misfit: misfits[0],
    isBackwards:
      k > 0 && meanOver(moves, ({ at, angle }) => Math.cos((conventions[k].angleAt(at) - angle) / DEGREES)) < 0,
    isSettled: isTurning && misfits[k] < CLEAR_FIT && misfits.every((_, other) => other === k || isClear(k, other)),
  });
  if (moves.length < LEAST_MOVES) return found("unchecked");
  const least = misfits.indexOf(Math.min(...misfits));
  // Of those that fit alike, the first is the most usual.
  const best = misfits.findIndex((_, k) => !isClear(least, k));
  if (best > 0 && misfits[best] < CLEAR_FIT) return found("other", best);
  const isUnset = moves.every(({ at }) => offLine(2 * stated.angleAt(at)) < 1e-9);
  // What crabs stays upright. A rig that is carried does not, and may still face near its way by chance.
  const tilt = ({ at }: Move): number => {
    const pose = quaternionAt(poses.quaternions as Float64Array, at);
    return (
      DEGREES * Math.acos(Math.min(1, Math.max(...[0, 1, 2].map((axis) => Math.abs(bodyAxis(pose, axis)[3 - side])))))
    );
  };
  const isCarried = stated.axis !== undefined && meanOver(moves, tilt) > MOST_TILT;
  return found(misfits[0] <= (isUnset ? 1 : isCarried ? CLEAR_FIT : MOST_CRAB) ? "agrees" : "none");
}

/** The poses with their orientations as the heading axis should read them, which changes only where the drive settles it. */
export function reoriented(poses: Reading, check: HeadingCheck | undefined): Reading {
  const { quaternions: given, isYawOnly } = poses;
  if (!check || !given) return poses;
  const { yawAt, isMirrored, isRadians } = check.convention;
  if (!check.isSettled)
    // Radians taken for degrees would make every error look 57 times smaller.
    return isYawOnly && isRadians
      ? { ...poses, orientationProblem: "its heading looks like radians; if it is, end the column's name in _rad" }
      : poses;
  if (check.outcome !== "other" || !(isYawOnly ? yawAt : isMirrored))
    return { ...poses, orientationProblem: undefined };
  const quaternions = given.slice();
  for (let i = 0; i < poses.times.length; i++)
    quaternions.set(yawAt ? aboutZ(yawAt(i)) : fromNorthEastDown(quaternionAt(given, i)), 4 * i);
  return { ...poses, quaternions, orientationProblem: undefined };
}
