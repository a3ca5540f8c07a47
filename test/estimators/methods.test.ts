import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { estimateFromBlocks } from "../../dist/estimators/methods/levels.js";
import { METHOD_NAMES } from "../../dist/estimators/methods/names.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import {
  blockMaxima,
  estimateTail,
  fitGev,
  fitHeaviestStable,
  smallestBlockSize,
  summarize,
} from "../../dist/index.js";
import { maxAutoregressive } from "../../validation/processes.mjs";
import { analyze } from "../support/cli.mjs";
import { hasShared, reference, sharedColumn, sharedPath } from "../support/data.mjs";
import { expectRelative, expectWithin } from "../support/expect.js";
import { rayleigh } from "../support/fleet.js";

describe.each(METHOD_NAMES.filter((name) => !name.startsWith("envelope")))(
  "%s on clustered Gumbel errors",
  (method) => {
    const series = maxAutoregressive(0.2, 100_000, seededRandom(11)).map(Math.log);

    it("brackets the true sample and excursion levels", () => {
      const {
        status,
        levels: [level],
      } = estimateTail(summarize(series, { topK: 10_000 }), { method, periods: [1e6], confidence: 0.99 });
      expect(status).toBe("ok");
      for (const [limits, truth] of [
        [level, Math.log(1e6)],
        [level.excursion, Math.log(0.2e6)],
      ]) {
        expect(limits.upper).toBeGreaterThan(truth);
        // Choosing the heaviest of many fits shifts even the lower limit up.
        if (method !== "heaviest-stable") expect(limits.lower).toBeLessThan(truth);
      }
      expect(level.upper).toBeGreaterThan(level.excursion.upper);
    });
  },
);

describe.skipIf(!hasShared)("through the command line", () => {
  it("gev gives mev's interval for Port Pirie, and every risk measure", () => {
    const flags =
      "--column sea_level_m --method gev --block-size 1 --period 100samples --confidence 0.975 --interval profile --limit 5.2607";
    const [
      {
        levels: [level],
      },
    ] = analyze([sharedPath("papers/portpirie.csv"), ...flags.split(" ")]);
    expectRelative(level.upper, reference("portpirie_rl100_intervals").value.profile.upper, 0.002);
    expectWithin(level.risk.passProbability.upper, 1 - 0.99 ** 100, 0.002);
    expect(level.risk.meanMaximum.estimate).toBeGreaterThan(level.risk.medianMaximum.estimate);
  });

  it("--extremal-index chooses the estimator for Newlyn", () => {
    const indexBy = (name) =>
      analyze([
        sharedPath("papers/newlyn.csv"),
        "--column",
        "surge_m",
        "--method",
        "gev",
        "--block-size",
        "20",
        "--extremal-index",
        name,
      ])[0].model;
    expectWithin(indexBy("semiparametric").extremalIndex, 0.238, 0.005);
    expectWithin(indexBy("semiparametric-disjoint").extremalIndex, 0.241, 0.001);
    expectWithin(indexBy("k-gaps").location, 0.192, 0.001);
  });
});

it.skipIf(!hasShared)(
  "heaviest-stable finds Fort Collins' rain heavy-tailed and its heat bounded, as its paper does",
  () => {
    const column = (name) => sharedColumn("papers/fort_collins.csv", name);
    expect(fitHeaviestStable(column("precip_hundredths_in")).shape).toBeGreaterThan(0.174);
    expect(fitHeaviestStable(column("max_temp_f")).shape).toBeLessThan(0);
  },
);

it("the smallest block size leaves no block of zeros at that or any larger size", () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom(0, 0, 0, 0, 1), { maxLength: 80, size: "max" }), (series) => {
      const sizes = Array.from(series, (_, i) => i + 1).filter((size) => blockMaxima(series, size).includes(0));
      expect(smallestBlockSize(series)).toBe(Math.max(0, ...sizes) + 1);
    }),
  );
});

it("the extremal index's uncertainty widens a sample level's limits", () => {
  const values = blockMaxima(rayleigh(20_000, 1), 50);
  const options = { periods: [1e4], confidence: 0.95, interval: "profile", limits: [] };
  const [known, uncertain] = [Infinity, 5].map(
    (weight) => estimateFromBlocks({ values }, fitGev(values), 50, { extremalIndex: 0.3, weight }, options).levels[0],
  );
  expect(uncertain.estimate).toBe(known.estimate);
  expect(uncertain.upper).toBeGreaterThan(known.upper);
  expect(uncertain.lower).toBeLessThan(known.lower);
});

it("gev does not trust errors that are rising", () => {
  const rising = rayleigh(10_000, 1).map((error, i) => error + i * 1e-5);
  expect(estimateTail(summarize(rising), { method: "gev", periods: [1e6] })).toMatchObject({
    status: "unreliable",
    reasons: [{ code: "trend" }],
  });
});
