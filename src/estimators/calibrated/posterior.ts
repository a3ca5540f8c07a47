import { quickExp } from "../numerics/elementary.js";
import { weightedSelect } from "../numerics/select.js";
import { CURVES, curvePrior, MOST_SEGMENTS, type TopSegment } from "./bends.js";

interface SegmentPrior {
  curves: number[];
  /** The standard deviation of a half-normal prior on a positive shape. */
  shapeSpread: number;
}

/** What is believed of the tail above its last bend, where that has few peaks and where it has many. */
export interface TailPrior {
  short: SegmentPrior;
  long: SegmentPrior;
  /** How far beyond the largest peak, in log rarity, a tail may go on flattening. From there it is an exponential. */
  flattensFor: number;
}

const LONG_FROM_RANK = 96;
/** A steep top is most often a bend. One that is steep through all the fitted peaks, however few, may be a heavy tail. */
const UNBENT_SHAPE_SPREAD = 0.26;

/** For the upper limit. Few peaks cannot show their shape, so they are taken to be near a power law, but no steep one. */
export const CAUTIOUS: TailPrior = {
  short: { curves: curvePrior(0.5, 1.1, 0.3, 0.2), shapeSpread: 0.17 },
  long: { curves: curvePrior(-0.5, 1.1, 0.3, 0.3), shapeSpread: 0.6 },
  flattensFor: 0,
};

/** For the estimate. */
export const NEUTRAL: TailPrior = {
  short: { curves: curvePrior(-0.5, 1, 0.5, 0.3), shapeSpread: 0.25 },
  long: { curves: curvePrior(-0.8, 1.1, 0.4, 0.5), shapeSpread: 0.6 },
  flattensFor: 1,
};

/** For the lower limit, which must hold on the lightest tails. */
export const HOPEFUL: TailPrior = {
  short: { curves: curvePrior(-5, 0.5, 0.5, 0.3), shapeSpread: 0.2 },
  long: { curves: curvePrior(-5, 1, 0.5, 0.5), shapeSpread: 0.6 },
  flattensFor: Infinity,
};

/** The slope's posterior is taken at normal scores from the first, a step apart. A low score is a steep slope. */
const [LOWEST_SCORE, SCORE_STEP, SCORES] = [-4.2, 1.2, 7];
/** Tails this much less likely than the best, in logarithms, are left out. */
const NEGLIGIBLE = 11;

/** A tail's numbers. `STRAIGHT_FROM` is the reach beyond which it goes on as an exponential. */
const [RANK, LOG_RANK, CURVE, SLOPE, SCORE, STRAIGHT_FROM, WEIGHT, WIDTH] = [0, 1, 2, 3, 4, 5, 6, 7];

/** Allocating these for each fit would take as long as the arithmetic. */
const MOST_TAILS = MOST_SEGMENTS * SCORES;
const [gathered, levels, weights] = [WIDTH, 1, 1].map((width) => new Float64Array(width * MOST_TAILS));

/** The tails that the peaks allow, each weighted by how likely it is. */
export class TailPosterior {
  private readonly tails: Float64Array;
  private total = 0;

  /** `heights` are all the peaks, largest first. */
  constructor(
    private readonly heights: Float64Array,
    segments: TopSegment[],
    prior: TailPrior,
  ) {
    let best = -Infinity;
    let filled = 0;
    for (const { rank, curve: index, count, slope: centre, evidence } of segments) {
      const { curves, shapeSpread: usual } = rank < LONG_FROM_RANK ? prior.short : prior.long;
      const shapeSpread = rank === segments[0].rank ? Math.max(usual, UNBENT_SHAPE_SPREAD) : usual;
      const log = evidence + curves[index];
      if (!(log > best - NEGLIGIBLE)) continue;
      const curve = CURVES[index];
      const toLargest = curve > 0 ? Infinity : Math.log1p(curve * (heights[0] / heights[rank] - 1)) / curve;
      const logRank = Math.log(rank);
      for (let step = 0; step < SCORES; step++, filled += WIDTH) {
        // Neighbouring curves are staggered, so that together they leave no wide gaps between the slopes.
        const score = LOWEST_SCORE + SCORE_STEP * (step + (index % 3) / 3);
        // Wilson and Hilferty's normal approximation to the gamma.
        const root = 1 - 1 / (9 * count) + score / Math.sqrt(9 * count);
        const slope = centre / (root * root * root);
        const shape = Math.max(0, curve * slope) / shapeSpread;
        gathered[filled + RANK] = rank;
        gathered[filled + LOG_RANK] = logRank;
        gathered[filled + CURVE] = curve;
        gathered[filled + SLOPE] = slope;
        gathered[filled + SCORE] = score;
        gathered[filled + STRAIGHT_FROM] = toLargest + prior.flattensFor * slope;
        gathered[filled + WEIGHT] = log - (score * score + shape * shape) / 2;
        best = Math.max(best, gathered[filled + WEIGHT]);
      }
    }
    let kept = 0;
    for (let at = 0; at < filled; at += WIDTH) {
      if (gathered[at + WEIGHT] < best - NEGLIGIBLE) continue;
      for (let i = 0; i < WEIGHT; i++) gathered[kept + i] = gathered[at + i];
      gathered[kept + WEIGHT] = quickExp(gathered[at + WEIGHT] - best);
      this.total += gathered[kept + WEIGHT];
      kept += WIDTH;
    }
    this.tails = gathered.slice(0, kept);
  }

  /** A quantile of the height that `count` peaks of such a window pass on average. */
  height(count: number, probability: number): number {
    const { heights, tails } = this;
    const logCount = Math.log(count);
    for (let at = 0, i = 0; at < tails.length; at += WIDTH, i++) {
      const rank = tails[at + RANK];
      // The number of peaks is itself a matter of chance, which is taken to err the same way as the slope.
      const logWanted = logCount + tails[at + SCORE] / Math.sqrt(Math.max(count, rank));
      const reach = tails[at + SLOPE] * (tails[at + LOG_RANK] - logWanted);
      const curved = Math.min(reach, tails[at + STRAIGHT_FROM]);
      const grown = quickExp(tails[at + CURVE] * curved);
      levels[i] =
        reach < 0
          ? heightAtRank(heights, quickExp(logWanted))
          : heights[rank | 0] * (1 + (grown - 1) / tails[at + CURVE] + (reach - curved) * grown);
    }
    return this.quantileOfLevels(probability);
  }

  /** The inverse of `height`: a quantile of how many peaks of such a window pass a height on average. */
  count(height: number, probability: number): number {
    const { heights, tails } = this;
    const observed = heights.findLastIndex((each) => each > height) + 1;
    for (let at = 0, i = 0; at < tails.length; at += WIDTH, i++) {
      const [rank, curve] = [tails[at + RANK], tails[at + CURVE]];
      const excess = height / heights[rank] - 1;
      const grown = quickExp(curve * Math.min(1e3, tails[at + STRAIGHT_FROM]));
      const beyond = curve > 0 ? 0 : excess - (grown - 1) / curve;
      const reach = beyond > 0 ? tails[at + STRAIGHT_FROM] + beyond / grown : Math.log1p(curve * excess) / curve;
      const logCount = excess < 0 ? Math.log(observed) : tails[at + LOG_RANK] - reach / tails[at + SLOPE];
      levels[i] = logCount - tails[at + SCORE] / Math.sqrt(Math.max(observed, rank));
    }
    return Math.exp(this.quantileOfLevels(probability));
  }

  /** The median number of peaks above the last bend. */
  bendRank(): number {
    const { tails } = this;
    let at = 0;
    // The tails are in order of rank.
    for (let left = this.total / 2 - tails[WEIGHT]; left > 0; left -= tails[at + WEIGHT]) at += WIDTH;
    return tails[at + RANK];
  }

  private quantileOfLevels(probability: number): number {
    const count = this.tails.length / WIDTH;
    for (let i = 0; i < count; i++) weights[i] = this.tails[i * WIDTH + WEIGHT];
    return count === 0 ? Number.NaN : weightedSelect(levels.subarray(0, count), weights, probability * this.total);
  }
}

/** The height with so many peaks above it, or the lowest where there are not so many. */
function heightAtRank(heights: Float64Array, rank: number): number {
  const whole = Math.floor(rank);
  if (whole >= heights.length - 1) return heights[heights.length - 1];
  return heights[whole] + (rank - whole) * (heights[whole + 1] - heights[whole]);
}
