// Northrop (2015), An efficient semiparametric maxima estimator of the extremal index.
import { blockMaxima, countAtMost, maximum, sum } from "../numerics/descriptive.js";

export interface SemiparametricOptions {
  blockSize: number;
  /** Every block of that size, not only disjoint ones. It is the more efficient, and the default. */
  sliding?: boolean;
  /**
   * The marginal distribution at a block's maximum: from the values outside the block, as in the paper's equation 3
   * (the default) or as a plain proportion ("N" in the R package exdex), or from all values (its "none").
   */
  marginal?: "paper" | "outside-block" | "all";
}

export interface SemiparametricEstimate {
  /** It can come out above 1 for a series with no clusters. */
  extremalIndex: number;
  /** As if the blocks were independent and the marginal known. Far too small for sliding blocks. */
  naiveStandardError: number;
  /** The sandwich estimate of Appendix B. */
  standardError: number;
}

/** The maximum of every run of `size` values, by a queue of falling values. */
function slidingMaxima(series: ArrayLike<number>, size: number): Float64Array {
  const maxima = new Float64Array(series.length - size + 1);
  const queue = new Int32Array(series.length);
  for (let i = 0, head = 0, tail = 0; i < series.length; i++) {
    while (tail > head && series[queue[tail - 1]] <= series[i]) tail--;
    queue[tail++] = i;
    if (queue[head] <= i - size) head++;
    if (i >= size - 1) maxima[i - size + 1] = series[queue[head]];
  }
  return maxima;
}

/** Appendix B: the variance of the summed scores, times the squared index. */
function scoreVariance(scores: Float64Array, overlap: number, pairCovariance: number): number {
  let variance = 0;
  let neighbours = 0;
  for (let i = 0; i < scores.length; i++) {
    variance += scores[i] * (scores[i] + 2 * neighbours);
    neighbours += scores[i] - (scores[i - overlap + 1] ?? 0);
  }
  return variance - (scores.length - overlap) * (scores.length - overlap + 1) * pairCovariance;
}

/** The extremal index from the ranks of block maxima within the series, in O(n log n). */
export function semiparametricEstimator(
  series: ArrayLike<number>,
  options: SemiparametricOptions,
): SemiparametricEstimate {
  const { blockSize, sliding = true, marginal = "paper" } = options;
  if (!(Number.isInteger(blockSize) && blockSize >= 1))
    throw new RangeError("blockSize must be a whole number from 1.");
  // Too few blocks say nothing.
  if (series.length < 3 * blockSize) return { extremalIndex: 1, naiveStandardError: 1, standardError: 1 };
  // Values after the last disjoint block take no part, in the marginal either.
  const used = sliding ? series.length : series.length - (series.length % blockSize);
  const sorted = new Float64Array(series).subarray(0, used).sort();
  const maxima = sliding ? slidingMaxima(series, blockSize) : blockMaxima(series, blockSize);
  const count = maxima.length;
  const own = marginal === "all" ? 0 : blockSize;
  const total = used - own + (marginal === "paper" ? 1 : 0);
  const exponentials = maxima.map(
    (value) => -blockSize * Math.log((countAtMost(sorted, value) - own) / total || 1 / (total + count)),
  );
  const extremalIndex = Math.min(series.length, count / sum(exponentials) || 1);

  // The largest maximum's rank is not random, so it adds no variance.
  const largest = maximum(maxima);
  const scores = exponentials.map((value, i) => (maxima[i] === largest ? 0 : 1 - extremalIndex * value));
  const pairCovariance =
    ((extremalIndex * blockSize ** 2) / ((used - blockSize + 1) * (blockSize * extremalIndex + 1))) ** 2;
  const variance = scoreVariance(scores, sliding ? blockSize : 1, pairCovariance);
  return {
    extremalIndex,
    naiveStandardError: (count * extremalIndex) / (Math.sqrt(count - 2) * (count - 1)),
    // With few blocks the sandwich can be negative; the error of independent disjoint blocks then stands in.
    standardError: extremalIndex * (variance > 0 ? Math.sqrt(variance) / count : Math.sqrt(blockSize / series.length)),
  };
}
