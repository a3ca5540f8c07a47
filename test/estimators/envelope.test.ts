import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { RankedSeries } from "../../dist/estimators/block-size/ranked-series.js";
import { scanBlockSizes } from "../../dist/estimators/block-size/scan.js";
import { passesAndersonDarling } from "../../dist/estimators/hypothesis/anderson-darling.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import {
  adfTest,
  andersonDarlingTest,
  envelopeBound,
  estimateTail,
  fitEnvelope,
  fitGev,
  kpssTest,
  summarize,
} from "../../dist/index.js";
import { FAMILIES, STANDARD } from "../../validation/corpus.mjs";
import { PAPER_TABLES, TABLE_PERIODS } from "../../validation/paper-tables.mjs";
import { fixturePath, readColumn } from "../support/data.mjs";
import { expectRelative, expectWithin } from "../support/expect.js";
import { rayleigh } from "../support/fleet.js";

// rnorm(10000) and rt(10000, 5) after set.seed(123) in R 4.2: the paper's Law2 and Law7.
const sample = (name) => readColumn(fixturePath(`envelope/${name}.csv`), "error");
const options = { method: "envelope", confidence: 0.95, periods: [1e7] };

describe("Procedure 3.2", () => {
  it.each([
    ["normal", "realistic", -0.1252, 0.6496, 2.7575],
    ["student5", "realistic", 0.1842, 1.2084, 4.4906],
    ["student5", "pessimistic", 0.3853, 1.6418, 4.7026],
  ])("matches R with evd, tseries and goftest on %s, %s", (name, stage, shape, scale, location) => {
    const model = fitEnvelope(sample(name))[stage];
    expectWithin(model.shape, shape, 0.01);
    expectRelative(model.scale, scale, 0.02);
    expectRelative(model.location, location, 0.01);
  });

  for (const [stage, rows] of Object.entries(PAPER_TABLES)) {
    it.each(Object.entries(rows))(`gives the paper's ${stage} levels from its parameters for %s`, (_, row) => {
      const [shape, scale, location, blockSize, extremalIndex, ...levels] = row;
      const model = { stage, shape, scale, location, blockSize, extremalIndex };
      for (const [i, period] of TABLE_PERIODS.entries()) expectRelative(envelopeBound(model, period), levels[i], 0.002);
    });
  }

  it("stays with Stage 5b for Law2 and moves to 5a for Law7, as the paper's plots do", () => {
    const [normal, student] = ["normal", "student5"].map((name) =>
      estimateTail(summarize(sample(name), { topK: 10_000 }), options),
    );
    expect(normal.reasons).toEqual([]);
    expectWithin(normal.model.shape, -0.1252, 0.01);
    expect(student.reasons.map(({ code }) => code)).toEqual(["diagnostic-failed"]);
    expectWithin(student.model.shape, 0.3853, 0.01);
  });

  it("scales the period by k/n on the top k (Theorem 2.5)", () => {
    const summary = summarize(rayleigh(50_000, 3), { topK: 2000 });
    const { levels, model } = estimateTail(summary, { ...options, method: "envelope-pessimistic" });
    const direct = fitEnvelope(summary.top.values).pessimistic;
    expectRelative(levels[0].upper, envelopeBound(direct, (1e7 * 2000) / 50_000), 1e-12);
    expectRelative(model.blockSize, 25 * direct.blockSize, 1e-12);
    expect(levels[0].upper).toBeGreaterThan(0.05 * Math.sqrt(2 * Math.log(1e7)));
  });

  it("gives no bound for a series that only rises", () => {
    const rising = Float64Array.from({ length: 1000 }, (_, i) => Math.exp((i / 400) ** 3));
    expect(fitEnvelope(rising)).toMatchObject({ status: "unreliable", reason: { code: "no-block-size" } });
  });
});

it("ranked block maxima equal plain ones, for any rotation and with ties", () => {
  const series = fc.array(fc.integer({ min: 0, max: 20 }), { minLength: 1, maxLength: 150, size: "max" });
  fc.assert(
    fc.property(series, fc.nat(), fc.nat(), (values, anySize, anyShift) => {
      const [size, shift] = [1 + (anySize % values.length), anyShift % values.length];
      const rotated = [...values.slice(shift), ...values.slice(0, shift)];
      const plain = Array.from({ length: Math.ceil(values.length / size) }, (_, i) =>
        Math.max(...rotated.slice(i * size, (i + 1) * size)),
      );
      const { inOrder, sorted } = new RankedSeries(values, size).maxima(size, shift);
      expect([...inOrder]).toEqual(plain);
      expect([...sorted]).toEqual(plain.toSorted((a, b) => a - b));
    }),
  );
});

describe("the quick scan beside a plain fit and test of every block size", () => {
  const cases = { ...STANDARD, ...FAMILIES["Rounded to 1 cm"], ...FAMILIES["Mixed regimes"] };

  it.each(Object.keys(cases).map((name, seed) => [name, seed]))("%s", (name, seed) => {
    const series = new RankedSeries(cases[name].draw(5000, seededRandom(seed)), 200);
    const quick = scanBlockSizes(series, { shift: 0, smallestBlock: 1, fitsWell: passesAndersonDarling });
    let otherSummits = 0;
    for (let blockSize = 1; blockSize <= 200; blockSize++) {
      const { inOrder } = series.maxima(blockSize, 0);
      const plain = fitGev(inOrder);
      const found = quick.find((candidate) => candidate.blockSize === blockSize)?.fit;
      // Below this shape the likelihood is not regular, and which start finds its maximum is luck.
      if (plain.status !== "ok" || plain.shape < -0.5) continue;
      // Thirty maxima of two kinds can give the likelihood two summits, and each search climbs the nearer.
      if (found && Math.abs(found.shape - plain.shape) > 0.5) {
        otherSummits++;
        continue;
      }
      const { pValue } = andersonDarlingTest(inOrder, plain);
      const stationary = kpssTest(inOrder).pValue >= 0.05 || adfTest(inOrder).pValue < 0.05;
      if (Math.abs(pValue - 0.05) > 0.001)
        expect(found !== undefined, `blocks of ${blockSize}`).toBe(pValue >= 0.05 && stationary);
      for (const [i, key] of found ? ["location", "scale", "shape"].entries() : []) {
        const standardError = Math.sqrt(plain.covariance[i][i]);
        expectWithin(found[key], plain[key], 0.02 * standardError);
        expectRelative(Math.sqrt(found.covariance[i][i]), standardError, 0.05);
      }
    }
    expect(otherSummits).toBeLessThanOrEqual(name.includes("spells") ? 2 : 0);
  });
});
