import { describe, expect, it } from "vitest";
import { censoredSemiparametric, indexFromSummary } from "../../dist/estimators/extremal-index/from-summary.js";
import { INDEX_ESTIMATOR_NAMES } from "../../dist/estimators/methods/names.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import {
  blockMaxima,
  blocksEstimator,
  bootstrapExtremalIndex,
  exceedancesOf,
  intervalsEstimator,
  kGapsEstimator,
  runsEstimator,
  semiparametricEstimator,
  summarize,
} from "../../dist/index.js";
import { maxAutoregressive } from "../../validation/processes.mjs";
import { hasShared, reference, referenceSeries, references } from "../support/data.mjs";
import { expectWithin } from "../support/expect.js";

const entries = (pattern) => references().filter(({ id }) => pattern.test(id));
const exceedancesFor = (entry) => exceedancesOf(referenceSeries(entry), entry.settings.threshold);

describe.skipIf(!hasShared)("against extRemes and exdex", () => {
  it.each(entries(/_intervals_[uq]/))("$id", (entry) => {
    expectWithin(intervalsEstimator(exceedancesFor(entry)), entry.value.theta, 1e-12);
  });

  it.each(entries(/_runs_/))("$id", (entry) => {
    expectWithin(runsEstimator(exceedancesFor(entry), entry.settings.run_length), entry.value.theta, 1e-12);
  });

  it.each(entries(/_kgaps_/))("$id", (entry) => {
    const found = kGapsEstimator(exceedancesFor(entry), entry.settings.k, { censored: entry.settings.inc_cens });
    expectWithin(found.extremalIndex, entry.value.theta, 1e-9);
    expectWithin(found.standardError, entry.value.se, 1e-9);
  });

  it.each(entries(/_spm_b\d+_(none|N)_/))("$id", (entry) => {
    const { b: blockSize, bias_adjust, which_dj } = entry.settings;
    const marginal = bias_adjust === "N" ? "outside-block" : "all";
    const series = referenceSeries(entry);
    const spare = series.length % blockSize;
    const whole = which_dj === "first" ? series.subarray(0, series.length - spare) : series.subarray(spare);
    expectWithin(
      semiparametricEstimator(whole, { blockSize, marginal, sliding: false }).extremalIndex,
      entry.value.disjoint.N2015,
      1e-9,
    );
    expectWithin(
      semiparametricEstimator(series, { blockSize, marginal }).extremalIndex,
      entry.value.sliding.N2015,
      1e-9,
    );
  });
});

describe.skipIf(!hasShared)("against Northrop's results for Newlyn", () => {
  it.each([20, 54])("estimates and adjusted standard errors for blocks of %d", (blockSize) => {
    const entry = reference("newlyn_paper");
    const paper = entry.value[`b${blockSize}`];
    const [disjoint, sliding] = [false, true].map((sliding) =>
      semiparametricEstimator(referenceSeries(entry), { blockSize, sliding }),
    );
    expectWithin(disjoint.extremalIndex, paper.disjoint, 0.005);
    expectWithin(disjoint.standardError, paper.se_adjusted, 0.005);
    expectWithin(sliding.extremalIndex, paper.sliding, 0.005);
    expectWithin(sliding.standardError, paper.se_sliding, 0.005);
  });

  it.each([
    [false, 0.219, 0.027, 0.179, 0.265],
    [true, 0.213, 0.023, 0.18, 0.251],
  ])("the bootstrap row of Table 2, sliding %s", (sliding, estimate, standardError, lower, upper) => {
    const found = bootstrapExtremalIndex(referenceSeries(reference("newlyn_paper")), { blockSize: 20, sliding });
    expectWithin(found.standardError, standardError, 0.005);
    for (const [key, value] of Object.entries({ extremalIndex: estimate, lower, upper }))
      expectWithin(found[key], value, 0.012, key);
  });
});

describe("on a max-autoregressive series, whose index for blocks of b is θ + (1 − θ) / b", () => {
  const series = maxAutoregressive(0.2, 200_000, seededRandom(5));
  const truth = 0.2 + 0.8 / 200;

  it("the blocks estimator", () => {
    expectWithin(blocksEstimator(exceedancesOf(series, 100), 200), truth, 0.02);
  });

  it.each(INDEX_ESTIMATOR_NAMES.filter((name) => name !== "none"))("%s, from the top k alone", (name) => {
    const found = indexFromSummary(name, summarize(series, { topK: 1500 }), blockMaxima(series, 200), 200);
    expectWithin(found.extremalIndex, truth, 0.03);
  });
});

it.each([true, false])("the censored estimator on a whole series equals the plain one, sliding %s", (sliding) => {
  const series = maxAutoregressive(0.5, 3000, seededRandom(2));
  const censored = censoredSemiparametric(summarize(series, { topK: 3000 }))(30, sliding);
  expectWithin(censored.extremalIndex, semiparametricEstimator(series, { blockSize: 30, sliding }).extremalIndex, 1e-9);
});

it("one unbroken run of exceedances is one cluster, not none", () => {
  expect(intervalsEstimator({ positions: [7, 8, 9, 10], samples: 100 })).toBe(1 / 4);
});
