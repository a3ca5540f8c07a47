import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { INDEX_ESTIMATOR_NAMES, INTERVAL_NAMES, METHOD_NAMES } from "../../dist/estimators/methods/names.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import * as library from "../../dist/index.js";
import { expectWithin } from "../support/expect.js";

const { estimateTail, fitGev, fitGevTrend, fitGpd, fitRLargest, gevQuantile, gevRisk, gpdRisk, summarize } = library;

const gevSample = (count) =>
  fc.tuple(fc.nat(), fc.integer({ min: -30, max: 60 })).map(([seed, shape]) => {
    const random = seededRandom(seed);
    return Array.from({ length: count }, () => gevQuantile(random(), { location: 0, scale: 1, shape: shape / 100 }));
  });
const units = fc
  .tuple(fc.integer({ min: -6, max: 6 }), fc.integer({ min: -1000, max: 1000 }))
  .map(([power, offset]) => ({
    scale: 10 ** power,
    to: (x) => 10 ** power * (x + offset),
    back: (x) => x / 10 ** power - offset,
  }));
const intervals = fc.constantFrom(...INTERVAL_NAMES);
const expectSame = (a, b) => (a === b ? undefined : expectWithin(a, b, 1e-4 * (1 + Math.abs(b))));

describe("under shifts, and scales from 1e-6 to 1e6", () => {
  const inBlocks = (values) => Array.from({ length: values.length / 10 }, (_, i) => values.slice(10 * i, 10 * i + 10));
  const fits = {
    fitGev: (values) => fitGev(values),
    fitGevTrend: (values) => fitGevTrend(values),
    fitRLargest: (values) => fitRLargest(inBlocks(values), 3),
    fitGpd: (values, zero) => ({ ...fitGpd(values, zero), location: zero }),
  };

  it.each(Object.entries(fits))("%s is equivariant", (_, estimate) => {
    fc.assert(
      fc.property(gevSample(200), units, (values, unit) => {
        const [plain, moved] = [estimate(values, 0), estimate(values.map(unit.to), unit.to(0))];
        expect(moved.status).toBe(plain.status);
        fc.pre(plain.status === "ok");
        expectSame(unit.back(moved.location), plain.location);
        expectSame(moved.scale / unit.scale, plain.scale);
        expectSame(moved.shape, plain.shape);
      }),
    );
  });

  it("so are all limits", () => {
    const kinds = fc.constantFrom("return-level", "median-maximum", "mean-maximum");
    fc.assert(
      fc.property(gevSample(150), units, intervals, kinds, (values, unit, interval, kind) => {
        const both = (sample, zero) => [
          gevRisk(sample, { kind, period: 500 }, { interval }),
          gpdRisk(sample, zero, { kind, period: 500 }, { interval }),
        ];
        const moved = both(values.map(unit.to), unit.to(0));
        for (const [i, plain] of both(values, 0).entries()) {
          for (const key of ["estimate", "lower", "upper"]) expectSame(unit.back(moved[i][key]), plain[key]);
        }
      }),
    );
  });

  it.each(METHOD_NAMES.filter((name) => !name.startsWith("envelope")))("so is the method %s", (method) => {
    fc.assert(
      fc.property(gevSample(2000), units, (values, any) => {
        // The default method takes zero to be known, so it follows a change of unit but not a shift.
        const unit = method === "calibrated" ? { to: (x) => x * any.scale, back: (x) => x / any.scale } : any;
        const [plain, moved] = [values, values.map(unit.to)].map((series) =>
          estimateTail(summarize(series), { method, periods: [1e5] }),
        );
        expect(moved.status).toBe(plain.status);
        fc.pre(plain.levels[0].upper !== null);
        expectSame(unit.back(moved.levels[0].upper), plain.levels[0].upper);
      }),
      { numRuns: 15 },
    );
  });
});

describe("limits", () => {
  const risks = fc.constantFrom(gevRisk, (values, ...rest) => gpdRisk(values, 0, ...rest));
  const periods = fc.integer({ min: 1, max: 7 }).map((power) => 10 ** power);

  it("rise with the period", () => {
    fc.assert(
      fc.property(gevSample(80), risks, intervals, periods, (values, risk, interval, period) => {
        const [near, far] = [period, 3 * period].map((each) =>
          risk(values, { kind: "return-level", period: each }, { interval }),
        );
        fc.pre(near.status === "ok");
        expect(far.upper).toBeGreaterThanOrEqual(near.upper);
        // Wald's symmetric interval widens faster than its centre rises, which is why it is for comparison only.
        if (interval !== "wald") expect(far.lower).toBeGreaterThanOrEqual(near.lower);
      }),
      { numRuns: 300 },
    );
  });

  it("move apart with the confidence", () => {
    fc.assert(
      fc.property(gevSample(80), risks, intervals, periods, (values, risk, interval, period) => {
        const found = [0.5, 0.8, 0.95, 0.999].map((confidence) =>
          risk(values, { kind: "return-level", period }, { interval, confidence }),
        );
        fc.pre(found[0].status === "ok");
        for (let i = 1; i < found.length; i++) {
          expect(found[i].upper).toBeGreaterThanOrEqual(found[i - 1].upper);
          expect(found[i].lower).toBeLessThanOrEqual(found[i - 1].lower);
        }
      }),
      { numRuns: 200 },
    );
  });
});

describe("no finite input gives NaN, a throw or a hang", () => {
  const anyDouble = fc.double({ noNaN: true, noDefaultInfinity: true });
  const arrays = (value, maxLength) => fc.array(value, { maxLength, size: "max" });
  const awkward = (length) =>
    fc.oneof(
      arrays(anyDouble, length),
      arrays(fc.constantFrom(0, 1), length),
      arrays(fc.nat(7), length),
      arrays(fc.nat(1e6), length).map((values) => values.toSorted((a, b) => a - b)),
      fc
        .tuple(gevSample(length), anyDouble, fc.nat(length - 1))
        .map(([values, outlier, at]) => values.with(at, outlier)),
      fc
        .tuple(gevSample(length), fc.integer({ min: -300, max: 300 }))
        .map(([values, power]) => values.map((x) => x * 10 ** power)),
    );

  function expectNoNaN(value, path = "result") {
    if (typeof value === "object") for (const key in value) expectNoNaN(value[key], `${path}.${key}`);
    else if (Number.isNaN(value)) expect.fail(`${path} is NaN`);
  }

  it("in the estimators", () => {
    const kinds = fc.constantFrom("return-level", "median-maximum", "mean-maximum", "pass-probability");
    fc.assert(
      fc.property(awkward(40), intervals, kinds, (values, interval, kind) => {
        const [measure, exceedances] = [{ kind, period: 1000, limit: 3 }, library.exceedancesOf(values, 0)];
        expectNoNaN({
          fits: [
            fitGev(values),
            fitGevTrend(values),
            fitGpd(values, 0),
            fitRLargest(
              values.map((value, i) => [value, values[i >> 1]]),
              2,
            ),
          ],
          risks: [gevRisk(values, measure, { interval }), gpdRisk(values, 0, measure, { interval })],
          tests: [library.adfTest(values), library.kpssTest(values)],
          indices: [
            library.intervalsEstimator(exceedances),
            library.kGapsEstimator(exceedances, 2),
            library.runsEstimator(exceedances, 2),
            library.blocksEstimator(exceedances, 4),
            library.semiparametricEstimator(values, { blockSize: 4 }),
            library.bootstrapExtremalIndex(values, { blockSize: 4, resamples: 5 }),
          ],
        });
      }),
      { numRuns: 500 },
    );
  });

  it.each(METHOD_NAMES)("in the method %s", (method) => {
    fc.assert(
      fc.property(
        awkward(700),
        intervals,
        fc.constantFrom(...INDEX_ESTIMATOR_NAMES),
        (values, interval, extremalIndex) => {
          const estimate = estimateTail(summarize(values, { topK: 400 }), {
            method,
            interval,
            extremalIndex,
            periods: [10, 1e9],
            limits: [3, 3],
          });
          expectNoNaN(estimate);
          expect(estimate.status === "ok" || estimate.reasons.length > 0).toBe(true);
        },
      ),
      { numRuns: 40 },
    );
  });
});

it("40 ordinary maxima never give a wild shape or level as ok", () => {
  const random = seededRandom(1);
  const fits = Array.from({ length: 2000 }, () =>
    fitGev(Array.from({ length: 40 }, () => gevQuantile(random(), { location: 30, scale: 5, shape: 0 }))),
  );
  const good = fits.filter(({ status }) => status === "ok");
  expect(good.length).toBeGreaterThan(1990);
  for (const each of good) {
    expect(Math.abs(each.shape)).toBeLessThan(1);
    expect(library.gevReturnLevel(100, each)).toBeLessThan(300);
  }
});
