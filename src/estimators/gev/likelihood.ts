import { quickExp, quickLog } from "../numerics/elementary.js";
import { zeros } from "../numerics/newton.js";
import { type Gev, SERIES_BELOW, variateBySeries } from "./distribution.js";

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
  /** The terms of a record that was cut short. */
  ranges?: Range[];
}

/** Adds times · log(mass) − exposure · mass, where the mass is the expected number of points between two levels. */
export interface Range {
  from: number;
  to: number;
  /** The mass is instead the chance that a block's maximum is above `from`. */
  ofMaxima: boolean;
  /** 1 for each observation that is censored to the range, and -1 for each that is truncated to it. */
  times: number;
  exposure: number;
  /** The indexes of the values that could only have fallen in the range. */
  members: number[];
}

/** A function of (location, scale, shape), with its gradient and row-major Hessian. */
export interface Smooth {
  value: number;
  gradient: number[];
  hessian: number[];
}

/**
 * The log-likelihood, with its gradient and row-major Hessian in (location, scale, shape) written to the last two
 * arguments. It is -Infinity where a value lies outside the support or the shape is not above -1.
 */
export function logLikelihood(
  { values, exposure, counts, ranges }: Extremes,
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
  if (ranges !== undefined) total += addRanges(ranges, { location, scale, shape }, gradient, hessian);
  return Number.isFinite(total) ? total - count * Math.log(scale) : -Infinity;
}

const flat = (value: number): Smooth => ({ value, gradient: zeros(3), hessian: zeros(9) });

/** The chain rule, for an outer function with this value, slope and curvature. */
const through = ({ gradient, hessian }: Smooth, value: number, slope: number, curvature: number): Smooth => ({
  value,
  gradient: gradient.map((entry) => slope * entry),
  hessian: hessian.map((entry, k) => slope * entry + curvature * gradient[Math.floor(k / 3)] * gradient[k % 3]),
});

/** A value that is never counted and has exposure -1 adds just the expected number of points above it. */
const PROBE = { values: new Float64Array(1), counts: Float64Array.of(0), exposure: Float64Array.of(-1) };

/** The expected number of points above a level or, `ofMaxima`, the chance that there is one. */
export function massAbove(level: number, ofMaxima: boolean, { location, scale, shape }: Gev): Smooth {
  if (level === Infinity) return flat(0);
  const points = flat(0);
  PROBE.values[0] = level;
  points.value = logLikelihood(PROBE, location, scale, shape, points.gradient, points.hessian);
  if (points.value === -Infinity) return flat(level > location ? 0 : ofMaxima ? 1 : Infinity);
  const none = Math.exp(-points.value);
  return ofMaxima ? through(points, -Math.expm1(-points.value), none, -none) : points;
}

function addRanges(ranges: Range[], gev: Gev, gradient: number[], hessian: number[]): number {
  let total = 0;
  for (const { from, to, ofMaxima, times, exposure } of ranges) {
    const [mass, beyond] = [from, to].map((level) => massAbove(level, ofMaxima, gev));
    for (let i = 0; i < 3; i++) mass.gradient[i] -= beyond.gradient[i];
    for (let k = 0; k < 9; k++) mass.hessian[k] -= beyond.hessian[k];
    const size = mass.value - beyond.value;
    const term = through(mass, times * Math.log(size) - exposure * size, times / size - exposure, -times / size ** 2);
    total += term.value;
    for (let i = 0; i < 3; i++) gradient[i] += term.gradient[i];
    for (let k = 0; k < 9; k++) hessian[k] += term.hessian[k];
  }
  return total;
}
