import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { interpolate, mean, standardDeviation } from "../numerics/descriptive.js";
import type { TestOutcome } from "./outcome.js";

// Dickey-Fuller critical values with a constant and a trend (Fuller, 1976): a row a level, a column a sample size.
const SIZES = [25, 50, 100, 250, 500, 100_000];
const LEVELS = [0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99];
const CRITICAL_VALUES = [
  [-4.38, -4.15, -4.04, -3.99, -3.98, -3.96],
  [-3.95, -3.8, -3.73, -3.69, -3.68, -3.66],
  [-3.6, -3.5, -3.45, -3.43, -3.42, -3.41],
  [-3.24, -3.18, -3.15, -3.13, -3.13, -3.12],
  [-1.14, -1.19, -1.22, -1.23, -1.24, -1.25],
  [-0.8, -0.87, -0.9, -0.92, -0.93, -0.94],
  [-0.5, -0.58, -0.62, -0.64, -0.65, -0.66],
  [-0.15, -0.24, -0.28, -0.31, -0.32, -0.33],
];

/** Cross products of the constant, trend, lagged differences, lagged level and, last, the response. */
function crossProducts(series: Float64Array, lag: number): Matrix {
  const width = lag + 4;
  const sums = new Float64Array(width * width);
  const row = new Float64Array(width);
  for (let t = lag + 1; t < series.length; t++) {
    row[0] = 1;
    row[1] = t / series.length - 0.5;
    for (let k = 1; k <= lag; k++) row[1 + k] = series[t - k] - series[t - k - 1];
    row[width - 2] = series[t - 1];
    row[width - 1] = series[t] - series[t - 1];
    for (let i = 0; i < width; i++) for (let j = 0; j <= i; j++) sums[i * width + j] += row[i] * row[j];
  }
  for (let i = 0; i < width; i++) for (let j = 0; j < i; j++) sums[j * width + i] = sums[i * width + j];
  return Matrix.from1DArray(width, width, sums);
}

/** The t statistic of the lagged level, read off the last row of the Cholesky factor; 0 if it has none. */
function levelStatistic(series: ArrayLike<number>, lag: number): number {
  const centre = mean(series);
  const spread = standardDeviation(series);
  const degrees = series.length - 2 * lag - 4;
  if (!(spread > 0 && spread < Infinity && degrees > 0)) return 0;
  const standardized = new Float64Array(series).map((value) => (value - centre) / spread);
  const cholesky = new CholeskyDecomposition(crossProducts(standardized, lag));
  if (!cholesky.isPositiveDefinite()) return 0;
  const factor = cholesky.lowerTriangularMatrix;
  return (factor.get(lag + 3, lag + 2) / factor.get(lag + 3, lag + 3)) * Math.sqrt(degrees);
}

/**
 * The augmented Dickey-Fuller test with a constant and a trend, whose null hypothesis is a unit root. The lag is
 * that of R's tseries, and as there the p-value is clipped to the table: 0.01 to 0.99.
 */
export function adfTest(series: ArrayLike<number>): TestOutcome & { lag: number } {
  const lag = Math.trunc(Math.max(0, series.length - 1) ** (1 / 3));
  const statistic = levelStatistic(series, lag);
  const critical = CRITICAL_VALUES.map((bySize) => interpolate(SIZES, bySize, series.length - 1));
  return { statistic, lag, pValue: interpolate(critical, LEVELS, statistic) };
}
