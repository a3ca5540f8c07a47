// Checks of the largest peaks against a fit. validation/README.md explains them.
import { resolutionOf, spreadTies } from "./calibrated/rounding.js";
import { poissonUpper } from "./numerics/distributions.js";

/** One of the largest peaks, beside the median and the envelope that the fit gives a peak of its rank. */
export interface RankedPeak {
  rank: number;
  observed: number;
  model: number;
  /** Null where the curve does not reach. */
  low: number | null;
  high: number | null;
  isOutside: boolean;
}

/**
 * The chance of a peak on either side of its envelope, were the curve the true one. A curve that was fitted to these
 * peaks lies nearer to them, so the rate of false alarms is measured: `npm run validate -- fit-check`.
 */
const OUTSIDE_CHANCE = 0.025;

/** Excursions come as a Poisson process, so the number expected above the peak of a rank is gamma with that shape. */
export const expectedAbove = (rank: number, probability = 0.5): number => poissonUpper(rank - 1, probability);

/** `falling` are all the peaks. `levelsPassedBy` gives the levels that so many of the window's excursions should pass. */
export function checkPeaks(
  falling: Float64Array,
  ranks: number[],
  levelsPassedBy: (counts: number[]) => (number | null)[],
): RankedPeak[] {
  const chances = [0.5, 1 - OUTSIDE_CHANCE, OUTSIDE_CHANCE];
  const levels = levelsPassedBy(ranks.flatMap((rank) => chances.map((chance) => expectedAbove(rank, chance))));
  // Rounding alone can move a peak this far.
  const slack = resolutionOf(falling.toReversed()) / 2;
  return ranks.flatMap((rank, i) => {
    const [model, lowest, highest] = levels.slice(i * chances.length);
    if (model === null) return [];
    const observed = falling[rank - 1];
    const low = lowest === null ? null : lowest - slack;
    const high = highest === null ? null : highest + slack;
    const isOutside = observed < (low ?? -Infinity) || observed > (high ?? Infinity);
    return { rank, observed, model, low, high, isOutside };
  });
}

/** So many gaps between the largest peaks are compared. Further down, the tail may have another slope. */
const GAPS = 16;
/** A gap is too wide at this chance. It is small because there are many gaps, and a tail may bend among them. */
const GAP_CHANCE = 0.0005;

/**
 * How many of the largest peaks stand apart from the rest, or 0. A flexible curve follows such a step, so no envelope
 * shows it. On a smooth tail each gap in log height, times its rank, is about exponential with one mean (Rényi's
 * representation), so one gap over the mean of the others has an F distribution.
 */
export function peaksApart(falling: Float64Array, origin: number, clippedAt: number): number {
  const rising = falling.toReversed();
  const spread = spreadTies(rising, resolutionOf(rising)).reverse();
  const heights = spread.map((peak) => peak - origin);
  const gaps: { rank: number; size: number }[] = [];
  for (let rank = 1; rank < heights.length && heights[rank] > 0 && gaps.length < GAPS; rank++)
    if (falling[rank - 1] < clippedAt) gaps.push({ rank, size: rank * Math.log(heights[rank - 1] / heights[rank]) });
  const total = gaps.reduce((sum, { size }) => sum + size, 0);
  return gaps.find(({ size }) => (1 - size / total) ** (gaps.length - 1) < GAP_CHANCE)?.rank ?? 0;
}
