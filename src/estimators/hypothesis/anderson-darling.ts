import { type Gev, gevCdf, gumbelVariate } from "../gev/distribution.js";
import { sortedAscending } from "../numerics/descriptive.js";
import { quickExp, quickLog } from "../numerics/elementary.js";
import type { TestOutcome } from "./outcome.js";

const polynomial = (coefficients: readonly number[], x: number): number =>
  coefficients.reduceRight((value, coefficient) => value * x + coefficient, 0);

// Coefficients from Marsaglia and Marsaglia (2004), Evaluating the Anderson-Darling Distribution.
const LIMIT_BELOW_TWO = [2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691];
const LIMIT_FROM_TWO = [1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146];
const CORRECTION_MIDDLE = [-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864];
const CORRECTION_HIGH = [-130.2137, 745.2337, -1705.091, 1950.646, -1116.36, 255.7844];

function finiteSampleCorrection(limit: number, count: number): number {
  if (limit > 0.8) return polynomial(CORRECTION_HIGH, limit) / count;
  const knee = 0.01265 + 0.1757 / count;
  if (limit >= knee) {
    return (polynomial(CORRECTION_MIDDLE, (limit - knee) / (0.8 - knee)) * (0.04213 + 0.01365 / count)) / count;
  }
  const share = limit / knee;
  const size = polynomial([0.00006, 0.00078, 0.0037], 1 / count) / count;
  return Math.sqrt(share) * (1 - share) * (49 * share - 102) * size;
}

export function andersonDarlingPValue(statistic: number, count: number): number {
  if (!(statistic < Infinity)) return 0;
  const limit =
    statistic < 2
      ? (Math.exp(-1.2337141 / statistic) / Math.sqrt(statistic)) * polynomial(LIMIT_BELOW_TWO, statistic)
      : Math.exp(-Math.exp(polynomial(LIMIT_FROM_TWO, statistic)));
  return Math.min(1, Math.max(0, 1 - limit - finiteSampleCorrection(limit, count)));
}

function andersonDarlingOfSorted(sorted: Float64Array, gev: Gev): TestOutcome {
  const count = sorted.length;
  let total = 0;
  for (let i = 0; i < count; i++) {
    const minusLogCdf = quickExp(-gumbelVariate(sorted[i], gev));
    const survival = minusLogCdf < 1e-3 ? -Math.expm1(-minusLogCdf) : 1 - quickExp(-minusLogCdf);
    total += (2 * i + 1) * minusLogCdf - (2 * (count - i) - 1) * quickLog(survival);
  }
  const statistic = total / count - count;
  return { statistic, pValue: andersonDarlingPValue(statistic, count) };
}

/** The Anderson-Darling test that values come from a GEV whose parameters are treated as known. */
export const andersonDarlingTest = (values: ArrayLike<number>, gev: Gev): TestOutcome =>
  andersonDarlingOfSorted(sortedAscending(values), gev);

/**
 * Ever closer looks at a statistic that rejects at 2.5. Each value looked at stands for `share` of those between it
 * and the nearer end. The margins are at least twice the largest errors seen on 10,000 simulated fits.
 */
const LOOKS = [
  { share: 1 / 4, surelyFits: 1.15, surelyFails: 4 },
  { share: 1 / 16, surelyFits: 1.9, surelyFails: 3 },
];

/**
 * The statistic's integral, n ∫ (Fₙ − F)² / (F (1 − F)) dF, on a few order statistics that crowd towards both ends.
 * A lone outlier adds far more to this sum than to the integral, unless it is weighted as if it were `inPlace`.
 */
function roughStatistic(sorted: Float64Array, gev: Gev, share: number, inPlace: boolean): number {
  const count = sorted.length;
  let total = 0;
  for (let from = 0, size = 1; from < count; from += size) {
    size = 1 + Math.floor(share * Math.min(from, (count - from - 1) / (1 + share)));
    const middle = from + (size >> 1);
    const fitted = gevCdf(sorted[middle], gev);
    const observed = (middle + 0.5) / count;
    const miss = size * (observed - fitted) * (observed - fitted);
    total += miss / Math.max(fitted * (1 - fitted), inPlace ? observed * (1 - observed) : 0);
  }
  return total;
}

/** Whether the test passes at 5%. Most fits are so plainly good, or bad, that the rough statistic shows it. */
export function passesAndersonDarling(sorted: Float64Array, gev: Gev): boolean {
  for (const { share, surelyFits, surelyFails } of LOOKS) {
    if (roughStatistic(sorted, gev, share, false) < surelyFits) return true;
    if (roughStatistic(sorted, gev, share, true) > surelyFails) return false;
  }
  return andersonDarlingOfSorted(sorted, gev).pValue >= 0.05;
}
