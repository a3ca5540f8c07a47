import type { IndexEstimatorName } from "../methods/names.js";
import { median, midRanks, minimum } from "../numerics/descriptive.js";
import { quickLog } from "../numerics/elementary.js";
import { positionsAbove, type TailSummary } from "../tail-summary.js";
import { intervalsEstimator } from "./intervals.js";
import { semiparametricEstimator } from "./semiparametric.js";
import { blocksEstimator, kGapsEstimator, runsEstimator } from "./threshold-estimators.js";

/** An extremal index θ̂ with the log-likelihood weight · (log θ − θ / θ̂): `weight` is its worth in clusters. */
export interface WeightedIndex {
  extremalIndex: number;
  weight: number;
}

type Top = Pick<TailSummary, "top" | "samples">;

/** For each top value, the start and the end of the stretch of samples in which it is the maximum. */
function reigns({ top: { values, positions }, samples }: Top): [Float64Array, Float64Array] {
  const starts = new Float64Array(values.length);
  const ends = new Float64Array(values.length).fill(samples);
  const unbeaten = new Int32Array(values.length);
  for (let i = 0, depth = 0; i < values.length; i++) {
    while (depth > 0 && values[unbeaten[depth - 1]] < values[i]) ends[unbeaten[--depth]] = positions[i];
    if (depth > 0) starts[i] = positions[unbeaten[depth - 1]] + 1;
    unbeaten[depth++] = i;
  }
  return [starts, ends];
}

/**
 * Northrop's estimator from the top k alone. A block with none of them has a maximum known only to be lower, so it
 * enters the exponential likelihood as censored. Ranks and stretches are found once, for all block sizes.
 */
export function censoredSemiparametric(summary: Top): (blockSize: number, sliding?: boolean) => WeightedIndex {
  const { samples, top } = summary;
  const kept = top.values.length;
  // Tied values share their ranks evenly, or rounding would hide clustering.
  const ranks = midRanks(top.values);
  const [starts, ends] = reigns(summary);
  return (blockSize, sliding = true) => {
    const exponential = (above: number): number =>
      -blockSize * quickLog(Math.max(0.5, samples - blockSize - above) / (samples - blockSize + 1));
    const stride = sliding ? 1 : blockSize;
    let observed = 0;
    let total = 0;
    for (let i = 0; i < kept; i++) {
      if (ends[i] - starts[i] < blockSize) continue;
      const first = Math.max(starts[i], top.positions[i] - blockSize + 1);
      const last = Math.min(top.positions[i], ends[i] - blockSize);
      const blocks = 1 + (sliding ? last - first : Math.floor(last / stride) - Math.ceil(first / stride));
      observed += blocks;
      total += blocks * exponential(kept - ranks[i]);
    }
    total += (Math.floor((samples - blockSize) / stride) + 1 - observed) * exponential(kept);
    return { extremalIndex: observed / total, weight: (observed * stride) / blockSize };
  };
}

function semiparametric(summary: Top, blockSize: number, sliding: boolean): WeightedIndex {
  if (summary.top.values.length < summary.samples) return censoredSemiparametric(summary)(blockSize, sliding);
  const { extremalIndex, standardError } = semiparametricEstimator(summary.top.values, { blockSize, sliding });
  return { extremalIndex, weight: (extremalIndex / standardError) ** 2 };
}

/** Threshold estimators use the median block maximum, as Northrop does, or else the lowest level that is known. */
function overThreshold(name: IndexEstimatorName, summary: Top, maxima: Float64Array, blockSize: number): WeightedIndex {
  const threshold = Math.max(median(maxima), minimum(summary.top.values));
  const exceedances = { positions: positionsAbove(summary.top, threshold), samples: summary.samples };
  const runLength = Math.ceil(blockSize / 4);
  if (name === "k-gaps") {
    const { extremalIndex, standardError } = kGapsEstimator(exceedances, runLength);
    return { extremalIndex, weight: (extremalIndex / standardError) ** 2 };
  }
  const extremalIndex =
    name === "intervals"
      ? intervalsEstimator(exceedances)
      : name === "runs"
        ? runsEstimator(exceedances, runLength)
        : blocksEstimator(exceedances, blockSize);
  return { extremalIndex, weight: extremalIndex * exceedances.positions.length };
}

/** The extremal index for blocks with the given maxima, from what the operators keep. */
export function indexFromSummary(
  name: IndexEstimatorName,
  summary: Top,
  maxima: Float64Array,
  blockSize: number,
): WeightedIndex {
  if (name === "none" || blockSize === 1) return { extremalIndex: 1, weight: Infinity };
  const { extremalIndex, weight } = name.startsWith("semiparametric")
    ? semiparametric(summary, blockSize, name === "semiparametric")
    : overThreshold(name, summary, maxima, blockSize);
  // Whatever the series, a block of b samples has an index between 1/b and 1.
  return { extremalIndex: Math.min(1, Math.max(1 / blockSize, extremalIndex || 0)), weight: Math.max(1, weight || 0) };
}
