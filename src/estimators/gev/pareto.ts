import { mean } from "../numerics/descriptive.js";
import { covarianceFromHessian, maximize, zeros } from "../numerics/newton.js";
import type { Refusal } from "../reason.js";
import { excessesOver, levelsIn, type Stopped, screenStop } from "./cut-short.js";
import { isHopelessShape, screenMaximum, screenValues, withinSupport } from "./fit.js";
import { logLikelihood } from "./likelihood.js";

export interface GpdFit {
  status: "ok";
  threshold: number;
  scale: number;
  shape: number;
  exceedances: number;
  logLikelihood: number;
  /** The inverse observed information, in the order scale, shape. */
  covariance: number[][];
}

/** The generalized Pareto with the first two L-moments of sorted values above a threshold (Hosking and Wallis, 1987). */
function startFromLMoments(sorted: Float64Array, threshold: number): { scale: number; shape: number } {
  const excesses = sorted.map((value) => value - threshold);
  const average = mean(excesses);
  const spread = mean(excesses.map((excess, i) => excess * ((2 * i) / (sorted.length - 1) - 1)));
  const shape = Math.min(0.9, Math.max(-0.9, 2 - average / spread));
  return { scale: average * (1 - shape), shape };
}

/** The maximum-likelihood generalized Pareto for the values above a threshold, or the reason why there is none. */
export function fitGpd(values: ArrayLike<number>, threshold: number, options: Stopped = {}): GpdFit | Refusal {
  const extremes = excessesOver(values, threshold, options);
  const unusable = screenValues(extremes.values) ?? screenStop(values, options);
  if (unusable) return unusable;
  // The L-moments of a record that was cut short show a ceiling that is not there, so it starts as an exponential.
  const guess = extremes.ranges
    ? { scale: mean(extremes.values) - threshold, shape: 0 }
    : startFromLMoments(extremes.values, threshold);
  const start = withinSupport({ location: threshold, ...guess }, levelsIn(extremes));
  const unit = start.scale;
  const [slopes, curvatures] = [zeros(3), zeros(9)];
  const objective = ([stretch, shape]: number[], gradient: number[], hessian: number[]): number => {
    const value = logLikelihood(extremes, threshold, unit * stretch, shape, slopes, curvatures);
    gradient[0] = slopes[1] * unit;
    gradient[1] = slopes[2];
    hessian[0] = curvatures[4] * unit * unit;
    hessian[1] = hessian[2] = curvatures[5] * unit;
    hessian[3] = curvatures[8];
    return value;
  };
  const found = maximize(objective, [1, start.shape], { hopeless: (point) => isHopelessShape(point[1]) });
  const [stretch, shape] = found.point;
  const problem = screenMaximum(found, shape);
  if (problem) return problem;
  const covariance = (covarianceFromHessian(found.hessian) as number[][]).map((row, i) =>
    row.map((entry, j) => entry * unit ** (2 - i - j)),
  );
  const exceedances = Array.from(values).filter((value) => value > threshold).length;
  return { status: "ok", threshold, scale: unit * stretch, shape, exceedances, logLikelihood: found.value, covariance };
}
