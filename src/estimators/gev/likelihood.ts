import { quickExp, quickLog } from "../numerics/elementary.js";
import { SERIES_BELOW, variateBySeries } from "./distribution.js";

/**
 * Extremes under the Poisson-process likelihood. Each value adds its density, and `exposure` times the expected
 * number of points above it. That one form covers block maxima (exposure 1, the default), the r largest of each
 * block (1 for a block's smallest, else 0), maxima censored below (more than 1 for the smallest kept) and
 * generalized Pareto excesses (0).
 */
export interface Extremes {
  values: Float64Array;
  exposure?: Float64Array;
  /** How many observations each value stands for; by default 1. Exposure is not multiplied by it. */
  counts?: Float64Array;
}

/**
 * The log-likelihood, with its gradient and row-major Hessian in (location, scale, shape) written to the last two
 * arguments. It is -Infinity where a value lies outside the support or the shape is not above -1.
 */
export function logLikelihood(
  { values, exposure, counts }: Extremes,
  location: number,
  scale: number,
  shape: number,
  gradient: number[],
  hessian: number[],
): number {
  if (!(scale > 0 && shape > -1)) return -Infinity;
  const perScale = 1 / scale;
  const perShape = 1 / shape;
  // Sums of the terms' derivatives in the standardized value z and in the shape s.
  let count = 0;
  let total = 0;
  let byZ = 0;
  let zByZ = 0;
  let byS = 0;
  let byZZ = 0;
  let zByZZ = 0;
  let zzByZZ = 0;
  let byZS = 0;
  let zByZS = 0;
  let bySS = 0;
  for (let i = 0; i < values.length; i++) {
    const z = (values[i] - location) * perScale;
    const bent = shape * z;
    if (!(bent > -1)) return -Infinity;
    const variateByZ = 1 / (1 + bent);
    const ratio = z * variateByZ;
    let variate: number;
    let variateByS: number;
    let variateBySS: number;
    if (Math.abs(bent) < SERIES_BELOW) {
      variate = variateBySeries(z, bent);
      variateByS = -z * z * (1 / 2 - bent * (2 / 3 - bent * (3 / 4 - (bent * 4) / 5)));
      variateBySS = z * z * z * (2 / 3 - bent * (3 / 2 - (bent * 12) / 5));
    } else {
      variate = quickLog(1 + bent) * perShape;
      variateByS = (ratio - variate) * perShape;
      variateBySS = -(ratio * ratio + 2 * variateByS) * perShape;
    }
    const weight = exposure === undefined ? 1 : exposure[i];
    const expected = weight === 0 ? 0 : weight * quickExp(-variate);
    const times = counts === undefined ? 1 : counts[i];
    const byVariate = expected - times * (1 + shape);
    const termByZ = byVariate * variateByZ;
    const termByZZ = -(expected + byVariate * shape) * variateByZ * variateByZ;
    const termByZS = -(expected * variateByS + times + byVariate * ratio) * variateByZ;
    count += times;
    total -= times * (1 + shape) * variate + expected;
    byZ += termByZ;
    zByZ += z * termByZ;
    byS += byVariate * variateByS - times * variate;
    byZZ += termByZZ;
    zByZZ += z * termByZZ;
    zzByZZ += z * z * termByZZ;
    byZS += termByZS;
    zByZS += z * termByZS;
    bySS += byVariate * variateBySS - variateByS * (2 * times + expected * variateByS);
  }
  gradient[0] = -byZ * perScale;
  gradient[1] = -(count + zByZ) * perScale;
  gradient[2] = byS;
  hessian[0] = byZZ * perScale * perScale;
  hessian[1] = hessian[3] = (byZ + zByZZ) * perScale * perScale;
  hessian[2] = hessian[6] = -byZS * perScale;
  hessian[4] = (count + 2 * zByZ + zzByZZ) * perScale * perScale;
  hessian[5] = hessian[7] = -zByZS * perScale;
  hessian[8] = bySS;
  return Number.isFinite(total) ? total - count * Math.log(scale) : -Infinity;
}
