import { countRuns, type Exceedances } from "./exceedances.js";

/** Clusters per exceedance, where `runLength` values in a row below the threshold end a cluster. */
export const runsEstimator = ({ positions }: Exceedances, runLength: number): number =>
  positions.length === 0 ? 1 : countRuns(positions, runLength) / positions.length;

/** Smith and Weissman's (1994) blocks estimator, log G(u) / (b log F(u)). It is 1 if every block is hit. */
export function blocksEstimator(exceedances: Exceedances, blockSize: number): number {
  const blocks = Math.floor(exceedances.samples / blockSize);
  const held = Array.from(exceedances.positions).filter((position) => position < blocks * blockSize);
  const hit = new Set(held.map((position) => Math.floor(position / blockSize))).size;
  if (hit === 0 || hit === blocks) return 1;
  return Math.min(1, Math.log1p(-hit / blocks) / (blockSize * Math.log1p(-held.length / (blocks * blockSize))));
}

/**
 * Süveges and Davison's (2010) K-gaps estimator, by maximum likelihood. With `censored`, the waits before the first
 * and after the last exceedance count too.
 */
export function kGapsEstimator(
  { positions, samples }: Exceedances,
  k: number,
  { censored = true } = {},
): { extremalIndex: number; standardError: number } {
  const count = positions.length;
  if (count < 2) return { extremalIndex: 1, standardError: 1 };
  // The log-likelihood is zeros · log(1 − θ) + power · log θ − wait · θ.
  let [zeros, power, wait] = [0, 0, 0];
  const add = (gap: number, weight: number): void => {
    if (gap <= k) return;
    power += weight;
    wait += ((gap - k) * count) / samples;
  };
  for (let i = 1; i < count; i++) {
    if (positions[i] - positions[i - 1] <= k) zeros++;
    add(positions[i] - positions[i - 1], 2);
  }
  if (censored) for (const gap of [positions[0], samples - 1 - positions[count - 1]]) add(gap, 1);
  if (power === 0) return { extremalIndex: 1 / count, standardError: 1 / count };
  const middle = zeros + power + wait;
  const extremalIndex = Math.min(
    1,
    (2 * power) / (middle + Math.sqrt(Math.max(0, middle * middle - 4 * power * wait))),
  );
  const information = power / extremalIndex ** 2 + (zeros === 0 ? 0 : zeros / (1 - extremalIndex) ** 2);
  return { extremalIndex, standardError: 1 / Math.sqrt(information) };
}
