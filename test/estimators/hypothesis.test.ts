import { describe, expect, it } from "vitest";
import { andersonDarlingPValue } from "../../dist/estimators/hypothesis/anderson-darling.js";
import { adfTest, andersonDarlingTest, blockMaxima, kolmogorovSmirnovTest, kpssTest } from "../../dist/index.js";
import { fixturePath, hasShared, readColumn, reference, referenceSeries } from "../support/data.mjs";
import { expectWithin } from "../support/expect.js";

describe.skipIf(!hasShared)("against tseries and goftest", () => {
  it.each([
    ["portpirie_stationarity", 1],
    ["newlyn_b20_stationarity", 20],
    ["valeo_drive1_b100_stationarity", 100],
    ["nagoya_rtk_b100_stationarity", 100],
  ])("%s", (id, blockSize) => {
    const entry = reference(id);
    const maxima = blockMaxima(referenceSeries(entry), blockSize);
    for (const [name, outcome] of Object.entries({ adf: adfTest(maxima), kpss: kpssTest(maxima) })) {
      expect(outcome.lag).toBe(entry.value[`${name}_lag`]);
      expectWithin(outcome.statistic, entry.value[name], 1e-9, name);
      expectWithin(outcome.pValue, entry.value[`${name}_p`], 1e-9, name);
    }
  });

  it("Anderson-Darling on Port Pirie", () => {
    const entry = reference("portpirie_ad");
    const { loc, scale, shape } = reference("portpirie_gev").value;
    const outcome = andersonDarlingTest(referenceSeries(entry), { location: loc, scale, shape });
    expectWithin(outcome.statistic, entry.value.statistic, 1e-5);
    expectWithin(outcome.pValue, entry.value.p, 1e-5);
  });
});

it("Anderson-Darling p-values meet Anderson and Darling's (1954) limiting points", () => {
  expectWithin(andersonDarlingPValue(1.933, 1e6), 0.1, 2e-4);
  expectWithin(andersonDarlingPValue(2.492, 1e6), 0.05, 2e-4);
});

it("a value outside the support rejects the fit", () => {
  expect(andersonDarlingTest([0, 0.5, 9], { location: 0, scale: 1, shape: -0.5 }).pValue).toBe(0);
  expect(andersonDarlingTest([-9, 0.5, 1], { location: 0, scale: 1, shape: 0.5 }).pValue).toBe(0);
});

it("a constant series gives finite stationarity tests", () => {
  const constant = Array(40).fill(2);
  expect([adfTest(constant).statistic, kpssTest(constant).statistic]).toEqual([0, 0]);
});

it.each([
  [12, 0.1374946226, 0.9541529642],
  [40, 0.0673726842, 0.9877465184],
  [99, 0.07539192565, 0.5999861347],
  [150, 0.06749010336, 0.5015612246],
])("Kolmogorov-Smirnov on %d values matches R 4.2's ks.test", (count, statistic, pValue) => {
  const values = readColumn(fixturePath("envelope/normal.csv"), "error").subarray(0, count);
  const outcome = kolmogorovSmirnovTest(values, { location: -0.3, scale: 0.9, shape: -0.2 });
  expectWithin(outcome.statistic, statistic, 1e-9);
  expectWithin(outcome.pValue, pValue, 1e-5);
});
