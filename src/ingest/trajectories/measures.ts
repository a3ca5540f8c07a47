// The axes beyond the position, from two whole series of poses.

import type { PoseLabel } from "../../model/pose.js";
import { Role } from "../decode/fields.js";
import type { MeasuredAxis } from "../decode/measures.js";
import { INSTANT } from "../join/interpolate.js";
import { upOf } from "./facing.js";
import { isTurned } from "./heading.js";
import type { Pairs } from "./match.js";
import type { Paired } from "./pairing.js";
import type { Reading } from "./reading.js";
import {
  inverse,
  overturns,
  product,
  type Quaternion,
  quaternionAt,
  turnedBetween,
  twist,
  yawOf,
} from "./rotations.js";

function whyNoHeights({ truth, estimate, side, isFlattened }: Paired): string | null {
  if (isFlattened) return "degrees and metres are aligned on the ground alone";
  const has = ({ positions }: Reading, test: (height: number) => boolean): boolean =>
    positions.some((value, at) => at % 3 === 3 - side && test(value));
  const lacking = [truth, estimate].find((poses) => poses.isFlat || !has(poses, (height) => !Number.isNaN(height)));
  if (lacking) return `${lacking.source} has no heights`;
  if (truth.datum && estimate.datum && truth.datum !== estimate.datum)
    return `the truth's heights are above ${truth.datum}, and the estimate's above ${estimate.datum}`;
  return [truth, estimate].some((poses) => has(poses, Boolean)) ? null : "every height in both is 0, as if never set";
}

/** The true orientation at a pair's time, taken to turn steadily between the poses that give its position. */
function trueOrientation(
  { times: stamps, quaternions }: Reading,
  { times, nearest, reach }: Pairs,
  i: number,
): Quaternion {
  const [near, all] = [nearest[i], quaternions as Float64Array];
  const lead = times[i] - stamps[near];
  for (const other of Math.abs(lead) > INSTANT ? [near + Math.sign(lead), near - Math.sign(lead)] : []) {
    const gap = stamps[other] - stamps[near];
    if (Math.abs(gap) <= reach && Math.abs(lead / gap) <= 2)
      return turnedBetween(quaternionAt(all, near), quaternionAt(all, other), lead / gap);
  }
  return quaternionAt(all, near);
}

const orientationsAt = ({ truth, estimate, pairs, turn }: Paired, i: number): Quaternion[] => [
  trueOrientation(truth, pairs, i),
  product(turn, quaternionAt(estimate.quaternions as Float64Array, pairs.own[i])),
];

/** In degrees, clockwise seen from above. */
export function headingError(paired: Paired, i: number): number {
  const { truth, estimate, side } = paired;
  if (!truth.quaternions || !estimate.quaternions) return Number.NaN;
  const [actual, estimated] = orientationsAt(paired, i);
  const isLevel = truth.isYawOnly || estimate.isYawOnly;
  return (
    -upOf(truth, side) *
    (isLevel ? yawOf(estimated) - yawOf(actual) : twist(product(estimated, inverse(actual)), 3 - side))
  );
}

function whyNoHeadings(paired: Paired): string | null {
  const { truth, estimate, pairs, side } = paired;
  const lacking = [truth, estimate].find((poses) => poses.orientationProblem || !poses.quaternions?.some(Boolean));
  if (lacking)
    return `${lacking.source}${lacking.orientationProblem ? `: ${lacking.orientationProblem}` : " has no orientations"}`;
  if (!isTurned(truth) && !isTurned(estimate)) return "every orientation in both is 0, 0, 0, 1, as if never set";
  if (truth.isYawOnly || estimate.isYawOnly)
    return side === 2 ? "a heading or yaw column needs z to be vertical" : null;
  let lead = 0;
  for (let i = 0; i < pairs.times.length; i++) {
    const [actual, estimated] = orientationsAt(paired, i);
    const difference = product(estimated, inverse(actual));
    if (!Number.isNaN(difference[3])) lead += overturns(difference, 3 - side) ? 1 : -1;
  }
  return lead > 0
    ? "most estimated poses are upside down to the true ones, so the two name the vehicle's axes differently"
    : null;
}

const claimsOf = ({ sigmas, protectionLevels }: Reading, role?: number): Float64Array | undefined =>
  role === Role.sigma ? sigmas : role === Role.protection_level ? protectionLevels : undefined;

/** Why these poses cannot give an axis, if they cannot. `replay` passes claims on as axes of their own. */
export function whyNoAxis({ name, role, perRole }: MeasuredAxis, paired: Paired): string | null {
  const { estimate, side } = paired;
  const isStated = (label: PoseLabel): boolean =>
    !Number.isNaN((perRole === undefined ? label.values : label.claims)?.[name] ?? Number.NaN);
  if (estimate.labels?.some(isStated)) return null;
  if (role === Role.vertical && perRole === undefined) return whyNoHeights(paired);
  if (role === Role.heading_error && perRole === undefined) return whyNoHeadings(paired);
  const claims = claimsOf(estimate, perRole ?? role);
  if ((perRole ?? role) === Role.protection_level)
    return claims?.some((claim) => claim >= 0)
      ? null
      : `${estimate.source} states no protection level, which a column protection_level would give`;
  if ((perRole ?? role) !== Role.sigma)
    return "the config file's extra-axes are read from messages, and from tables of errors";
  if (estimate.isSigmaOfXY && side === 2)
    return `${estimate.source} states its uncertainty in x and y, and y is vertical`;
  // ROS fills a covariance that is never set with zeros.
  return claims?.some((claim) => claim > 0) ? null : `${estimate.source} states no horizontal sigma or covariance`;
}

/** An estimate's label, with what its series claims of it. */
export function withClaims(label: PoseLabel, estimate: Reading, i: number, measured: MeasuredAxis[]): PoseLabel {
  if (!(estimate.sigmas ?? estimate.protectionLevels)) return label;
  const stated = (key: "role" | "perRole") =>
    Object.fromEntries(measured.map((axis) => [axis.name, claimsOf(estimate, axis[key])?.[i] ?? Number.NaN]));
  return { ...label, values: stated("role"), claims: stated("perRole") };
}
