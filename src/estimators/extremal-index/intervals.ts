import { countRuns, type Exceedances } from "./exceedances.js";

/**
 * Ferro and Segers' (2003) intervals estimator of the extremal index. As published it gives 1 for exceedances in
 * one unbroken run, which is the unsafe extreme; that case gives the reciprocal of the run's length here.
 */
export function intervalsEstimator({ positions }: Exceedances): number {
  const gaps = positions.length - 1;
  if (gaps < 1) return 1;
  if (countRuns(positions, 1) === 1) return 1 / positions.length;
  const corrected = countRuns(positions, 2) > 1;
  let first = 0;
  let second = 0;
  for (let i = 1; i <= gaps; i++) {
    const gap = positions[i] - positions[i - 1];
    first += corrected ? gap - 1 : gap;
    second += corrected ? (gap - 1) * (gap - 2) : gap * gap;
  }
  return Math.min(1, (2 * first * first) / (gaps * second));
}
