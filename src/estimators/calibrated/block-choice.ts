import { countRuns } from "../extremal-index/exceedances.js";
import { boundedIndex, censoredSemiparametric, type WeightedIndex } from "../extremal-index/from-summary.js";
import { type RankPattern, rankPattern } from "../hypothesis/rank-pattern.js";
import { blockMaxima, minimum } from "../numerics/descriptive.js";
import { keepLargest, type TailSummary, type TopValues } from "../tail-summary.js";

/** A block must be worth this many independent values, so that few clusters straddle two blocks. */
export const CLUSTERS_A_BLOCK = 4;
export const FEWEST_BLOCKS = 40;
/** The index that scales a level is taken from about this many of the largest clusters, nearest to that level. */
const CLUSTERS_FOR_INDEX = 40;
/** Straddling alone gives neighbouring maxima a correlation of up to 0.2. */
const TOLERATED_CORRELATION = 0.25;

export interface BlockChoice {
  /** How many kept blocks make one chosen block. */
  merged: number;
  blockSize: number;
  /** The sample's worth in independent values. */
  effectiveSamples: number;
  index: WeightedIndex;
  pattern: RankPattern;
  /** Even the longest blocks that the window allows have correlated maxima. */
  dependent: boolean;
  /** The largest maxima nearly all lie close together, which their rank correlation over all blocks would not show. */
  oneSpell: boolean;
}

/** Values tied with the smallest of the top k were kept by position, which would look like clustering. */
function aboveFloor({ top, samples }: TailSummary): TopValues {
  if (top.values.length === samples) return top;
  const floor = minimum(top.values);
  const above = top.values.filter((value) => value > floor).length;
  return above >= top.values.length / 10 && above > 0 ? keepLargest(top, above) : top;
}

type IndexBySize = (blockSize: number) => WeightedIndex;

function indexOf(top: TopValues, samples: number): IndexBySize {
  const estimate = censoredSemiparametric({ top, samples });
  return (blockSize) => boundedIndex(estimate(blockSize), blockSize);
}

/** The mean length of a cluster in samples, measured on blocks as long as the window allows. */
export const clusterLength = (summary: TailSummary): number =>
  1 / indexOf(aboveFloor(summary), summary.samples)(Math.max(1, Math.floor(summary.samples / 8))).extremalIndex;

/**
 * How many independent values a block of `merged` kept blocks is worth. The ranks of all kept maxima measure that
 * best, and with no regard to how large the few top clusters happen to be: judging by those alone would pass just
 * the records whose worst errors are, by luck, small. The top k overrule the ranks only by more than their noise.
 */
function worthOfBlock(summary: TailSummary, ofTop: IndexBySize): (merged: number) => number {
  const { blockSize: kept, blockMaxima: values } = summary;
  const worthOfKept = kept * ofTop(kept).extremalIndex;
  let ofKept: IndexBySize | undefined;
  return (merged) => {
    if (merged === 1) return worthOfKept;
    ofKept ??= indexOf({ values, positions: values.map((_, i) => i) }, values.length);
    const byRanks = worthOfKept * merged * ofKept(merged).extremalIndex;
    const { extremalIndex, weight } = ofTop(merged * kept);
    return Math.min(byRanks, merged * kept * extremalIndex * (1 + 2 / Math.sqrt(weight)));
  };
}

function isOneSpell(maxima: Float64Array): boolean {
  const count = Math.min(CLUSTERS_FOR_INDEX, Math.floor(maxima.length / 8));
  const { positions } = keepLargest({ values: maxima, positions: maxima.map((_, i) => i) }, count);
  // Chance and straddling together leave over half of them further apart than a quarter of their mean spacing.
  return count >= 12 && countRuns(positions, maxima.length / count / 4) <= count / 5;
}

/** The shortest block that is long beside a cluster and whose maxima are not correlated; null if too few would fit. */
export function chooseBlocks(summary: TailSummary): BlockChoice | null {
  const { samples, blockSize: kept } = summary;
  const top = aboveFloor(summary);
  const most = Math.floor(summary.blockMaxima.length / FEWEST_BLOCKS);
  if (most === 0) return null;
  const ofTop = indexOf(top, samples);
  const worthOf = worthOfBlock(summary, ofTop);
  let merged = Math.min(most, Math.ceil(CLUSTERS_A_BLOCK / kept));
  for (let worth = worthOf(merged); worth < CLUSTERS_A_BLOCK; worth = worthOf(merged)) {
    if (merged === most) return null;
    // Worth grows more slowly than length, so this step never overshoots.
    merged = Math.min(most, Math.max(Math.ceil(1.1 * merged), Math.floor((merged * CLUSTERS_A_BLOCK) / worth)));
  }
  const { extremalIndex } = ofTop(merged * kept);

  const patternAt = (size: number): RankPattern => rankPattern(blockMaxima(summary.blockMaxima, size));
  const isCorrelated = ({ serial }: RankPattern): boolean =>
    serial > TOLERATED_CORRELATION + 2 * Math.sqrt(merged / summary.blockMaxima.length);
  let pattern = patternAt(merged);
  while (isCorrelated(pattern) && merged < most) {
    merged = Math.min(most, Math.ceil(1.25 * merged));
    pattern = patternAt(merged);
  }
  const blockSize = merged * kept;
  const nearest = indexOf(keepLargest(top, Math.round(CLUSTERS_FOR_INDEX / extremalIndex)), samples)(blockSize);
  // The index is uncertain only as far as clusters differ in size: geometric sizes have a relative variance of 1 − θ.
  const index = { ...nearest, weight: nearest.weight / (1 - nearest.extremalIndex + 1 / nearest.weight) };
  return {
    merged,
    blockSize,
    effectiveSamples: samples * extremalIndex,
    index,
    pattern,
    dependent: isCorrelated(pattern),
    oneSpell: isOneSpell(blockMaxima(summary.blockMaxima, merged)),
  };
}
