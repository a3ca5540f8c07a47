import { distinctOfSorted, sortedAscending } from "../numerics/descriptive.js";
import { covarianceFromHessian, type Maximum, maximize } from "../numerics/newton.js";
import { type Refusal, refusal } from "../reason.js";
import { type CutShort, levelsIn, maximaOf } from "./cut-short.js";
import type { Gev } from "./distribution.js";
import { gevFromLMoments } from "./l-moments.js";
import { type Extremes, logLikelihood } from "./likelihood.js";

export interface GevFit extends Gev {
  status: "ok";
  logLikelihood: number;
  /** The inverse observed information, in the order location, scale, shape. */
  covariance: number[][];
}

const MIN_VALUES = 5;
/** The likelihood is unbounded below shape -1, so a maximum this close to it is an artefact. */
const LOWEST_SHAPE = -0.99;
/** It is unbounded too as the shape grows and the scale collapses on the smallest value. */
const HIGHEST_SHAPE = 5;

export const isHopelessShape = (shape: number): boolean => shape < -0.999 || shape > 2 * HIGHEST_SHAPE;

/** Why no three-parameter model can be fitted to these sorted values, or null if one can. */
export function screenValues(sorted: Float64Array): Refusal | null {
  if (sorted.length < MIN_VALUES) {
    return refusal("warming-up", "too-few-values", `A fit needs ${MIN_VALUES} values, and there are ${sorted.length}.`);
  }
  const range = sorted[sorted.length - 1] - sorted[0];
  if (!(range < 1e150)) {
    return refusal("degenerate", "out-of-range", "The values are not finite, or span more than 1e150.");
  }
  const distinct = distinctOfSorted(sorted).length;
  if (distinct === 1 || range < 1e-150) {
    return refusal("degenerate", "constant", "The largest errors all have the same value.");
  }
  if (distinct < MIN_VALUES) {
    const message = `The largest errors take only ${distinct} different values. Record them with more digits.`;
    return refusal("degenerate", "too-coarse", message);
  }
  return null;
}

/** Why a search that ended at `shape` gave no usable maximum, or null if it did. */
export function screenMaximum({ converged }: Maximum, shape: number): Refusal | null {
  if (shape < LOWEST_SHAPE) {
    const message = "The likelihood has no maximum with a shape above -1: the errors look clipped at a ceiling.";
    return refusal("unreliable", "shape-at-boundary", message);
  }
  if (converged && shape < HIGHEST_SHAPE) return null;
  const message = "The likelihood has no clear maximum: the largest errors are heavily tied or of mixed kinds.";
  return refusal("unreliable", "no-convergence", message);
}

/** A Gumbel's support is the whole line, so halving the shape soon takes in every value. */
export function withinSupport(start: Gev, values: Float64Array): Gev {
  let { shape } = start;
  for (let i = 0; i < values.length; i++) {
    while ((shape * (values[i] - start.location)) / start.scale < -0.95) shape /= 2;
  }
  return { location: start.location, scale: start.scale, shape };
}

/** Maximum likelihood from a given start. It works in units of the starting scale, so the data's unit is moot. */
export function fitFrom(extremes: Extremes, guess: Gev, tolerance?: number): GevFit | Refusal {
  const start = withinSupport(guess, levelsIn(extremes));
  const unit = start.scale;
  const units = [unit, unit, 1];
  const objective = (point: number[], gradient: number[], hessian: number[]): number => {
    const location = start.location + unit * point[0];
    const value = logLikelihood(extremes, location, unit * point[1], point[2], gradient, hessian);
    for (let i = 0; i < 3; i++) {
      gradient[i] *= units[i];
      for (let j = 0; j < 3; j++) hessian[3 * i + j] *= units[i] * units[j];
    }
    return value;
  };
  const found = maximize(objective, [0, 1, start.shape], { tolerance, hopeless: (point) => isHopelessShape(point[2]) });
  const [shift, stretch, shape] = found.point;
  const problem = screenMaximum(found, shape);
  if (problem) return problem;
  // Convergence implies a strictly concave Hessian.
  const covariance = covarianceFromHessian(found.hessian) as number[][];
  for (let i = 0; i < 3; i++) for (let j = 0; j < 3; j++) covariance[i][j] *= units[i] * units[j];
  const location = start.location + unit * shift;
  return { status: "ok", location, scale: unit * stretch, shape, logLikelihood: found.value, covariance };
}

/** One huge value can throw the L-moments far off; the quartiles of the maxima then give a second start. */
function quartileStart(sorted: Float64Array, fallbackScale: number): Gev {
  const at = (probability: number): number => sorted[Math.floor(probability * (sorted.length - 1))];
  return { location: at(0.37), scale: (at(0.75) - at(0.25)) / 2 || fallbackScale, shape: 0.5 };
}

/** Maximum likelihood, started from the L-moments of the sorted block maxima behind `extremes`. */
export function fitExtremes(extremes: Extremes, sortedMaxima: Float64Array): GevFit | Refusal {
  const problem = screenValues(sortedMaxima);
  if (problem) return problem;
  const start = gevFromLMoments(sortedMaxima);
  const first = fitFrom(extremes, start);
  if (first.status === "ok") return first;
  const second = fitFrom(extremes, quartileStart(sortedMaxima, start.scale));
  return second.status === "ok" ? second : first;
}

/** The maximum-likelihood GEV for block maxima, or the reason why there is none. */
export function fitGev(maxima: ArrayLike<number>, options: CutShort = {}): GevFit | Refusal {
  if ((options.clippedAt ?? options.truncatedAt ?? null) !== null) {
    const extremes = maximaOf(maxima, options);
    if (extremes.ranges) return fitExtremes(extremes, sortedAscending(extremes.values));
  }
  const values = sortedAscending(maxima);
  return fitExtremes({ values }, values);
}
