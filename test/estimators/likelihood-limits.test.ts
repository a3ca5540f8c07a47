import { describe, expect, it } from "vitest";
import { levelProfile, quantileReach } from "../../dist/estimators/likelihood-limits/limits.js";
import { FittedModel } from "../../dist/estimators/likelihood-limits/model.js";
import { pivotOf } from "../../dist/estimators/likelihood-limits/pivots.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { fitGev, fitGevTrend, fitGpd, gevCdf, gevQuantile, gevRisk, gpdRisk } from "../../dist/index.js";
import { hasShared, readTable, reference, sharedColumn, sharedPath } from "../support/data.mjs";
import { expectRelative, expectWithin } from "../support/expect.js";

const MEV_NAMES = { profile: "profile", tem: "tem", "severini-tem": "severini_tem", "severini-cov": "severini_empcov" };
const INTERVALS = Object.keys(MEV_NAMES);

describe.skipIf(!hasShared)("Port Pirie against mev", () => {
  const maxima = () => sharedColumn("papers/portpirie.csv", "sea_level_m");

  it.each(["profile", "tem", "severini-tem"])("the %s interval for the 100-year level", (interval) => {
    const { value } = reference("portpirie_rl100_intervals");
    const found = gevRisk(maxima(), { kind: "return-level", period: 100 }, { interval, confidence: 0.975 });
    expectRelative(found.estimate, value.profile.estimate, 1e-5);
    expectRelative(found.lower, value[MEV_NAMES[interval]].lower, 0.002);
    expectRelative(found.upper, value[MEV_NAMES[interval]].upper, 0.002);
  });

  // mev gives 4.490 to 5.302 here; validation/README.md says why we keep to the paper.
  it("the severini-cov interval is the paper's equation 3.6, as validation/severini-cov.R works it out", () => {
    const found = gevRisk(
      maxima(),
      { kind: "return-level", period: 100 },
      { interval: "severini-cov", confidence: 0.975 },
    );
    expectRelative(found.lower, 4.4840596, 1e-5);
    expectRelative(found.upper, 5.2693715, 1e-5);
  });

  it("r and r* along the whole curve", () => {
    const { psi, r, rstar } = reference("portpirie_rl100_curve").value;
    const fit = fitGev(maxima());
    const profile = levelProfile(new FittedModel({ values: maxima() }, fit), quantileReach(-Math.log(-Math.log(0.99))));
    for (const [i, level] of psi.entries()) {
      const coordinate = Math.asinh((level - fit.location) / fit.scale);
      expectWithin(-pivotOf(profile, "profile")(coordinate), r[i], 1e-4);
      expectWithin(-pivotOf(profile, "tem")(coordinate), rstar[i], 1e-3);
    }
  });

  it("Wald's interval is that of Coles (2001, section 3.4.1), 4.38 to 5.00", () => {
    const found = gevRisk(maxima(), { kind: "return-level", period: 100 }, { interval: "wald", confidence: 0.975 });
    expectWithin(found.lower, 4.38, 0.005);
    expectWithin(found.upper, 5, 0.005);
  });
});

describe.skipIf(!hasShared).each(["1998", "nov1999"])("Maiquetia to %s against mev", (end) => {
  const rain = ({ settings }) =>
    readTable(sharedPath("papers/maiquetia.csv"))
      .filter(({ date }) => date < settings.dates_before)
      .map((row) => Number(row.rain_mm));

  it("the fit", () => {
    const entry = reference(`maiquetia_gp_${end}`);
    const fit = fitGpd(rain(entry), 27);
    expect(fit.exceedances).toBe(entry.settings.n_exceedances);
    expectRelative(fit.scale, entry.value.scale, 1e-4);
    expectWithin(fit.shape, entry.value.shape, 1e-4);
    expectWithin(-fit.logLikelihood, entry.value.nll, 1e-6);
    for (const i of [0, 1]) expectRelative(Math.sqrt(fit.covariance[i][i]), entry.value.se[i], 1e-3);
  });

  it.each(INTERVALS)("the %s interval for the median 50-year maximum", (interval) => {
    const entry = reference(`maiquetia_median50_${end}`);
    const found = gpdRisk(
      rain(entry),
      27,
      { kind: "median-maximum", period: entry.settings.N },
      { interval, confidence: 0.975 },
    );
    expectRelative(found.estimate, entry.value.profile.estimate, 0.005);
    expectRelative(found.lower, entry.value[MEV_NAMES[interval]].lower, 0.005);
    expectRelative(found.upper, entry.value[MEV_NAMES[interval]].upper, 0.005);
  });
});

it.skipIf(!hasShared)("Venice's trend matches evd 2.3.6's fgev with a linear location", () => {
  const trend = fitGevTrend(sharedColumn("papers/venice_1931_1981.csv", "r1"));
  for (const [key, value] of Object.entries({
    location: 111.6545,
    slope: 0.56437,
    scale: 14.584,
    statistic: 13.30386,
  })) {
    expectRelative(trend[key], value, 1e-4, key);
  }
  expectWithin(trend.shape, -0.0274, 1e-4);
  expect(trend.pValue).toBeLessThan(0.001);
});

describe.each([-0.2, 0, 0.3])("risk measures at shape %d", (shape) => {
  const random = seededRandom(7);
  const maxima = Array.from({ length: 200 }, () => gevQuantile(random(), { location: 5, scale: 2, shape }));
  const fit = fitGev(maxima);

  /** The mean of a distribution, as the integral of its quantile function over a logistic grid. */
  function integratedMean(quantile) {
    let total = 0;
    for (let x = -25; x < 25; x += 0.01) {
      const p = 1 / (1 + Math.exp(-x));
      total += 0.01 * p * (1 - p) * quantile(p);
    }
    return total;
  }

  it("follow their definitions for the GEV", () => {
    const of = (kind, rest) => gevRisk(maxima, { kind, period: 50, ...rest }).estimate;
    expectWithin(gevCdf(of("median-maximum"), fit) ** 50, 0.5, 1e-9);
    expectRelative(
      of("mean-maximum"),
      integratedMean((p) => gevQuantile(p ** (1 / 50), fit)),
      1e-4,
    );
    expectWithin(of("pass-probability", { limit: 11 }), 1 - gevCdf(11, fit) ** 50, 1e-9);
  });

  it("follow their definitions for the generalized Pareto", () => {
    const pareto = fitGpd(maxima, 5);
    const quantile = (p) => 5 + (pareto.scale * ((1 - p) ** -pareto.shape - 1)) / pareto.shape;
    const of = (kind, rest) => gpdRisk(maxima, 5, { kind, period: 50, ...rest }).estimate;
    expectRelative(of("return-level"), quantile(1 - 1 / 50), 1e-9);
    expectRelative(
      of("mean-maximum"),
      integratedMean((p) => quantile(p ** (1 / 50))),
      1e-4,
    );
    expectWithin(of("pass-probability", { limit: quantile(0.99) }), 1 - 0.99 ** 50, 1e-9);
  });

  it.each(["profile", "tem"])("the %s limits on a chance and on a level are one test, read both ways", (interval) => {
    const { lower, upper } = gevRisk(maxima, { kind: "median-maximum", period: 50 }, { interval });
    const chance = (limit) => gevRisk(maxima, { kind: "pass-probability", period: 50, limit }, { interval });
    expectWithin(chance(upper).upper, 0.5, 1e-3);
    expectWithin(chance(lower).lower, 0.5, 1e-3);
  });
});
