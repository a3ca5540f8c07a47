import { Matrix } from "ml-matrix";
import { type Gev, gevCdf } from "../gev/distribution.js";
import { sortedAscending } from "../numerics/descriptive.js";
import type { TestOutcome } from "./outcome.js";

/** As in R, the p-value is exact below this many values and asymptotic from there on. */
const EXACT_BELOW = 100;

/** P(D < statistic), as a power of Durbin's matrix (Marsaglia, Tsang and Wang, 2003). */
function exactCdf(statistic: number, count: number): number {
  const middle = Math.floor(count * statistic);
  const size = 2 * middle + 1;
  const slack = middle + 1 - count * statistic;
  const matrix = Matrix.zeros(size, size);
  for (let row = 0; row < size; row++) {
    for (let column = Math.min(row + 1, size - 1); column >= 0; column--) {
      const order = row - column + 1;
      const edges = Number(column === 0) + Number(row === size - 1);
      let entry = 1 - edges * slack ** order + (edges === 2 ? Math.max(0, 2 * slack - 1) ** order : 0);
      for (let factor = 2; factor <= order; factor++) entry /= factor;
      matrix.set(row, column, entry);
    }
  }
  let probability = matrix.mpow(count).get(middle, middle);
  for (let i = 1; i <= count; i++) probability *= i / count;
  return probability;
}

function pValueOf(statistic: number, count: number): number {
  const scaled = count * statistic * statistic;
  // Beyond 8 the p-value is below 1e-6, and the matrix is large.
  if (count < EXACT_BELOW && scaled < 8) return 1 - exactCdf(statistic, count);
  if (scaled < 0.04) return 1;
  let tail = 0;
  for (let k = 1; k <= 25; k++) tail += (k % 2 === 1 ? 2 : -2) * Math.exp(-2 * k * k * scaled);
  return tail;
}

/** The Kolmogorov-Smirnov test that sorted probabilities are uniform. */
export function uniformityTest(sorted: ArrayLike<number>): TestOutcome {
  const count = sorted.length;
  let statistic = 0;
  for (let i = 0; i < count; i++) statistic = Math.max(statistic, sorted[i] - i / count, (i + 1) / count - sorted[i]);
  return { statistic, pValue: Math.min(1, Math.max(0, pValueOf(statistic, count))) };
}

/** The Kolmogorov-Smirnov test that values come from a GEV whose parameters are treated as known. */
export const kolmogorovSmirnovTest = (values: ArrayLike<number>, gev: Gev): TestOutcome =>
  uniformityTest(sortedAscending(values).map((value) => gevCdf(value, gev)));
