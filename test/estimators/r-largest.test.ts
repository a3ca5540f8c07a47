import { describe, expect, it } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { chooseR, fitRLargest, permutationBootstrap } from "../../dist/index.js";
import { maxAutoregressive } from "../../validation/processes.mjs";
import { hasShared, readTable, reference, sharedPath } from "../support/data.mjs";
import { expectRelative, expectWithin } from "../support/expect.js";

describe.skipIf(!hasShared)("Venice against ismev", () => {
  it.each([1, 2, 3, 5, 10])("r = %d", (r) => {
    const years = readTable(sharedPath("papers/venice_1931_1981.csv")).map(({ year: _, ...levels }) =>
      Object.values(levels).map(Number.parseFloat).filter(Number.isFinite),
    );
    const { mle, se, nll } = reference(`venice_1931_1981_r${r}`).value;
    const fit = fitRLargest(years, r);
    expectRelative(fit.location, mle[0], 1e-5);
    expectRelative(fit.scale, mle[1], 1e-4);
    expectWithin(fit.shape, mle[2], 1e-4);
    expectWithin(-fit.logLikelihood, nll, 1e-6);
    for (const i of [0, 1, 2]) expectRelative(Math.sqrt(fit.covariance[i][i]), se[i], 2e-3);
  });
});

// Logarithms of unit Fréchet values are standard Gumbel, whatever the clustering.
const gumbel = (theta, seed = 3) => maxAutoregressive(theta, 50_000, seededRandom(seed)).map(Math.log);
const inBlocks = (series) => Array.from({ length: 100 }, (_, i) => series.subarray(500 * i, 500 * (i + 1)));

it("the spacings check allows a large r for independent values, and only 1 for clustered ones", () => {
  expect(chooseR(inBlocks(gumbel(1)))).toBeGreaterThanOrEqual(5);
  expect(chooseR(inBlocks(gumbel(0.1)))).toBe(1);
});

it("the permutation bootstrap is seeded, and gives the sample level with no extremal index", () => {
  const options = { blockSize: 100, r: 3, periods: [5000] };
  const series = gumbel(0.25);
  const found = permutationBootstrap(series, options);
  // One long cluster can pull a single series' level well off; with the index applied again it would be 1.4 higher.
  const levels = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((seed) => permutationBootstrap(gumbel(0.25, seed), options).levels[0]);
  expectWithin(levels.sort((a, b) => a - b)[4], Math.log(5000), 0.6);
  expect(permutationBootstrap(series, options)).toEqual(found);
  expect(permutationBootstrap(series, { ...options, seed: 2 })).not.toEqual(found);
});
