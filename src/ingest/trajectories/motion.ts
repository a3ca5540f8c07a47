import { groundOffset } from "../decode/geodesy.js";
import type { Reading } from "./reading.js";

export type Vector = [number, number, number];

export const vectorAt = (all: Float64Array, i: number): Vector => [all[3 * i], all[3 * i + 1], all[3 * i + 2]];

/** Whether a pose has a place on the ground. A height may be missing. */
export const isPlaced = ({ positions }: Reading, i: number): boolean =>
  Number.isFinite(positions[3 * i] + positions[3 * i + 1]);

/** How many coordinates tell places apart. A height beside degrees does not, as it is read only when it is watched. */
export const placeWidth = ({ frame }: Reading): number => (frame === "degrees" ? 2 : 3);

/** From one position to another in metres; for degrees, east and north. */
export const offsetIn = (frame: Reading["frame"], from: Vector, to: Vector): Vector =>
  frame === "degrees"
    ? [...groundOffset(from[0], from[1], to[0], to[1]), 0]
    : [to[0] - from[0], to[1] - from[1], to[2] - from[2]];

/** WGS84: the equatorial radius in metres, and the square of the eccentricity. */
export const [RADIUS, ECCENTRICITY] = [6_378_137, 6.69437999014e-3];

/** The metres in a degree east, and in a degree north. */
function degreeAt(latitude: number): [number, number] {
  const [angle, arc] = [(latitude * Math.PI) / 180, (RADIUS * Math.PI) / 180];
  const bend = 1 - ECCENTRICITY * Math.sin(angle) ** 2;
  return [(arc * Math.cos(angle)) / Math.sqrt(bend), (arc * (1 - ECCENTRICITY)) / (bend * Math.sqrt(bend))];
}

/** As `offsetIn`, with the height. It is quicker, and as good over a few kilometres. */
export function shortOffset(frame: Reading["frame"], from: Vector, to: Vector): Vector {
  if (frame === "metres") return offsetIn(frame, from, to);
  const [[east, north], turn] = [degreeAt(from[0]), to[1] - from[1]];
  return [east * (turn - 360 * Math.round(turn / 360)), north * (to[0] - from[0]), to[2] - from[2]];
}

/** The position at such an offset from another. */
export function movedBy(frame: Reading["frame"], from: Vector, [x, y, z]: Vector): Vector {
  if (frame === "metres") return [from[0] + x, from[1] + y, from[2] + z];
  const [east, north] = degreeAt(from[0]);
  return [from[0] + y / north, from[1] + x / east, from[2] + z];
}

/** A quantile of what `measure` gives above zero, over up to 10,000 evenly spread places. NaN if there is none. */
function quantileOver(count: number, share: number, measure: (i: number) => number): number {
  const found: number[] = [];
  // The stride is odd, so that it does not keep to one of two alternating steps.
  for (let i = 1, stride = Math.floor(count / 10_000) | 1; i < count; i += stride) {
    const value = measure(i);
    if (value > 0 && value < Infinity) found.push(value);
  }
  return Float64Array.from(found).sort()[Math.floor(share * (found.length - 1))] ?? Number.NaN;
}

export const usualStep = (times: Float64Array, share = 0.5): number =>
  quantileOver(times.length, share, (i) => Math.abs(times[i] - times[i - 1]));

/** The speed, in metres for each unit of time, that a tenth of the moves exceed. */
export const briskSpeed = ({ frame, times, positions }: Reading): number =>
  quantileOver(times.length, 0.9, (i) => {
    const [x, y, z] = offsetIn(frame, vectorAt(positions, i - 1), vectorAt(positions, i));
    return Math.hypot(x, y, z || 0) / Math.abs(times[i] - times[i - 1]);
  });

/** The poses at these indices. Those left out are counted as `why`. */
export function only(poses: Reading, kept: Uint32Array, why: string): Reading {
  const pick = (all: Float64Array, width: number): Float64Array => {
    const some = new Float64Array(width * kept.length);
    for (let i = 0; i < some.length; i++) some[i] = all[width * kept[Math.floor(i / width)] + (i % width)];
    return some;
  };
  const skipped = new Map(poses.skipped);
  const left = poses.times.length - kept.length;
  if (left > 0) skipped.set(why, (skipped.get(why) ?? 0) + left);
  const { times, positions, forward, quaternions, sigmas, protectionLevels } = poses;
  return {
    ...poses,
    skipped,
    times: pick(times, 1),
    positions: pick(positions, 3),
    forward: forward && pick(forward, 3),
    quaternions: quaternions && pick(quaternions, 4),
    sigmas: sigmas && pick(sigmas, 1),
    protectionLevels: protectionLevels && pick(protectionLevels, 1),
  };
}

export const indicesOf = ({ times }: Reading): Uint32Array => new Uint32Array(times.length).map((_, i) => i);
