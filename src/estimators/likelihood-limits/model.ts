import type { Gev } from "../gev/distribution.js";
import { type Extremes, logLikelihood } from "../gev/likelihood.js";
import { zeros } from "../numerics/newton.js";

/**
 * A point is [location, scale, shape, logRate], in units of the fit, so that the estimate is [0, 1, shape, 0].
 * `logRate` is the log of a factor on the number of blocks in a period, such as an uncertain extremal index.
 */
export const [LOCATION, SCALE, SHAPE, LOG_RATE] = [0, 1, 2, 3];

/** A fitted likelihood, standardized, and with only some of the four parameters free. */
export class FittedModel {
  readonly extremes: Extremes;
  readonly estimate: number[];
  readonly free: number[];
  readonly peak: number;
  /** The 4 × 4 Hessian at the estimate. */
  readonly hessian = zeros(16);
  private readonly inner = { gradient: zeros(3), hessian: zeros(9) };

  /**
   * `fixed` lists parameters that are known: a generalized Pareto's location is its threshold. A finite
   * `rateWeight` adds rateWeight · (logRate − e^logRate) to the log-likelihood, as in Northrop's section 4.
   */
  constructor(
    extremes: Extremes,
    readonly fit: Gev,
    readonly fixed: number[] = [],
    readonly rateWeight = Infinity,
  ) {
    const standard = (value: number): number => (value - fit.location) / fit.scale;
    this.extremes = { ...extremes, values: extremes.values.map(standard) };
    if (extremes.ranges)
      this.extremes.ranges = extremes.ranges.map((range) => ({
        ...range,
        from: standard(range.from),
        to: standard(range.to),
      }));
    this.estimate = [0, 1, fit.shape, 0];
    this.free = [LOCATION, SCALE, SHAPE, ...(rateWeight < Infinity ? [LOG_RATE] : [])].filter(
      (i) => !fixed.includes(i),
    );
    this.peak = this.evaluate(this.estimate, zeros(4), this.hessian);
  }

  evaluate(point: number[], gradient: number[], hessian: number[]): number {
    const { inner, rateWeight } = this;
    const value = logLikelihood(
      this.extremes,
      point[LOCATION],
      point[SCALE],
      point[SHAPE],
      inner.gradient,
      inner.hessian,
    );
    for (let i = 0; i < 3; i++) {
      gradient[i] = inner.gradient[i];
      for (let j = 0; j < 3; j++) hessian[4 * i + j] = inner.hessian[3 * i + j];
    }
    if (rateWeight === Infinity) return value;
    const rate = Math.exp(point[LOG_RATE]);
    gradient[LOG_RATE] = rateWeight * (1 - rate);
    hessian[15] = -rateWeight * rate;
    return value + rateWeight * (point[LOG_RATE] - rate);
  }
}
