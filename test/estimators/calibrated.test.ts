import { describe, expect, it } from "vitest";
import { groupedTop, gumbelThroughTop } from "../../src/estimators/calibrated/tail-fit.js";
import { fitFrom } from "../../src/estimators/gev/fit.js";
import { seededRandom } from "../../src/estimators/numerics/random.js";
import { blockMaxima, estimateTail, gevReturnLevel, summarize } from "../../src/index.js";
import { combine, cross, FAMILIES, held, independent, jumps, STANDARD, TAILS } from "../../validation/corpus.mjs";
import { scoreFamily } from "../../validation/coverage.mjs";
import { analyze, tailbound } from "../support/cli.mjs";
import { hasShared, sharedColumn, sharedPath } from "../support/data.mjs";
import { expectRelative } from "../support/expect.js";
import { rayleigh } from "../support/fleet.js";

const estimate = (series, options) =>
  estimateTail(summarize(series), { periods: [1e7], sampleInterval: 0.05, ...options });

describe("coverage, on a sample of the validation's cases", () => {
  it("holds at 0.95 for sample and excursion levels, and is not loose", () => {
    const { samples, excursions, withheld } = scoreFamily(STANDARD, { series: 40, seed: 500 });
    for (const { coverage } of [...samples, ...excursions]) expect(coverage).toBeGreaterThanOrEqual(0.95);
    expect(samples[1].looseness).toBeLessThan(4);
    expect(withheld).toBeLessThan(0.02);
  });

  it.each(["Sample and hold", "Mixed regimes", "Rounded to 1 cm"])("holds for: %s", (family) => {
    // Some 200 bounds, so two standard errors under 0.95.
    for (const { coverage } of scoreFamily(FAMILIES[family], { series: 35, seed: 500 }).samples)
      expect(coverage).toBeGreaterThan(0.92);
  });

  it("is withheld where the record is too short for its clusters", () => {
    expect(
      scoreFamily(cross({ jumps: jumps(300), held: held(300) }, { exponential: TAILS.exponential }), { series: 50 })
        .withheld,
    ).toBe(1);
  });
});

it.each([1, 10, 100])("blocks and the index follow clusters of %d samples", (length) => {
  const { model } = estimate(
    combine(length === 1 ? independent : jumps(length), TAILS.exponential).draw(40_000, seededRandom(1)),
  );
  expect(model.blockSize).toBeGreaterThanOrEqual(2.5 * length);
  expect(model.blockSize).toBeLessThanOrEqual(Math.max(32, 8 * length));
  expectRelative(model.extremalIndex, 1 / length + 1 / model.blockSize, 0.5);
});

it("does not trust a bounded tail far beyond the data", () => {
  const { model, levels } = estimate(combine(independent, TAILS.bounded).draw(10_000, seededRandom(1)), {
    periods: [1e6, 1e12],
  });
  expect(model.shape).toBeLessThan(0);
  expect(levels[1].upper).toBeGreaterThan(1.5 * levels[0].upper);
});

it("grouping the lower maxima leaves the fit as it was", () => {
  const sorted = blockMaxima(combine(independent, TAILS["pareto 0.2"]).draw(20_000, seededRandom(4)), 10).sort();
  const plain = { values: sorted.subarray(-800), exposure: new Float64Array(800).fill(1).with(0, 1201) };
  const [slow, quick] = [plain, groupedTop(sorted, 800)].map((extremes) =>
    fitFrom(extremes, gumbelThroughTop(sorted, 800)),
  );
  expectRelative(gevReturnLevel(1e6, quick), gevReturnLevel(1e6, slow), 0.005);
  expectRelative(quick.covariance[2][2], slow.covariance[2][2], 0.01);
});

describe("refusals", () => {
  const random = seededRandom(3);
  const spells = Array.from({ length: 12 }, () => 1 + 2 * random());
  it.each([
    ["100 samples", rayleigh(100, 1), "warming-up", "too-few-excursions", /About \d.* s more driving/],
    [
      "long clusters",
      combine(jumps(400), TAILS.rayleigh).draw(10_000, random),
      "warming-up",
      "too-few-excursions",
      /Large errors last about \d+ s.*(min|h) more/,
    ],
    [
      "a steady rise",
      rayleigh(20_000, 1).map((error, i) => error * (1 + i / 20_000)),
      "unreliable",
      "trend",
      /growing/,
    ],
    [
      "long spells",
      rayleigh(24_000, 1).map((error, i) => error * spells[Math.floor(i / 2000)]),
      "unreliable",
      "dependent-blocks",
      /own context/,
    ],
    [
      "a very heavy tail",
      combine(independent, (p) => p ** -1.5).draw(10_000, random),
      "unreliable",
      "tail-too-heavy",
      /too heavy/,
    ],
    ["a ceiling", rayleigh(20_000, 1).map((error) => Math.min(error, 0.16)), "unreliable", "clipped", /clipped/],
    [
      "two kinds of error",
      rayleigh(4000, 1).map((error, i) => (i % 131 === 0 ? 1 + error / 10 : error)),
      "unreliable",
      /poor-fit|tail-too-heavy/,
      /kind/,
    ],
    [
      "one bad spell",
      rayleigh(100_000, 1).map((error, i) => (i >= 50_000 && i < 56_000 ? 3 * error : error)),
      "unreliable",
      "one-spell",
      /stretches/,
    ],
    ["a constant", new Float64Array(20_000).fill(0.1), "degenerate", "constant", /same value/],
    [
      "only 0 and 1",
      rayleigh(20_000, 1).map((error) => Number(error > 0.15)),
      "degenerate",
      "too-coarse",
      /more digits/,
    ],
  ])("%s", (_, series, status, code, message) => {
    expect(estimate(series)).toMatchObject({
      status,
      reasons: expect.arrayContaining([{ code: expect.stringMatching(code), message: expect.stringMatching(message) }]),
    });
  });
});

describe.skipIf(!hasShared)("real drives", () => {
  it.each(["valeo_drive1", "nagoya_rtk", "kitti00_orb", "tum_desk_orb"])(
    "%s: the second half breaks no bound that the first calls ok",
    (name) => {
      const errors = sharedColumn(`drives/${name}.csv`, "error_m");
      const half = errors.length >> 1;
      const { status, levels } = estimate(errors.subarray(0, half), { periods: [10 * half] });
      expect(status !== "ok" || levels[0].upper > Math.max(...errors.subarray(half))).toBe(true);
    },
  );

  it("Nagoya is not ok, and the table says why and what would help", () => {
    const file = sharedPath("drives/nagoya_rtk.csv");
    expect(analyze([file, "--limit", "1000"])[0]).toMatchObject({
      status: "warming-up",
      levels: [{ verdict: "unknown", upper: null }, {}, {}],
    });
    expect(tailbound(["analyze", file]).stdout).toMatch(/Large errors last about \d+ s.* more driving is needed/);
  });
});
