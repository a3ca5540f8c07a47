// The vehicle's own axes at each true pose, once its heading has been checked.

import type { Vector } from "../../model/pose.js";
import { shortOffset } from "../decode/geodesy.js";
import { DEGREES } from "../decode/heading-unit.js";
import { cross, LEAST_TRAVEL } from "../join/facing.js";
import type { HeadingCheck } from "./heading.js";
import { isPlaced, vectorAt } from "./motion.js";
import type { Reading } from "./reading.js";
import { bodyAxis, quaternionAt } from "./rotations.js";

export interface StatedFacing {
  /** In degrees, from the first level axis towards the second. NaN where only the travel tells. */
  yawAt(i: number): number;
  /** Forward, left and up, in the axes of the positions, where they roll and pitch. */
  axesAt(i: number): Vector[] | undefined;
  /** Whether those axes roll and pitch, are level, or know only the direction of travel. */
  from: "orientation" | "heading" | "travel";
}

/** Whether the vertical coordinate grows upwards (1) or downwards (-1), as a camera's y does. */
export const upOf = ({ isDown }: Reading, side: number): 1 | -1 => (side === 2 || isDown ? -1 : 1);

const scaled = ([x, y, z]: Vector, by: number): Vector => [by * x, by * y, by * z];

/** The way that a drive sets off, which holds for as long as the vehicle stood before that. */
export function firstCourseOf(truth: Reading, { yawAt }: StatedFacing, side: number): number {
  let start: Vector | undefined;
  for (let i = 0; i < truth.times.length; i++) {
    if (Number.isFinite(yawAt(i))) return yawAt(i);
    if (!isPlaced(truth, i)) continue;
    start ??= vectorAt(truth.positions, i);
    const move = shortOffset(truth.frame, start, vectorAt(truth.positions, i));
    if (Math.hypot(move[0], move[side]) >= LEAST_TRAVEL) return DEGREES * Math.atan2(move[side], move[0]);
  }
  return Number.NaN;
}

export function facingOf(truth: Reading, side: number, check: HeadingCheck | undefined): StatedFacing {
  const used = check?.outcome === "none" ? undefined : check;
  const turn = used?.isBackwards ? 180 : 0;
  const yawAt = (i: number): number => (used ? used.convention.angleAt(i) + turn : Number.NaN);
  const { quaternions, frame } = truth;
  const { axis, isMirrored } = check?.convention ?? {};
  if (!quaternions || axis === undefined || isMirrored || frame === "degrees")
    return { yawAt, axesAt: () => undefined, from: used ? "heading" : "travel" };

  // Of the two other axes, the one that is most nearly vertical over the drive is up, or down.
  const rises = [0, 0, 0];
  for (let i = 0; i < truth.times.length; i += Math.ceil(truth.times.length / 1000))
    for (const k of [(axis + 1) % 3, (axis + 2) % 3])
      rises[k] += upOf(truth, side) * bodyAxis(quaternionAt(quaternions, i), k)[3 - side] || 0;
  const top = Math.abs(rises[(axis + 1) % 3]) > Math.abs(rises[(axis + 2) % 3]) ? (axis + 1) % 3 : (axis + 2) % 3;
  const axesAt = (i: number): Vector[] | undefined => {
    const pose = quaternionAt(quaternions, i);
    if (Number.isNaN(pose[3])) return undefined;
    const [forward, above] = [
      scaled(bodyAxis(pose, axis), turn ? -1 : 1),
      scaled(bodyAxis(pose, top), rises[top] < 0 ? -1 : 1),
    ];
    return [forward, cross(above, forward), above];
  };
  return { yawAt, axesAt, from: "orientation" };
}
