import type { PoseLabel, Vector } from "../../model/pose.js";
import { offsetIn } from "../decode/geodesy.js";
import type { Reading } from "./reading.js";

export const vectorAt = (all: Float64Array, i: number): Vector => [all[3 * i], all[3 * i + 1], all[3 * i + 2]];

/** Whether a pose has a place on the ground. A height may be missing. */
export const isPlaced = ({ positions }: Reading, i: number): boolean =>
  Number.isFinite(positions[3 * i] + positions[3 * i + 1]);

/** How many coordinates tell places apart. A height beside degrees does not, as it is read only when it is watched. */
export const placeWidth = ({ frame }: Reading): number => (frame === "degrees" ? 2 : 3);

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
    labels: poses.labels && Array.from(kept, (i) => (poses.labels as PoseLabel[])[i]),
    dates: poses.dates && pick(poses.dates, 1),
    sigmas: sigmas && pick(sigmas, 1),
    protectionLevels: protectionLevels && pick(protectionLevels, 1),
  };
}

export const indicesOf = ({ times }: Reading): Uint32Array => new Uint32Array(times.length).map((_, i) => i);
