// The axes beyond the position, from two series of poses.
import { type Axis, wrapped } from "../../model/axes.js";
import { type Sign, signedPart } from "../../model/sign.js";
import { perClaim } from "../decode/claims.js";
import { upOf } from "./facing.js";
import { isTurned } from "./heading.js";
import { trueOrientation } from "./match.js";
import type { Paired } from "./pairing.js";
import type { Reading } from "./reading.js";
import { inverse, overturns, product, type Quaternion, quaternionAt, twist, yawOf } from "./rotations.js";

/** The value for a pair, given its index and its horizontal error. */
type Measure = (i: number, horizontal: number) => number;

function vertical(paired: Paired, sign: Sign): Measure | string {
  const { truth, estimate, pairs, side } = paired;
  if (paired.isFlattened) return "degrees and metres are aligned on the ground alone";
  const [axis, up] = [3 - side, upOf(truth, side)];
  const has = ({ positions }: Reading, test: (height: number) => boolean): boolean =>
    positions.some((value, at) => at % 3 === axis && test(value));
  const lacking = [truth, estimate].find((poses) => poses.isFlat || !has(poses, (height) => !Number.isNaN(height)));
  if (lacking) return `${lacking.source} has no heights`;
  if (![truth, estimate].some((poses) => has(poses, Boolean))) return "every height in both is 0, as if never set";
  return (i, horizontal) => {
    const actual = pairs.actual[3 * i + axis];
    if (!Number.isFinite(actual)) return Number.NaN;
    const error = up * (pairs.estimated[3 * i + axis] - actual);
    return Math.abs(error) === Infinity || horizontal === Number.MAX_VALUE ? Number.MAX_VALUE : signedPart(error, sign);
  };
}

function heading(paired: Paired, sign: Sign): Measure | string {
  const { truth, estimate, pairs, turn, side } = paired;
  const lacking = [truth, estimate].find((poses) => poses.orientationProblem || !poses.quaternions?.some(Boolean));
  if (lacking)
    return `${lacking.source}${lacking.orientationProblem ? `: ${lacking.orientationProblem}` : " has no orientations"}`;
  if (!isTurned(truth) && !isTurned(estimate)) return "every orientation in both is 0, 0, 0, 1, as if never set";

  const [axis, clockwise] = [3 - side, -upOf(truth, side)];
  const actual = (i: number): Quaternion => trueOrientation(truth, pairs, i);
  const estimated = (i: number): Quaternion =>
    product(turn, quaternionAt(estimate.quaternions as Float64Array, pairs.own[i]));
  const watched = (degrees: number): number => signedPart(wrapped(clockwise * degrees), sign);
  if (truth.isYawOnly || estimate.isYawOnly)
    return side === 2
      ? "a heading or yaw column needs z to be vertical"
      : (i) => watched(yawOf(estimated(i)) - yawOf(actual(i)));

  const difference = (i: number): Quaternion => product(estimated(i), inverse(actual(i)));
  let lead = 0;
  for (let i = 0; i < pairs.times.length; i++) {
    const each = difference(i);
    if (!Number.isNaN(each[3])) lead += overturns(each, axis) ? 1 : -1;
  }
  if (lead > 0)
    return "most estimated poses are upside down to the true ones, so the two name the vehicle's axes differently";
  return (i) => watched(twist(difference(i), axis));
}

/** ROS fills a covariance that is never set with zeros. */
const statedSigmas = ({ sigmas }: Reading): Float64Array | undefined => (sigmas?.some(Boolean) ? sigmas : undefined);

function perClaimIn(claims: Float64Array | undefined, what: string, { estimate, pairs }: Paired): Measure | string {
  if (!claims?.some((claim) => claim >= 0)) return `${estimate.source} states no ${what}`;
  return (i, horizontal) => perClaim(horizontal, claims[pairs.own[i]]);
}

/** How to measure an axis, or else why these poses cannot give it. */
export function measureOf(axis: Axis, paired: Paired, sign: Sign): Measure | string {
  const { estimate, side } = paired;
  switch (axis) {
    case "vertical":
      return vertical(paired, sign);
    case "heading":
      return heading(paired, sign);
    case "protection-level":
      return perClaimIn(
        estimate.protectionLevels,
        "protection level, which a column protection_level would give",
        paired,
      );
    case "sigma":
      return estimate.isSigmaOfXY && side === 2
        ? `${estimate.source} states its uncertainty in x and y, and y is vertical`
        : perClaimIn(statedSigmas(estimate), "horizontal sigma or covariance", paired);
    // `replay` passes the claims themselves on.
    case "stated protection_level":
      return (i) => estimate.protectionLevels?.[paired.pairs.own[i]] ?? Number.NaN;
    case "stated sigma": {
      const sigmas = estimate.isSigmaOfXY && side === 2 ? undefined : statedSigmas(estimate);
      return (i) => sigmas?.[paired.pairs.own[i]] ?? Number.NaN;
    }
    default:
      return "the config file's extra-axes are read from tables and messages of errors";
  }
}
