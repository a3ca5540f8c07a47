// Joins transforms end to end, as tf2 does.
import { countAtMost, median } from "../../estimators/numerics/descriptive.js";
import type { Poses } from "../poses.js";
import { inverse, product, type Quaternion, quaternionAt, turned, turnedBetween } from "../trajectories/rotations.js";
import type { PoseMessage } from "./pose-messages.js";

interface Transform {
  shift: number[];
  turn: Quaternion;
}

/** Null where the transform is not known at that time. */
type Lookup = (time: number) => Transform | null;

export interface Step {
  /** The link that gives the chain its times has a pose for each. */
  at: Lookup | Poses;
  isInverse: boolean;
}

/** A link was not being sent if it pauses for this many of its usual steps, and for over a second. */
const PAUSE = 10;

const transformAt = ({ positions, quaternions }: Poses, i: number): Transform => ({
  shift: [positions[3 * i], positions[3 * i + 1], positions[3 * i + 2]],
  turn: quaternions ? quaternionAt(quaternions, i) : [Number.NaN, Number.NaN, Number.NaN, Number.NaN],
});

/** Each holds from its stamp on, and the first from the start. */
export function fixedAt(poses: PoseMessage[]): Lookup {
  const sorted = [...poses].sort((a, b) => a.time - b.time);
  const times = sorted.map(({ time }) => time);
  const all = sorted.map((pose) => ({
    shift: pose.position,
    turn: quaternionAt(Float64Array.from(pose.quaternion), 0),
  }));
  return (time) => all[Math.max(0, countAtMost(times, time) - 1)];
}

/** Interpolates between a link's stamps, except across a pause. Its last value holds until the next was due. */
export function steadyBetween(poses: Poses): Lookup {
  const order = Uint32Array.from(poses.times.keys()).sort((a, b) => poses.times[a] - poses.times[b]);
  const times = Float64Array.from(order, (i) => poses.times[i]);
  const steps = times.map((time, i) => time - times[i - 1]).filter((step) => step > 0);
  const usual = median(steps) || 0;
  return (time) => {
    const next = countAtMost(times, time);
    if (next === 0) return null;
    const [from, since, step] = [
      transformAt(poses, order[next - 1]),
      time - times[next - 1],
      times[next] - times[next - 1],
    ];
    if (!(step <= Math.max(1, PAUSE * usual))) return since <= usual ? from : null;
    const [to, share] = [transformAt(poses, order[next]), since / step];
    return {
      shift: from.shift.map((value, k) => value + share * (to.shift[k] - value)),
      turn: turnedBetween(from.turn, to.turn, share),
    };
  };
}

/** The poses at the end of some steps, in the frame where they begin. Those that lack a link are void, and counted. */
export function joined(times: Float64Array, steps: Step[]) {
  const positions = new Float64Array(3 * times.length).fill(Number.NaN);
  const quaternions = new Float64Array(4 * times.length).fill(Number.NaN);
  let unknown = 0;
  for (const [i, time] of times.entries()) {
    const links = steps.map(({ at }) => (typeof at === "function" ? at(time) : transformAt(at, i)));
    if (!links.every((link) => link !== null)) {
      unknown++;
      continue;
    }
    let [shift, turn]: [number[], Quaternion] = [
      [0, 0, 0],
      [0, 0, 0, 1],
    ];
    for (const [k, link] of links.entries()) {
      const { isInverse } = steps[k];
      const after = product(turn, isInverse ? inverse(link.turn) : link.turn);
      const move = turned(isInverse ? after : turn, link.shift);
      [shift, turn] = [shift.map((value, axis) => value + (isInverse ? -move[axis] : move[axis])), after];
    }
    positions.set(shift, 3 * i);
    quaternions.set(turn, 4 * i);
  }
  return { positions, quaternions, unknown };
}
