import { expect, it } from "vitest";
import { ErrorHistogram, percentilesOf } from "../../dist/windows/error-histogram.js";

it("gives back any one size to within 3%, whatever its sign", () => {
  let worst = 0;
  for (let size = 1e-5, sign = 1; size < 1e8; size *= 1.0013, sign = -sign) {
    const histogram = new ErrorHistogram();
    histogram.add(sign * size);
    worst = Math.max(worst, Math.abs(percentilesOf(histogram.counts).p50 / size - 1));
  }
  expect(worst).toBeLessThan(0.03);
});

it("takes zero and an error that has diverged", () => {
  const histogram = new ErrorHistogram();
  for (const error of [0, 0, Number.MAX_VALUE]) histogram.add(error);
  expect(percentilesOf(histogram.counts)).toMatchObject({ p50: 0, p99: expect.toSatisfy((size) => size > 9e8) });
});
