// Many receivers and trackers write zeros while they have no position.

import { offsetIn } from "../decode/geodesy.js";
import { NEAR_ZERO } from "../decode/lost-truth.js";
import { vectorAt } from "./motion.js";
import type { Reading } from "./reading.js";

/** How many poses beside a run of zeros show how fast the vehicle was. */
const NEARBY = 20;
/** In metres: a move that needs no speed to explain it. */
const JITTER = 0.1;

/** Marks the poses at 0,0 that the vehicle cannot have driven to, or from. One that starts or parks there has none. */
export function lostAtZero({ frame, times, positions, quaternions }: Reading, other: Reading): Uint8Array {
  const lost = new Uint8Array(times.length);
  const isZero = (i: number): boolean => positions[3 * i] === 0 && positions[3 * i + 1] === 0;
  const isKnown = (i: number): boolean => Number.isFinite(positions[3 * i] + positions[3 * i + 1]);
  const distance = (a: number, b: number): number => {
    const [x, y, z] = offsetIn(frame, vectorAt(positions, a), vectorAt(positions, b));
    return Math.hypot(x, y, z || 0);
  };
  /** Whether the next pose from an end of the run is out of reach; undefined if there is none. */
  const jumps = (edge: number, way: 1 | -1): boolean | undefined => {
    let next = edge + way;
    while (next >= 0 && next < times.length && !isKnown(next)) next += way;
    if (!isKnown(next)) return undefined;
    let [longest, i] = [0, next];
    for (; Math.abs(i - next) < NEARBY && isKnown(i + way) && !isZero(i + way); i += way)
      longest = Math.max(longest, distance(i, i + way));
    const steps = ((times[next] - times[edge]) * Math.abs(i - next)) / (times[i] - times[next]);
    // The stamp of a row of zeros may be zero too.
    return distance(edge, next) > JITTER + 3 * longest * (steps > 1 && steps < 100 ? steps : 1);
  };
  // A file that has no other position is judged by where the other file is.
  const isElsewhere =
    frame === "degrees" &&
    (other.frame !== frame || other.positions.some((value, at) => at % 3 < 2 && Math.abs(value) > NEAR_ZERO));
  const isOriented = quaternions?.some(Boolean);
  for (let start = 0; start < times.length; start++) {
    if (!isZero(start)) continue;
    let end = start;
    for (let i = start; i < times.length && (isZero(i) || !isKnown(i)); i++) if (isZero(i)) end = i;
    const [into, out] = [jumps(start, -1), jumps(end, 1)];
    const isLost = into || out || (isElsewhere && (into ?? out) === undefined);
    for (let i = start; i <= end; i++) {
      const isBlank = isOriented && quaternions?.subarray(4 * i, 4 * i + 4).every((part) => part === 0);
      lost[i] = Number(isZero(i) && Boolean(isLost || isBlank));
    }
    start = end;
  }
  return lost;
}

/** The poses, with the marked ones void. */
export const voided = (poses: Reading, marks: Uint8Array): Reading =>
  marks.includes(1)
    ? { ...poses, positions: poses.positions.map((value, at) => (marks[Math.floor(at / 3)] ? Number.NaN : value)) }
    : poses;
