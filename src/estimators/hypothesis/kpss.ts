import { interpolate, mean } from "../numerics/descriptive.js";
import type { TestOutcome } from "./outcome.js";

// Kwiatkowski, Phillips, Schmidt and Shin (1992), Table 1.
const CRITICAL_VALUES = [0.347, 0.463, 0.574, 0.739];
const LEVELS = [0.1, 0.05, 0.025, 0.01];

/**
 * The KPSS test, whose null hypothesis is a stationary level. The lag is that of R's tseries, and as there the
 * p-value is clipped to the table: 0.01 to 0.1.
 */
export function kpssTest(series: ArrayLike<number>): TestOutcome & { lag: number } {
  const count = series.length;
  const lag = Math.trunc(4 * (count / 100) ** 0.25);
  const centre = mean(series);
  let partialSum = 0;
  let partialSquares = 0;
  // The squared sums over every window of lag + 1 values add up to the Bartlett-weighted autocovariances.
  let windowSum = 0;
  let windowSquares = 0;
  for (let i = 0; i < count + lag; i++) {
    if (i < count) {
      partialSum += series[i] - centre;
      partialSquares += partialSum * partialSum;
      windowSum += series[i] - centre;
    }
    if (i > lag) windowSum -= series[i - lag - 1] - centre;
    windowSquares += windowSum * windowSum;
  }
  const statistic = (partialSquares * (lag + 1)) / (count * windowSquares) || 0;
  return { statistic, lag, pValue: interpolate(CRITICAL_VALUES, LEVELS, statistic) };
}
