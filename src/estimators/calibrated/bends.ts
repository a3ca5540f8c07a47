// The evidence for each tail that the peaks allow. docs/methods.md explains the model.
import { logGamma } from "../numerics/distributions.js";

/** The ranks at which the tail may bend. */
const BENDS = [3, 6, 12, 24, 48, 96, 192];
/** The prior odds that it bends at each. */
const BEND_ODDS = 0.25;
/** The slope's prior is centred on the slope of all the fitted peaks, and is worth this many. */
const PRIOR_PEAKS = 4;

/**
 * Over a threshold u, a stretch of tail is a generalized Pareto with scale slope·u and shape slope·curve. A curve of
 * 0 is an exponential, and one of 1 a power law.
 */
export const CURVES = [
  -6, -4, -2.8, -2, -1.4, -1, -0.7, -0.5, -0.35, -0.2, -0.1, 1e-3, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.15,
  1.35, 1.6, 2, 2.6, 3.5, 5,
];

export const MOST_SEGMENTS = (BENDS.length + 1) * CURVES.length;

function logSum(logs: number[]): number {
  const top = Math.max(...logs);
  let total = 0;
  for (const each of logs) if (each > top - 30) total += Math.exp(each - top);
  return top + Math.log(total);
}

/** The log prior of each curve: flat from `low` to `high`, and falling exponentially on either side. */
export function curvePrior(low: number, high: number, fallBelow: number, fallAbove: number): number[] {
  const logs = CURVES.map((curve, i) => {
    const width = (CURVES[i + 1] ?? curve + 1) - (CURVES[i - 1] ?? curve - 0.6);
    return Math.log(width) + Math.min(0, (curve - low) / fallBelow, (high - curve) / fallAbove);
  });
  const total = logSum(logs);
  return logs.map((each) => each - total);
}

const BELOW_BEND = curvePrior(-0.5, 1.2, 0.7, 1.2);

/** The tail above its last bend, with one curve. */
export interface TopSegment {
  /** The peaks above the bend. */
  rank: number;
  /** An index into `CURVES`. */
  curve: number;
  /** The slope's posterior is an inverse gamma with this shape, and the scale `count · slope`. */
  count: number;
  slope: number;
  /** The log likelihood of all the peaks, over every way that the tail may bend further down. */
  evidence: number;
}

/**
 * Every top segment that the heights allow. They are positive and fall, and the last is only a threshold.
 * The first `censored` are only known to be at least their height. The tail may bend among them too, unseen.
 */
export function topSegments(heights: Float64Array, censored = 0): TopSegment[] {
  const depth = heights.length - 1;
  const bends = new Set(BENDS.map((rank) => Math.max(rank, censored)).filter((rank) => rank < 0.75 * depth));
  const ranks = [0, ...bends, depth];
  const firstSeen = ranks.map((rank) => Math.max(rank, censored));
  let logHeights = 0;
  for (let i = 0; i < depth; i++) logHeights += Math.log(heights[i] / heights[depth]);
  const priorSum = (PRIOR_PEAKS * logHeights) / (depth - censored);
  const priorConstant = PRIOR_PEAKS * Math.log(priorSum) - logGamma(PRIOR_PEAKS);
  // For each bend, the evidence of each segment that starts there, with all that lies below it.
  const ways: number[][] = ranks.map(() => []);
  const tops: TopSegment[] = [];
  for (let to = ranks.length - 1; to > 0; to--) {
    const rank = ranks[to];
    const threshold = heights[rank];
    const below = rank === depth ? 0 : Math.log(BEND_ODDS) + logSum(ways[to]);
    const constants = firstSeen
      .slice(0, to)
      .map((from) => below + priorConstant + logGamma(rank - from + PRIOR_PEAKS) - (rank - from) * Math.log(threshold));
    for (let curve = 0; curve < CURVES.length; curve++) {
      const [bent, rest] = [CURVES[curve] / threshold, 1 - CURVES[curve]];
      let logs = 0;
      for (let from = to - 1; from >= 0; from--) {
        const highest = rest + bent * heights[ranks[from]];
        if (!(highest > 0)) break;
        logs += logProduct(heights, firstSeen[from], ranks[from + 1], rest, bent);
        // The slope integrates out exactly. Peaks above the segment count only as being higher.
        const count = rank - firstSeen[from] + PRIOR_PEAKS;
        const total = (logs + firstSeen[from] * Math.log(highest)) / CURVES[curve] + priorSum;
        const evidence = constants[from] - count * Math.log(total) - logs;
        if (from > 0) ways[from].push(evidence + BELOW_BEND[curve]);
        else tops.push({ rank, curve, count, slope: total / count, evidence });
      }
    }
  }
  return tops;
}

/** The sum of log(offset + factor · value) over a range, with a logarithm for many values and not for each. */
function logProduct(values: Float64Array, from: number, to: number, offset: number, factor: number): number {
  let [logs, product] = [0, 1];
  for (let i = from; i < to; i++) {
    product *= offset + factor * values[i];
    if (product > 1e100 || product < 1e-100) [logs, product] = [logs + Math.log(product), 1];
  }
  return logs + Math.log(product);
}
