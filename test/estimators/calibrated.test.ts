import { describe, expect, it } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { estimateTail, gevQuantile, summarize } from "../../dist/index.js";
import { combine, cross, FAMILIES, held, independent, jumps, STANDARD, TAILS } from "../../validation/corpus.mjs";
import { scoreFamily } from "../../validation/coverage.mjs";
import { analyze } from "../support/cli.mjs";
import { hasShared, sharedColumn, sharedPath } from "../support/data.mjs";
import { expectRelative, expectWithin } from "../support/expect.js";
import { rayleigh } from "../support/fleet.js";

const estimate = (series, options) =>
  estimateTail(summarize(series), { periods: [1e7], sampleInterval: 0.05, ...options });

describe("coverage, on a sample of the validation's cases", () => {
  it("holds at 0.95 for sample and excursion levels, and is not loose", () => {
    const { samples, excursions, rates, lowers, withheld } = scoreFamily(STANDARD, { series: 40, seed: 500 });
    for (const { coverage } of [...samples, ...excursions, ...rates]) expect(coverage).toBeGreaterThanOrEqual(0.95);
    expect(samples[1].looseness).toBeLessThan(4);
    for (const { coverage } of lowers) expect(coverage).toBeLessThanOrEqual(0.05);
    expect(withheld).toBeLessThan(0.05);
  });

  it.each(["Sample and hold", "Mixed regimes", "Rounded to 1 cm"])("holds for: %s", (family) => {
    // Some 200 bounds, so two standard errors under 0.95.
    for (const { coverage } of scoreFamily(FAMILIES[family], { series: 35, seed: 500 }).samples)
      expect(coverage).toBeGreaterThan(0.92);
  });

  it("holds for series that are clipped at their tenth-largest peak, once the clip is named", () => {
    const { samples, withheld } = scoreFamily(STANDARD, { series: 10, seed: 500, clippedPeaks: 10 });
    // Some 200 bounds, so two standard errors under 0.95.
    for (const { coverage } of samples) expect(coverage).toBeGreaterThan(0.92);
    expect(withheld).toBeLessThan(0.2);
  });

  it("is withheld where the record is too short for its clusters", () => {
    expect(
      scoreFamily(cross({ jumps: jumps(1000), held: held(1000) }, { exponential: TAILS.exponential }), { series: 50 })
        .withheld,
    ).toBe(1);
  });
});

it.each([1, 10, 100])("the extremal index follows excursions of %d samples, whatever the top k", (length) => {
  const errors = combine(held(length), TAILS.exponential).draw(100_000, seededRandom(1));
  for (const topK of [100, 10_000])
    expectRelative(estimateTail(summarize(errors, { topK }), { periods: [1e7] }).model.extremalIndex, 1 / length, 0.3);
});

it("the estimate is the model's level, and about as often above the truth as below", () => {
  const each = combine(jumps(10), TAILS.exponential);
  const fits = Array.from({ length: 40 }, (_, i) => estimate(each.draw(50_000, seededRandom(i)), { periods: [1e6] }));
  for (const { model, levels } of fits) {
    expectRelative(gevQuantile(1 - model.blockSize / 1e6, model), levels[0].excursion.estimate, 0.005);
    expectRelative(
      gevQuantile((1 - 1e-6) ** (model.blockSize * model.extremalIndex), model),
      levels[0].estimate,
      0.001,
    );
  }
  // A fair coin gives from 10 to 30 heads of 40 all but once in a thousand times.
  expectWithin(fits.filter(({ levels }) => levels[0].estimate > each.level(1e6)).length, 20, 10);
});

it("limits rise with the period from inside the data to far beyond, and hold the true level between them", () => {
  const each = combine(jumps(10), TAILS.exponential);
  const periods = Array.from({ length: 60 }, (_, i) => 100 * 1.25 ** i);
  const { levels } = estimate(each.draw(50_000, seededRandom(2)), { periods });
  for (const [i, level] of levels.entries()) {
    for (const key of ["lower", "estimate", "upper"])
      expect(level[key]).toBeGreaterThanOrEqual(levels[i - 1]?.[key] ?? 0);
    expect([level.lower < each.level(periods[i]), each.level(periods[i]) < level.upper]).toEqual([true, true]);
  }
});

describe("keeps its coverage on", () => {
  const heavy = combine(jumps(10), TAILS["pareto 0.2"]);
  const mapped = (to) => ({
    draw: (count, random) => heavy.draw(count, random).map(to),
    level: (period) => to(heavy.level(period)),
    excursion: () => null,
  });
  it.each([
    ["errors with a large offset", mapped((error) => 1000 + error)],
    ["errors that are mostly zero", mapped((error) => Math.max(0, error - 2))],
    ["signed errors", mapped((error) => error - 5)],
  ])("%s", (_, each) => {
    const { samples, withheld } = scoreFamily({ each }, { series: 100 });
    // Two standard errors under 0.95.
    for (const { coverage } of samples) expect(coverage).toBeGreaterThan(0.9);
    expect(withheld).toBeLessThan(0.15);
  });
});

it("does not trust a bounded tail far beyond the data", () => {
  const { model, levels } = estimate(combine(independent, TAILS.bounded).draw(10_000, seededRandom(1)), {
    periods: [1e6, 1e12],
  });
  expect(model.shape).toBeLessThan(0);
  expect(levels[1].upper).toBeGreaterThan(1.5 * levels[0].upper);
});

it("withholds an absurd bound, and those of all longer periods", () => {
  const errors = combine(independent, (p) => p ** -0.7).draw(10_000, seededRandom(5));
  const far = { status: "unreliable", reasons: [{ code: "far-beyond-data" }], levels: [{ upper: null }] };
  expect(estimate(errors, { periods: [1e10] })).toMatchObject(far);
  expect(estimate(errors, { periods: [1e12, 1e5, 1e10] })).toMatchObject({
    ...far,
    status: "ok",
    levels: [{ upper: null }, { upper: expect.any(Number) }, { upper: null }],
  });
});

describe("refusals", () => {
  const random = seededRandom(3);
  it.each([
    ["30 samples", rayleigh(30, 1), "warming-up", "too-few-excursions", /About \d.* s more driving/],
    [
      "long clusters",
      combine(jumps(2000), TAILS.rayleigh).draw(10_000, random),
      "warming-up",
      "too-few-excursions",
      /needs 16 separate excursions.*(min|h) more/,
    ],
    [
      "a steady rise",
      rayleigh(20_000, 1).map((error, i) => error * (1 + i / 20_000)),
      "unreliable",
      "trend",
      /growing/,
    ],
    [
      "a very heavy tail",
      combine(independent, (p) => p ** -1.5).draw(10_000, random),
      "unreliable",
      /tail-too-heavy|far-beyond-data/,
      /heavy/,
    ],
    ["a ceiling", rayleigh(20_000, 1).map((error) => Math.min(error, 0.16)), "unreliable", "clipped", /--clipped-at/],
    [
      "one bad spell",
      rayleigh(100_000, 1).map((error, i) => (i >= 50_000 && i < 56_000 ? 3 * error : error)),
      "ok",
      "one-spell",
      /one stretch/,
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

  it("85 seconds of a hand-held camera are not within a 100-hour limit", () => {
    expect(analyze([sharedPath("drives/tum_desk_orb.csv"), "--limit", "1"])[0].levels[0].verdict).toBe("unknown");
  });

  it("the Valeo drive's tail is too heavy for its 16 minutes, and no bound is given", () => {
    expect(analyze([sharedPath("drives/valeo_drive1.csv")])[0]).toMatchObject({
      status: "unreliable",
      reasons: [{ code: "far-beyond-data" }],
      levels: [{ upper: null }, {}, {}],
    });
  });
});
