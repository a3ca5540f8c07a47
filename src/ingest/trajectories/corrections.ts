// What --estimate-axes does.
import { InputError } from "../../errors.js";
import type { Reading } from "./reading.js";
import { product, quaternionAt, quaternionOf } from "./rotations.js";

/** Whether axes such as y, x, -z are a turn of x, y, z, and not a mirror image. */
export function isTurn(axes: string[]): boolean {
  const isCyclic = "xyzx".includes(axes[0].slice(-1) + axes[1].slice(-1));
  return isCyclic === (axes.filter((name) => name.startsWith("-")).length % 2 === 0);
}

/** The estimate in the truth's axes. `axes` names its own that lie along the truth's x, y and z. */
export function inAxes(estimate: Reading, axes: string[] | undefined): Reading {
  if (axes === undefined) return estimate;
  if (estimate.frame === "degrees")
    throw new InputError(`${estimate.source} is in latitude and longitude, so leave out --estimate-axes.`);
  const from = axes.map((name) => "xyz".indexOf(name.slice(-1)));
  const signs = axes.map((name) => (name.startsWith("-") ? -1 : 1));
  const positions = estimate.positions.map((_, at, all) => signs[at % 3] * all[at - (at % 3) + from[at % 3]] + 0);
  const sigmas = estimate.isSigmaOfXY && from[2] !== 2 ? undefined : estimate.sigmas;
  const { quaternions: given } = estimate;
  // A bearing is from north in any axes.
  if (!given || estimate.isBearing || !isTurn(axes)) return { ...estimate, positions, sigmas };
  const turn = quaternionOf(from.map((axis, row) => [0, 1, 2].map((k) => (k === axis ? signs[row] : 0))));
  const quaternions = given.slice();
  for (let i = 0; i < estimate.times.length; i++) {
    const turned = product(turn, quaternionAt(given, i));
    // Where the world's z points down, so does the vehicle's.
    quaternions.set(axes[2] === "-z" ? product(turned, [1, 0, 0, 0]) : turned, 4 * i);
  }
  return { ...estimate, positions, sigmas, quaternions };
}
