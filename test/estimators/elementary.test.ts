import fc from "fast-check";
import { expect, it } from "vitest";
import { quickExp, quickLog } from "../../dist/estimators/numerics/elementary.js";

const EDGES = [0, -0, 1, -1, Infinity, -Infinity, Number.NaN, Number.MIN_VALUE, Number.MAX_VALUE, 800, -800];
/** Evenly spread, as fast-check's own doubles are nearly all tiny or huge. */
const between = (low, high) => fc.integer({ min: 0, max: 2 ** 30 }).map((i) => low + ((high - low) * i) / 2 ** 30);

it("quickLog agrees with Math.log", () => {
  const anyPositive = fc.oneof(between(0.5, 2), between(-70, 70).map(Math.exp));
  fc.assert(
    fc.property(anyPositive, (x) => Math.abs(quickLog(x) - Math.log(x)) <= 1e-15 * (1 + Math.abs(Math.log(x)))),
    { numRuns: 20_000 },
  );
  for (const x of EDGES.filter((edge) => edge !== 800)) expect(quickLog(x), String(x)).toBe(Math.log(x));
});

it("quickExp agrees with Math.exp", () => {
  fc.assert(
    fc.property(fc.oneof(between(-1, 1), between(-50, 50)), (x) => Math.abs(quickExp(x) / Math.exp(x) - 1) <= 1e-14),
    { numRuns: 20_000 },
  );
  for (const x of EDGES.filter((edge) => Math.abs(edge) !== 1)) expect(quickExp(x), String(x)).toBe(Math.exp(x));
});
