// Soto, Parameter estimation for the generalized extreme value distribution.
import { type Gev, sampleVariate, valueAtVariate } from "../gev/distribution.js";
import { median, sortedAscending } from "../numerics/descriptive.js";
import { type Random, seededRandom } from "../numerics/random.js";
import type { Refusal } from "../reason.js";
import { fitRLargest } from "./fit.js";

export interface PermutationOptions {
  blockSize: number;
  r: number;
  /** The length of the series, where `values` are only its largest. */
  samples?: number;
  /** Return periods, in samples. */
  periods?: readonly number[];
  permutations?: number;
  seed?: number;
}

/** The median of each quantity over the permutations. */
export interface PermutationFit extends Gev {
  status: "ok";
  /** Sample return levels. Permuting undoes clustering, so no extremal index applies. */
  levels: number[];
}

/** The r largest of each block of a random permutation. Values are placed largest first, until every block has r. */
function dealLargest(falling: Float64Array, samples: number, blockSize: number, r: number, random: Random): number[][] {
  const blocks: number[][] = Array.from({ length: Math.floor(samples / blockSize) }, () => []);
  const taken = new Set<number>();
  for (let i = 0, unfilled = blocks.length; i < falling.length && unfilled > 0; i++) {
    let position: number;
    do position = Math.floor(random() * samples);
    while (taken.has(position));
    taken.add(position);
    const block = blocks[Math.floor(position / blockSize)];
    if (block !== undefined && block.length < r && block.push(falling[i]) === r) unfilled--;
  }
  return blocks;
}

/** The r-largest fit, as the median over seeded permutations of the series (50 by default). */
export function permutationBootstrap(values: ArrayLike<number>, options: PermutationOptions): PermutationFit | Refusal {
  const { blockSize, r, periods = [], permutations = 50, seed = 1 } = options;
  const samples = Math.max(values.length, options.samples ?? 0);
  const random = seededRandom(seed);
  const falling = sortedAscending(values).reverse();
  const attempts = Array.from({ length: permutations }, () =>
    fitRLargest(dealLargest(falling, samples, blockSize, r, random), r),
  );
  const fits = attempts.filter((fit) => fit.status === "ok");
  const failure = attempts.find((fit) => fit.status !== "ok");
  if (failure && fits.length <= permutations / 2) return failure;
  const middle = (of: (fit: Gev) => number): number => median(fits.map(of));
  return {
    status: "ok",
    location: middle((fit) => fit.location),
    scale: middle((fit) => fit.scale),
    shape: middle((fit) => fit.shape),
    levels: periods.map((period) => middle((fit) => valueAtVariate(sampleVariate(period, blockSize, 1), fit))),
  };
}
