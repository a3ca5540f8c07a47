import { expect, it } from "vitest";
import { diagnosticsOf } from "../../src/estimators/diagnostics.js";
import { estimateTail } from "../../src/estimators/methods/estimate.js";
import { checkPeaks, peaksApart } from "../../src/estimators/peak-check.js";
import { summarize } from "../../src/operators/rolling-tail.js";
import { rayleigh } from "../support/fleet.js";

/** A power law's peaks, each at the level that its rank should pass. */
const smooth = () => Float64Array.from({ length: 40 }, (_, i) => (i + 1) ** -0.1);

it("the largest peak's envelope is that of a Poisson process", () => {
  // If exp(-x) peaks are expected over x, the largest is Gumbel.
  const gumbel = (chance) => -Math.log(-Math.log(chance));
  const check = (peak) => checkPeaks(Float64Array.of(peak), [1], (counts) => counts.map((n) => -Math.log(n)))[0];
  expect(check(0).model).toBeCloseTo(gumbel(0.5), 4);
  expect(check(0).low).toBeCloseTo(gumbel(0.025), 4);
  expect(check(0).high).toBeCloseTo(gumbel(0.975), 4);
  expect([0.02, 0.5, 0.98].map((chance) => check(gumbel(chance)).isOutside)).toEqual([true, false, true]);
});

it("peaks above a step stand apart, unless they are clipped", () => {
  const stepped = smooth().map((peak, i) => (i < 5 ? 3 * peak : peak));
  expect(peaksApart(smooth(), 0, Infinity)).toBe(0);
  expect(peaksApart(stepped, 0, Infinity)).toBe(5);
  expect(peaksApart(stepped, 0, 2)).toBe(0);
});

it("after a change, the curve passes through the judged level, and the peaks are those since", () => {
  const errors = rayleigh(20_000, 1).map((error, i) => (i < 10_000 ? error : 2 * error));
  errors[100] = 5;
  const options = { periods: [1e6], change: { position: 10_000, ratio: 2, recent: false } };
  const { curve, peaks, isSinceChange } = diagnosticsOf(summarize(errors), options);
  const [level] = estimateTail(summarize(errors), options).levels;
  expect(curve.find(({ period }) => period === 1e6)).toMatchObject({
    samples: { upper: level.upper },
    excursions: level.excursion,
  });
  expect(isSinceChange).toBe(true);
  expect(peaks[0].value).toBe(Math.max(...errors.subarray(10_000)));
  expect(peaks[0].period).toBeCloseTo(10_000 / Math.LN2, 0);
});
