// The vehicle's own axes at each true pose, once its heading has been checked.

import { DEGREES } from "../decode/heading-unit.js";
import type { HeadingCheck } from "./heading.js";
import { isPlaced, shortOffset, type Vector, vectorAt } from "./motion.js";
import type { Reading } from "./reading.js";
import { bodyAxis, quaternionAt } from "./rotations.js";

/** A shorter move than this, in metres, says nothing of the heading. */
const LEAST_TRAVEL = 0.1;
/** A lever arm would multiply the noise of such a move, so it takes longer ones. */
const STEADY_TRAVEL = 0.5;

export interface Facing {
  /** Two numbers a pose, along the level axes: as the file says, or else as the vehicle last moved. */
  level: Float64Array;
  /** Forward, left and up, in the axes of the positions or as east, north and up. */
  axesAt(i: number): Vector[];
  /** Whether those axes roll and pitch, are level, or know only the direction of travel. */
  from: "orientation" | "heading" | "travel";
}

/** Whether the vertical coordinate grows upwards (1) or downwards (-1), as a camera's y does. */
export const upOf = ({ isDown }: Reading, side: number): number => (side === 2 || isDown ? -1 : 1);

const cross = ([a, b, c]: Vector, [x, y, z]: Vector): Vector => [b * z - c * y, c * x - a * z, a * y - b * x];
const scaled = ([x, y, z]: Vector, by: number): Vector => [by * x, by * y, by * z];

/** With `way` -1 it goes from the last pose to the first, and gives the move that lies ahead of each. */
function levelFacing(
  truth: Reading,
  side: number,
  angleAt: (i: number) => number,
  least = LEAST_TRAVEL,
  way = 1,
): Float64Array {
  const count = truth.times.length;
  const found = new Float64Array(2 * count);
  const first = way > 0 ? 0 : count - 1;
  let [anchor, x, y, known] = [-1, Number.NaN, Number.NaN, -1];
  for (let i = first; i >= 0 && i < count; i += way) {
    const angle = angleAt(i) / DEGREES;
    if (Number.isFinite(angle)) {
      anchor = isPlaced(truth, i) ? i : -1;
      x = Math.cos(angle);
      y = Math.sin(angle);
    } else if (isPlaced(truth, i)) {
      if (anchor < 0) anchor = i;
      const travel = shortOffset(truth.frame, vectorAt(truth.positions, anchor), vectorAt(truth.positions, i));
      const length = Math.hypot(travel[0], travel[side]);
      if (length >= least) [anchor, x, y] = [i, (way * travel[0]) / length, (way * travel[side]) / length];
    }
    found[2 * i] = x;
    found[2 * i + 1] = y;
    if (known < 0 && !Number.isNaN(x)) known = i;
  }
  for (let i = first; known >= 0 && i !== known; i += way) found.copyWithin(2 * i, 2 * known, 2 * known + 2);
  return found;
}

export function facingOf(truth: Reading, side: number, check: HeadingCheck | undefined): Facing {
  const used = check?.outcome === "none" ? undefined : check;
  const turn = used?.isBackwards ? 180 : 0;
  const level = levelFacing(truth, side, (i) => (used ? used.convention.angleAt(i) + turn : Number.NaN));
  const up: Vector = [0, 0, 0];
  up[3 - side] = upOf(truth, side);
  // The way of travel at a pose lies between the move to it and the move from it.
  const [behind, ahead] = [1, -1].map((way) =>
    used ? level : levelFacing(truth, side, () => Number.NaN, STEADY_TRAVEL, way),
  );
  const levelAxes = (i: number): Vector[] => {
    const [x, y] = [behind[2 * i] + ahead[2 * i], behind[2 * i + 1] + ahead[2 * i + 1]];
    const length = Math.hypot(x, y);
    const forward: Vector = [length > 1 ? x / length : level[2 * i], 0, 0];
    forward[side] = length > 1 ? y / length : level[2 * i + 1];
    return [forward, cross(up, forward), up];
  };
  const { quaternions, frame } = truth;
  const { axis, isMirrored } = check?.convention ?? {};
  if (!quaternions || axis === undefined || isMirrored || frame === "degrees")
    return { level, axesAt: levelAxes, from: used ? "heading" : "travel" };

  // Of the two other axes, the one that is most nearly vertical over the drive is up, or down.
  const rises = [0, 0, 0];
  for (let i = 0; i < truth.times.length; i += Math.ceil(truth.times.length / 1000))
    for (const k of [(axis + 1) % 3, (axis + 2) % 3])
      rises[k] += up[3 - side] * bodyAxis(quaternionAt(quaternions, i), k)[3 - side] || 0;
  const top = Math.abs(rises[(axis + 1) % 3]) > Math.abs(rises[(axis + 2) % 3]) ? (axis + 1) % 3 : (axis + 2) % 3;
  const axesAt = (i: number): Vector[] => {
    const pose = quaternionAt(quaternions, i);
    if (Number.isNaN(pose[3])) return levelAxes(i);
    const [forward, above] = [
      scaled(bodyAxis(pose, axis), turn ? -1 : 1),
      scaled(bodyAxis(pose, top), rises[top] < 0 ? -1 : 1),
    ];
    return [forward, cross(above, forward), above];
  };
  return { level, axesAt, from: "orientation" };
}
