import type { IntervalName } from "../methods/names.js";
import type { ConstrainedFit } from "./constraint.js";
import { HigherOrder } from "./higher-order.js";
import type { Profile } from "./profile.js";

/** A statistic that is about standard normal at the true coordinate, and rises with it. NaN where no fit is found. */
export type Pivot = (coordinate: number) => number;

type Correction = (root: number, fit: ConstrainedFit, coordinate: number) => number;

function likelihoodRoot(profile: Profile, correct: Correction = (root) => root): Pivot {
  return (coordinate) => {
    const fit = profile.fitAt(coordinate);
    return fit === null ? Number.NaN : correct(profile.rootOf(fit, coordinate), fit, coordinate);
  };
}

/** The corrected root r* divides 0 by 0 at the estimate, so within this many standard errors a line stands in. */
const SINGULAR_ZONE = 0.1;
/** The corrections are expansions that hold only above this shape (Smith, 1985); below it the plain root serves. */
const REGULAR_SHAPE = -0.5;

/** A correction beyond `most` standard deviations means that the expansion has broken down. */
const corrected = (root: number, correction: number, most: number): number =>
  root + Math.max(-most, Math.min(most, correction || 0));

function modifiedRoot(profile: Profile): Pivot {
  const corrections = new HigherOrder(profile.model);
  const direct = likelihoodRoot(profile, (root, fit) =>
    fit.atBoundary ? root : corrected(root, Math.log(corrections.departure(fit) / Math.abs(root)) / root, 1),
  );
  const { estimate } = profile.interest;
  const zone = SINGULAR_ZONE * profile.standardError;
  return (coordinate) => {
    const share = (coordinate - estimate) / zone;
    if (Math.abs(share) >= 1) return direct(coordinate);
    return ((1 - share) * direct(estimate - zone) + (1 + share) * direct(estimate + zone)) / 2;
  };
}

function severiniRoot(profile: Profile, kind: "tem" | "cov"): Pivot {
  const corrections = new HigherOrder(profile.model);
  const { standardError, interest } = profile;
  const atEstimate = profile.fitAt(interest.estimate);
  const modified = (fit: ConstrainedFit | null): number =>
    fit && atEstimate && !fit.atBoundary ? fit.value + corrections.severini(fit, atEstimate, kind) : Number.NaN;
  // The modified peak lies a fraction of a standard error from the plain one: a few parabolas find it.
  let summit = interest.estimate;
  const step = 0.02 * standardError;
  for (let round = 0; round < 4; round++) {
    const [left, middle, right] = [-step, 0, step].map((offset) => modified(profile.fitAt(summit + offset)));
    const move = (step * (right - left)) / (2 * (2 * middle - left - right));
    if (2 * middle > left + right) summit += Math.max(-standardError / 2, Math.min(standardError / 2, move));
  }
  const peak = modified(profile.fitAt(summit));
  return likelihoodRoot(profile, (root, fit, coordinate) =>
    corrected(root, Math.sign(coordinate - summit) * Math.sqrt(Math.max(0, 2 * (peak - modified(fit)))) - root, 0.4),
  );
}

export function pivotOf(profile: Profile, interval: Exclude<IntervalName, "wald">): Pivot {
  if (interval === "profile" || profile.model.fit.shape < REGULAR_SHAPE) return likelihoodRoot(profile);
  // Severini's modifications have not been worked out for a record that was cut short.
  if (interval !== "tem" && profile.model.extremes.ranges) return likelihoodRoot(profile);
  return interval === "tem"
    ? modifiedRoot(profile)
    : severiniRoot(profile, interval === "severini-tem" ? "tem" : "cov");
}

/** The pivot misses its target by at most this, which moves a limit by that share of a standard error. */
const TOLERANCE = 1e-6;
const MOST_STEPS = 60;
/** Coordinates are logarithmic: a limit further than this from its estimate is infinite for any purpose. */
const FARTHEST = 80;

/**
 * The coordinate at which a pivot reaches `target`, by secant steps that keep a bracket once they have one. Where
 * the pivot never gets there, or fits fail on the way up, the limit is infinite, which is the safe answer.
 */
export function invert(pivot: Pivot, target: number, { interest, standardError }: Profile): number {
  let [low, high] = [-Infinity, Infinity];
  let [known, knownMiss] = [interest.estimate, -target];
  let trial = known + Math.max(-2, Math.min(2, target)) * Math.min(standardError, 1);
  let failedAt = Number.NaN;
  for (let steps = 0; steps < MOST_STEPS && Math.abs(trial - interest.estimate) < FARTHEST; steps++) {
    const miss = pivot(trial) - target;
    if (Number.isNaN(miss)) {
      failedAt = trial;
      if (trial > known) high = trial;
      else low = trial;
      // Downwards, fits fail at the wall that the largest observation sets, and that wall is the limit.
      if (!(Math.abs(trial - known) > TOLERANCE * standardError)) return target < 0 ? known : Infinity;
      trial = (trial + known) / 2;
      continue;
    }
    if (miss < 0) low = trial;
    else high = trial;
    const slope = (miss - knownMiss) / (trial - known);
    const reach = 2 * Math.abs(trial - interest.estimate) + standardError;
    const move = Math.max(-reach, Math.min(reach, -miss / (slope > 0 ? slope : 1 / standardError)));
    // The secant's own error is about the product of the last two misses.
    if (Math.abs(miss) < TOLERANCE || (steps > 1 && Math.abs(miss) * Math.abs(knownMiss) < TOLERANCE && slope > 0))
      return trial + move;
    if (high - low < TOLERANCE * standardError && low !== failedAt && high !== failedAt) return trial;
    [known, knownMiss] = [trial, miss];
    const secantServes = trial + move > low && trial + move < high && (steps < 12 || high - low === Infinity);
    trial = secantServes ? trial + move : (low + high) / 2;
  }
  if (target >= 0) return Infinity;
  return low === -Infinity ? -Infinity : known;
}
