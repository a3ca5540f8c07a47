// Algorithm 1 of Dkengne, Girard and Ahiad (2020), An automatic procedure to select a block size.
import type { GevFit } from "../gev/fit.js";
import { kolmogorovSmirnovTest } from "../hypothesis/kolmogorov-smirnov.js";
import { blockMaxima } from "../numerics/descriptive.js";
import type { Refusal } from "../reason.js";
import { RankedSeries } from "./ranked-series.js";
import {
  FEWEST_BLOCKS,
  largestOverlap,
  noAdmissibleBlockSize,
  SIGNIFICANCE,
  scanBlockSizes,
  screenSeries,
} from "./scan.js";

export interface HeaviestStableFit extends GevFit {
  blockSize: number;
  /** The smallest block size from which shape, scale and location are all stable. */
  stableFrom: number;
  /** The maxima that were fitted, the last partial block's included. */
  maxima: Float64Array;
}

/** The smallest block size from which on no complete block holds only zeros. */
export function smallestBlockSize(series: ArrayLike<number>): number {
  let longestRun = 0;
  for (let i = 0, run = 0; i < series.length; i++) {
    run = series[i] === 0 ? run + 1 : 0;
    longestRun = Math.max(longestRun, run);
  }
  let size = longestRun;
  while (size > 0 && !blockMaxima(series, size).includes(0)) size--;
  return size + 1;
}

/** The GEV with the largest shape among the block sizes at which the fit is adequate and stable. */
export function fitHeaviestStable(series: ArrayLike<number>): HeaviestStableFit | Refusal {
  const problem = screenSeries(series);
  if (problem) return problem;
  const ranked = new RankedSeries(series, series.length / FEWEST_BLOCKS);
  const smallestBlock = smallestBlockSize(series);
  const candidates = scanBlockSizes(ranked, {
    shift: 0,
    smallestBlock,
    fitsWell: (maxima, gev) => kolmogorovSmirnovTest(maxima, gev).pValue >= SIGNIFICANCE,
  });
  if (candidates.length === 0) return noAdmissibleBlockSize();
  const stable = [0, 1, 2].map((parameter) => largestOverlap(candidates, parameter));
  const stableFrom = Math.max(...stable.map(([smallest]) => smallest.blockSize));
  const equivalent = stable[0].filter(({ blockSize }) => blockSize >= stableFrom);
  if (equivalent.length === 0) return noAdmissibleBlockSize();
  const { fit, blockSize } = equivalent.reduce((heaviest, next) =>
    next.fit.shape > heaviest.fit.shape ? next : heaviest,
  );
  return { ...fit, blockSize, stableFrom, maxima: ranked.maxima(blockSize, 0).inOrder.slice() };
}
