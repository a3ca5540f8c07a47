import { describe, expect, it } from "vitest";
import { exceedancesOf, intervalsEstimator } from "../../src/index.js";
import { hasShared, referenceSeries, references } from "../support/data.mjs";
import { expectWithin } from "../support/expect.js";

const entries = (pattern) => references().filter(({ id }) => pattern.test(id));
const exceedancesFor = (entry) => exceedancesOf(referenceSeries(entry), entry.settings.threshold);

describe.skipIf(!hasShared)("against extRemes and exdex", () => {
  it.each(entries(/_intervals_[uq]/))("$id", (entry) => {
    expectWithin(intervalsEstimator(exceedancesFor(entry)), entry.value.theta, 1e-12);
  });
});

it("one unbroken run of exceedances is one cluster, not none", () => {
  expect(intervalsEstimator({ positions: [7, 8, 9, 10], samples: 100 })).toBe(1 / 4);
});
