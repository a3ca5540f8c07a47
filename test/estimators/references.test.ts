// Every estimator beside values that R computed. validation/README.md says how they were made.
import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { CURVES, topSegments } from "../../dist/estimators/calibrated/bends.js";
import * as library from "../../dist/index.js";
import { fixturePath } from "../support/data.mjs";
import { expectRelative, expectWithin } from "../support/expect.js";

const load = (name) => JSON.parse(readFileSync(fixturePath(`references/${name}.json`), "utf8"));

/** Every number in `expected`, however nested, is matched to within `share` of itself or of `floor`. */
function expectAgreement(actual, expected, share, floor = 0, label = "") {
  if (typeof expected === "number") {
    expectWithin(actual, expected, share * Math.max(floor, Math.abs(expected)), label);
    return;
  }
  expect(Object.keys(expected), label).not.toEqual([]);
  for (const key of Object.keys(expected)) expectAgreement(actual[key], expected[key], share, floor, `${label}.${key}`);
}

function expectSameFit(actual, { covariance, ...parameters }) {
  expectAgreement(actual, parameters, 1e-4, 0.01);
  expectAgreement(actual.covariance, covariance, 0.002, 0.001);
}

describe("fits and tests, against evd, tseries and goftest", () => {
  const { gev, gpd, trend, stationarity } = load("fits");

  it.each(gev)("the GEV of $name", ({ series, fit }) => expectSameFit(library.fitGev(series), fit));

  it.each(gpd)("the generalized Pareto of $name", ({ series, threshold, fit }) => {
    expectSameFit(library.fitGpd(series, threshold), fit);
  });

  it.each(trend)("a trend of $name", ({ series, fit }) => {
    expectAgreement(library.fitGevTrend(series), fit, 1e-4, 0.01);
  });

  it.each(gev)("the distribution and the tests of fit at $name", ({ series, laws }) => {
    for (const law of laws) {
      expectRelative(library.gevCdf(4, law.gev), law.cdfAt4, 1e-8);
      expectRelative(library.gevQuantile(0.99, law.gev), law.quantile99, 1e-8);
      expectRelative(library.gevReturnLevel(100, law.gev), law.quantile99, 1e-8);
      expectAgreement(library.andersonDarlingTest(series, law.gev), law.andersonDarling, 1e-4, 1);
      expectAgreement(library.kolmogorovSmirnovTest(series, law.gev), law.kolmogorovSmirnov, 1e-4, 1);
    }
  });

  it.each(stationarity)("ADF and KPSS on $name", ({ series, adf, kpss }) => {
    expectAgreement(library.adfTest(series), adf, 1e-6);
    expectAgreement(library.kpssTest(series), kpss, 1e-6);
  });
});

describe("the r largest, against R's optimiser and ks.test", () => {
  const { blocks: cases, permutation } = load("r-largest");

  it.each(cases)("fits, spacings and the choice of r: $name", ({ blocks, fits, chosen }) => {
    for (const { r, fit, spacings } of fits) {
      expectSameFit(library.fitRLargest(blocks, r), fit);
      const ours = spacings.map((_, i) => library.spacingsTest(blocks, fit, i + 1));
      expectAgreement(ours, spacings, 1e-4, 1);
    }
    expect(library.chooseR(blocks)).toBe(chosen);
  });

  it("the permutation bootstrap, within three standard errors of two independent runs' difference", () => {
    const { series, options, medians, standardErrors } = permutation;
    const fit = library.permutationBootstrap(series, options);
    const ours = { ...fit, level: fit.levels[0] };
    for (const key of Object.keys(medians))
      expectWithin(ours[key], medians[key], 3 * Math.SQRT2 * standardErrors[key], key);
  });
});

describe.each(load("limits"))("intervals for $name, against the paper's formulas in R", (entry) => {
  const { series, threshold, risks } = entry;

  it.each(risks)("$measure.kind", ({ measure, estimate, intervals }) => {
    for (const [interval, [lower, upper]] of Object.entries(intervals)) {
      const options = { interval, confidence: 0.95 };
      const ours =
        threshold === undefined
          ? library.gevRisk(series, measure, options)
          : library.gpdRisk(series, threshold, measure, options);
      expectAgreement(ours, { estimate, lower, upper }, 5e-4, 0, interval);
    }
  });
});

describe.each(load("extremal-index"))("a clustered series of $name", (entry) => {
  const { series } = entry;
  const exceedances = library.exceedancesOf(series, entry.threshold);

  it("the intervals and runs estimators, against evd", () => {
    expectRelative(library.intervalsEstimator(exceedances), entry.intervals, 1e-8);
    for (const { runLength, value } of entry.runs)
      expectRelative(library.runsEstimator(exceedances, runLength), value, 1e-8);
  });

  it("the blocks, K-gaps and semiparametric estimators, against the papers' formulas in R", () => {
    expectRelative(library.blocksEstimator(exceedances, entry.blockSize), entry.blocks, 1e-8);
    for (const { k, censored, ...expected } of entry.kGaps)
      expectAgreement(library.kGapsEstimator(exceedances, k, { censored }), expected, 1e-5);
    for (const { options, ...expected } of entry.semiparametric)
      expectAgreement(library.semiparametricEstimator(series, options), expected, 1e-8);
  });

  it("the bootstrap, against tseries with other random numbers", () => {
    const { options, meanBlockLength, standardError, ...limits } = entry.bootstrap;
    const ours = library.bootstrapExtremalIndex(series, options);
    expectRelative(ours.meanBlockLength, meanBlockLength, 1e-6);
    // Three standard errors of the difference between two runs of 4,000 resamples, whose spread is about 15%.
    expectRelative(ours.standardError, standardError, 0.05);
    expectRelative(ours.extremalIndex, limits.extremalIndex, 0.01);
    expectAgreement(ours, limits, 0.03);
  });
});

describe("block sizes, against the procedures in R", () => {
  const { series, envelope, heaviestStable } = load("block-size");

  it.each(envelope)("the envelope, its bound and its diagnostic: $name", ({ name, rotations, period, stages }) => {
    const fit = library.fitEnvelope(series[name], { rotations });
    for (const [stage, expected] of Object.entries(stages)) {
      const { threshold: _, ...model } = expected.model;
      expectAgreement(fit[stage], model, 0.002, 1, stage);
      expectRelative(library.envelopeBound({ ...model, stage }, period), expected.bound, 1e-6);
      expectAgreement(library.envelopeDiagnostic(series[name], { ...model, stage }), expected.diagnostic, 1e-6, 1);
    }
  });

  it.each(heaviestStable)("the heaviest stable fit: $name", ({ name, fit: { smallest, ...fit } }) => {
    expect(library.smallestBlockSize(series[name])).toBe(smallest);
    expectAgreement(library.fitHeaviestStable(series[name]), fit, 0.002, 1);
  });
});

it.each(load("peaks"))("the peaks' posterior for $name, against numerical integration", ({ heights, segments }) => {
  const ours = topSegments(Float64Array.from(heights))
    .map((segment) => ({ ...segment, curve: CURVES[segment.curve] }))
    .sort((a, b) => a.rank - b.rank || a.curve - b.curve);
  expect(ours).toHaveLength(segments.length);
  expectAgreement(ours, segments, 1e-6, 1);
});
