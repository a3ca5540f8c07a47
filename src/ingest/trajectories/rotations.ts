import { quat, vec3 } from "gl-matrix";
import type { Vector } from "../../model/pose.js";
import { DEGREES } from "../decode/heading-unit.js";

/** x, y, z and w. */
export type Quaternion = [number, number, number, number];

/** A plain array, since the library's own hold single precision. */
const blank = (): Quaternion => [0, 0, 0, 1];

/** Of length 1. One that was never set is all zeros, and becomes NaN. */
const unit = (turn: Quaternion): Quaternion => quat.scale(blank(), turn, 1 / quat.length(turn)) as Quaternion;

export const quaternionAt = (all: Float64Array, i: number): Quaternion =>
  unit([all[4 * i], all[4 * i + 1], all[4 * i + 2], all[4 * i + 3]]);

export const aboutZ = (degrees: number): Quaternion => quat.rotateZ(blank(), blank(), degrees / DEGREES) as Quaternion;

export const inverse = ([x, y, z, w]: Quaternion): Quaternion => [-x, -y, -z, w];

/** The second turn, and then the first. */
export const product = (first: Quaternion, second: Quaternion): Quaternion =>
  quat.multiply(blank(), first, second) as Quaternion;

/** Of a rotation matrix, by rows, which may have a scale. */
export function quaternionOf(rows: number[][]): Quaternion {
  const scale = Math.hypot(...rows[0]);
  return unit(
    quat.fromMat3(
      blank(),
      [0, 1, 2].flatMap((column) => rows.map((row) => row[column] / scale)),
    ) as Quaternion,
  );
}

/** A share of the way from one orientation to another, the short way round and at a steady rate. */
export const turnedBetween = (from: Quaternion, to: Quaternion, share: number): Quaternion =>
  unit(quat.slerp(blank(), from, to, share) as Quaternion);

export const turned = (turn: Quaternion, vector: number[]): Vector =>
  vec3.transformQuat([0, 0, 0], vector, turn) as Vector;

/** The part of a turn that is about one axis, in degrees by the right hand. */
export const twist = (turn: Quaternion, axis: number): number => 2 * DEGREES * Math.atan2(turn[axis], turn[3]);

/** Whether a turn tips an axis by more than a right angle. */
export const overturns = (turn: Quaternion, axis: number): boolean => turn[axis] ** 2 + turn[3] ** 2 < 0.5;

/** Where the body's x axis points, in degrees from x towards y. */
export const yawOf = ([x, y, z, w]: Quaternion): number =>
  DEGREES * Math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z));

/** Where one of the body's axes points. */
export const bodyAxis = (turn: Quaternion, axis: number): Vector =>
  turned(turn, [+(axis === 0), +(axis === 1), +(axis === 2)]);

/** From north-east-down and forward-right-down to east-north-up and forward-left-up, or back. */
export const fromNorthEastDown = (turn: Quaternion): Quaternion =>
  product(product([Math.SQRT1_2, Math.SQRT1_2, 0, 0], turn), [1, 0, 0, 0]);
