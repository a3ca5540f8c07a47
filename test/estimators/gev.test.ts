import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { logLikelihood } from "../../dist/estimators/gev/likelihood.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { blockMaxima, fitGev, gevCdf, gevQuantile } from "../../dist/index.js";
import { hasShared, readTable, reference, referenceSeries, sharedPath } from "../support/data.mjs";
import { expectRelative, expectWithin } from "../support/expect.js";

function expectFit(fit, value) {
  expect(fit.status).toBe("ok");
  expectRelative(fit.location, value.loc, 1e-4);
  expectRelative(fit.scale, value.scale, 1e-4);
  expectWithin(fit.shape, value.shape, 1e-4);
  expectWithin(-fit.logLikelihood, value.nll, 1e-6);
  for (let i = 0; i < 3; i++) expectRelative(Math.sqrt(fit.covariance[i][i]), value.se[i], 1e-3);
}

describe.skipIf(!hasShared)("GEV fits against mev and evd", () => {
  it.each([
    ["portpirie_gev", 1],
    ["newlyn_gev_b20", 20],
    ["valeo_drive1_gev_b100", 100],
  ])("%s", (id, blockSize) => {
    const entry = reference(id);
    expectFit(fitGev(blockMaxima(referenceSeries(entry), blockSize)), entry.value);
  });

  it.each(["precip_hundredths_in", "max_temp_f"])("Fort Collins, %s", (column) => {
    const years = new Map();
    for (const row of readTable(sharedPath("papers/fort_collins.csv"))) {
      const year = row.date.slice(0, 4);
      if (row[column] !== "") years.set(year, Math.max(years.get(year) ?? -Infinity, Number(row[column])));
    }
    expectFit(fitGev([...years.values()]), reference(`fort_collins_gev_${column}`).value);
  });

  it("reaches at least R's likelihood on the flat surface of the Nagoya drive", () => {
    const entry = reference("nagoya_rtk_gev_b100");
    const fit = fitGev(blockMaxima(referenceSeries(entry), 100));
    expect(-fit.logLikelihood).toBeLessThanOrEqual(entry.value.nll + 1e-6);
    expectWithin(-fit.logLikelihood, entry.value.nll, 0.01);
  });
});

describe("the likelihood", () => {
  const values = Float64Array.of(-0.9, -0.3, 0.1, 0.1001, 0.7, 1.4, 2.6);
  const exposure = Float64Array.of(3, 0, 1, 1, 0, 1, 1);

  /** Straight from the density, with no derivatives and no series. */
  function plain([location, scale, shape]) {
    return values.reduce((total, value, i) => {
      const z = (value - location) / scale;
      const variate = shape === 0 ? z : Math.log1p(shape * z) / shape;
      return total - Math.log(scale) - (1 + shape) * variate - exposure[i] * Math.exp(-variate);
    }, 0);
  }

  it.each([-0.3, -1e-3, -1e-9, 0, 1e-12, 4e-4, 1e-3, 0.5])(
    "has the derivatives of the plain one at shape %d",
    (shape) => {
      const point = [0.1, 1.2, shape];
      const [gradient, hessian] = [[], []];
      expectWithin(logLikelihood({ values, exposure }, ...point, gradient, hessian), plain(point), 1e-11);
      const step = 1e-4;
      const at = (...moves) =>
        plain(point.map((x, k) => x + moves.reduce((by, [i, sign]) => by + (i === k ? sign * step : 0), 0)));
      for (let i = 0; i < 3; i++) {
        expectWithin(gradient[i], (at([i, 1]) - at([i, -1])) / (2 * step), 1e-4);
        for (let j = 0; j < 3; j++) {
          const mixed = at([i, 1], [j, 1]) - at([i, 1], [j, -1]) - at([i, -1], [j, 1]) + at([i, -1], [j, -1]);
          expectWithin(hessian[3 * i + j], mixed / (4 * step * step), 2e-3);
        }
      }
    },
  );
});

describe("the distribution", () => {
  it("inverts its own distribution function, through shape 0", () => {
    const shapes = fc.oneof(fc.double({ min: -0.9, max: 2, noNaN: true }), fc.constantFrom(0, 1e-15, -1e-10));
    fc.assert(
      fc.property(shapes, fc.double({ min: 0.001, max: 0.999, noNaN: true }), (shape, probability) => {
        const gev = { location: 3, scale: 2, shape };
        expectWithin(gevCdf(gevQuantile(probability, gev), gev), probability, 1e-9);
      }),
    );
  });
});

describe("a fit that cannot be made says why", () => {
  const random = seededRandom(1);
  it.each([
    ["three values", [1, 2, 3], "warming-up", "too-few-values"],
    ["a constant", Array(50).fill(0.3), "degenerate", "constant"],
    ["only 0 and 1", Array.from({ length: 50 }, (_, i) => i % 2), "degenerate", "too-coarse"],
    ["NaN", [1, 2, 3, 4, 5, Number.NaN], "degenerate", "out-of-range"],
    [
      "values crowded at a ceiling",
      Array.from({ length: 60 }, () => 1 - random() ** 3),
      "unreliable",
      "shape-at-boundary",
    ],
  ])("%s", (_, values, status, code) => {
    expect(fitGev(values)).toMatchObject({ status, reason: { code } });
  });
});
