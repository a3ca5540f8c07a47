import { DEGREES } from "../decode/heading-unit.js";

/** x, y, z and w. */
export type Quaternion = [number, number, number, number];

/** Of length 1. One that was never set is all zeros, and becomes NaN. */
function unit([x, y, z, w]: ArrayLike<number> & Iterable<number>): Quaternion {
  const length = Math.hypot(x, y, z, w);
  return [x / length, y / length, z / length, w / length];
}

export const quaternionAt = (all: Float64Array, i: number): Quaternion =>
  unit([all[4 * i], all[4 * i + 1], all[4 * i + 2], all[4 * i + 3]]);

export const aboutZ = (degrees: number): Quaternion => [
  0,
  0,
  Math.sin(degrees / DEGREES / 2),
  Math.cos(degrees / DEGREES / 2),
];

export const inverse = ([x, y, z, w]: Quaternion): Quaternion => [-x, -y, -z, w];

/** The second turn, and then the first. */
export const product = ([a, b, c, d]: Quaternion, [x, y, z, w]: Quaternion): Quaternion => [
  d * x + a * w + b * z - c * y,
  d * y + b * w + c * x - a * z,
  d * z + c * w + a * y - b * x,
  d * w - a * x - b * y - c * z,
];

/** Of a rotation matrix, which may have a scale. It starts from the largest component, for precision (Shepperd, 1978). */
export function quaternionOf([[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]]: number[][]): Quaternion {
  const scale = Math.hypot(xx, xy, xz);
  const rows = [
    [scale + xx - yy - zz, xy + yx, xz + zx, zy - yz],
    [xy + yx, scale - xx + yy - zz, yz + zy, xz - zx],
    [xz + zx, yz + zy, scale - xx - yy + zz, yx - xy],
    [zy - yz, xz - zx, yx - xy, scale + xx + yy + zz],
  ];
  return unit(rows[[1, 2, 3].reduce((best, k) => (rows[k][k] > rows[best][best] ? k : best), 0)]);
}

/** A share of the way from one orientation to another, the short way round and at a steady rate. */
export function turnedBetween(from: Quaternion, to: Quaternion, share: number): Quaternion {
  const [x, y, z, w] = product(to, inverse(from));
  const sine = Math.hypot(x, y, z);
  if (sine === 0) return from;
  const half = share * Math.atan(sine / w);
  const factor = Math.sin(half) / sine;
  return product([factor * x, factor * y, factor * z, Math.cos(half)], from);
}

/** The part of a turn that is about one axis, in degrees by the right hand. */
export const twist = (turn: Quaternion, axis: number): number => 2 * DEGREES * Math.atan2(turn[axis], turn[3]);

/** Whether a turn tips an axis by more than a right angle. */
export const overturns = (turn: Quaternion, axis: number): boolean => turn[axis] ** 2 + turn[3] ** 2 < 0.5;

/** Where the body's x axis points, in degrees from x towards y. */
export const yawOf = ([x, y, z, w]: Quaternion): number =>
  DEGREES * Math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z));

/** Where one of the body's axes points. */
export function bodyAxis(turn: Quaternion, axis: number): [number, number, number] {
  const [next, last] = [(axis + 1) % 3, (axis + 2) % 3];
  const found: [number, number, number] = [0, 0, 0];
  found[axis] = 1 - 2 * (turn[next] ** 2 + turn[last] ** 2);
  found[next] = 2 * (turn[axis] * turn[next] + turn[3] * turn[last]);
  found[last] = 2 * (turn[axis] * turn[last] - turn[3] * turn[next]);
  return found;
}

/** From north-east-down and forward-right-down to east-north-up and forward-left-up, or back. */
export const fromNorthEastDown = (turn: Quaternion): Quaternion =>
  product(product([Math.SQRT1_2, Math.SQRT1_2, 0, 0], turn), [1, 0, 0, 0]);
