import { growth, gumbelVariate } from "../gev/distribution.js";
import type { IntervalName } from "../methods/names.js";
import { normalQuantile } from "../numerics/distributions.js";
import type { Reach } from "./constraint.js";
import type { FittedModel } from "./model.js";
import { invert, pivotOf } from "./pivots.js";
import { type Interest, Profile } from "./profile.js";

export interface LimitOptions {
  interval: IntervalName;
  /** The one-sided level of each limit. */
  confidence: number;
}

/** A limit that does not exist is infinite. */
export interface ConfidenceLimits {
  /** The maximum-likelihood estimate. */
  estimate: number;
  lower: number;
  upper: number;
}

/** The reach of the level at a Gumbel variate. A lower rate of excursions puts that level higher. */
export const quantileReach =
  (variate: number): Reach =>
  (shape, logRate) =>
    growth(variate - logRate, shape);

/** Limits in the interest's own coordinate. */
function coordinateLimits(profile: Profile, { interval, confidence }: LimitOptions): [number, number] {
  const quantile = normalQuantile(confidence);
  const { interest, standardError } = profile;
  if (!(standardError < Infinity)) return [-Infinity, Infinity];
  if (interval === "wald")
    return [interest.estimate - quantile * standardError, interest.estimate + quantile * standardError];
  const pivot = pivotOf(profile, interval);
  return [invert(pivot, -quantile, profile), invert(pivot, quantile, profile)];
}

/** The profile of a level. Its coordinate grows as a logarithm, which straightens the long upper tail. */
export function levelProfile(model: FittedModel, reach: Reach): Profile {
  const interest: Interest = {
    estimate: Math.asinh(reach(model.fit.shape, 0)),
    constraint: (coordinate) => ({ level: Math.sinh(coordinate), reach }),
  };
  return new Profile(model, interest);
}

/** Limits on a risk measure of the form location + scale · reach. */
export function levelLimits(model: FittedModel, reach: Reach, options: LimitOptions): ConfidenceLimits {
  const { location, scale, shape } = model.fit;
  const estimate = location + scale * reach(shape, 0);
  if (!Number.isFinite(estimate)) return { estimate: Infinity, lower: -Infinity, upper: Infinity };
  const profile = levelProfile(model, reach);
  const centre = profile.interest.estimate;
  // Wald's interval is symmetric in the level itself, so it follows the coordinate's tangent.
  const standard = (coordinate: number): number =>
    options.interval === "wald" ? Math.sinh(centre) + Math.cosh(centre) * (coordinate - centre) : Math.sinh(coordinate);
  const [lower, upper] = coordinateLimits(profile, options).map(
    (coordinate) => location + scale * standard(coordinate),
  );
  return { estimate, lower, upper };
}

/** A level that a fit with a bounded tail cannot reach is profiled from this far out. */
const FARTHEST_VARIATE = 40;

/** Limits on the Gumbel variate of a fixed level, from which the chance of passing that level follows. */
export function variateLimits(model: FittedModel, level: number, options: LimitOptions): ConfidenceLimits {
  const estimate = gumbelVariate(level, model.fit);
  if (estimate < -5) return { estimate, lower: -Infinity, upper: Infinity };
  if (estimate > FARTHEST_VARIATE) {
    // No profile starts from there; the same limit is the variate at which the level's upper limit is this level.
    let [low, high] = [0, FARTHEST_VARIATE];
    for (let step = 0; step < 24; step++) {
      const middle = (low + high) / 2;
      if (levelLimits(model, quantileReach(middle), options).upper < level) low = middle;
      else high = middle;
    }
    return { estimate, lower: low, upper: Infinity };
  }
  const standard = (level - model.fit.location) / model.fit.scale;
  const interest: Interest = {
    estimate: Math.asinh(estimate),
    constraint: (coordinate) => ({ level: standard, reach: quantileReach(Math.sinh(coordinate)) }),
  };
  const [lower, upper] = coordinateLimits(new Profile(model, interest), options).map(Math.sinh);
  return { estimate, lower, upper };
}
