import { type Gev, gumbelVariate } from "../gev/distribution.js";
import { fitExtremes, type GevFit } from "../gev/fit.js";
import type { Extremes } from "../gev/likelihood.js";
import { uniformityTest } from "../hypothesis/kolmogorov-smirnov.js";
import type { TestOutcome } from "../hypothesis/outcome.js";
import { sortedAscending } from "../numerics/descriptive.js";
import type { Refusal } from "../reason.js";

/** Some or all of each block's values, in any order. A block with fewer than r gives those it has. */
export type Blocks = readonly ArrayLike<number>[];

const falling = (blocks: Blocks, r: number): Float64Array[] =>
  blocks.filter(({ length }) => length > 0).map((block) => sortedAscending(block).reverse().subarray(0, r));

export function rLargestExtremes(blocks: Blocks, r: number): Extremes {
  const kept = falling(blocks, r);
  return {
    values: new Float64Array(kept.flatMap((block) => [...block])),
    exposure: new Float64Array(kept.flatMap((block) => Array.from(block, (_, i) => Number(i === block.length - 1)))),
  };
}

/** The GEV of block maxima, fitted to the r largest values of each block (Belzile and Davison's equation 4.5). */
export const fitRLargest = (blocks: Blocks, r: number): GevFit | Refusal =>
  fitExtremes(rLargestExtremes(blocks, r), sortedAscending(falling(blocks, 1).map(([largest]) => largest)));

/** Under the model, the steps in the fitted intensity from each block's (order − 1)-th value to the next are exponential. */
export function spacingsTest(blocks: Blocks, gev: Gev, order: number): TestOutcome {
  const intensity = (value: number | undefined): number =>
    value === undefined ? 0 : Math.exp(-gumbelVariate(value, gev));
  const probabilities = falling(blocks, order)
    .filter(({ length }) => length === order)
    .map((block) => -Math.expm1(intensity(block[order - 2]) - intensity(block[order - 1])));
  return uniformityTest(sortedAscending(probabilities));
}

/** The largest r, up to `most`, whose fit passes the spacings check at every order. It is 1 where values cluster. */
export function chooseR(blocks: Blocks, most = 10): number {
  const sorted = falling(blocks, most);
  for (let r = 2; r <= most; r++) {
    const fit = fitRLargest(sorted, r);
    if (fit.status !== "ok" || sorted.filter(({ length }) => length >= r).length < sorted.length / 2) return r - 1;
    // The r tests share a level of 5%.
    for (let order = 1; order <= r; order++) if (spacingsTest(sorted, fit, order).pValue < 0.05 / r) return r - 1;
  }
  return most;
}
