import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { modelSettingsOf } from "../../dist/config/model.js";
import { median } from "../../dist/estimators/numerics/descriptive.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { estimateTail, summarize } from "../../dist/index.js";
import { noExposure } from "../../dist/model/exposure.js";
import { limitsFor } from "../../dist/model/limits.js";
import { Pools } from "../../dist/pooling/pools.js";
import { combine, jumps, TAILS } from "../../validation/corpus.mjs";
import { expectRelative } from "../support/expect.js";
import { alertsIn, drive, eventsOf, rayleigh } from "../support/fleet.js";
import { ROOT } from "../support/system.mjs";

const FLEET = { vehicle: null, context: null, axis: "horizontal" };
const shareOf = (summary) => ({
  stream: FLEET,
  vehicles: 1,
  summary,
  position: summary.samples,
  time: 0,
  exposure: noExposure(),
});
function merge(contributions, topK = 1000) {
  const pools = new Pools({ topK, blockSize: null });
  for (const contribution of contributions) pools.add(contribution);
  return pools.contributions()[0];
}

it("50 alike vehicles pooled cover the truth as one does, more tightly, with the same extremal index", () => {
  const errors = combine(jumps(10), TAILS["pareto 0.2"]);
  const [single, pooled] = [[], []];
  for (let fleet = 0; fleet < 60; fleet++) {
    const vehicles = Array.from({ length: 50 }, (_, i) =>
      shareOf(summarize(errors.draw(3001, seededRandom(100 * fleet + i)))),
    );
    // As the service does it: within partitions first, and then across them.
    const partitions = [0, 1, 2].map((partition) => merge(vehicles.filter((_, i) => i % 3 === partition)));
    expect(merge(partitions).summary.samples).toBe(50 * 3001);
    single.push(estimateTail(vehicles[0].summary, { periods: [1e7] }));
    pooled.push(estimateTail(merge(partitions).summary, { periods: [1e7] }));
  }
  const uppers = (estimates) => estimates.filter(({ status }) => status === "ok").map(({ levels }) => levels[0].upper);
  // 53 of 60 is the least that a true 95% gives 99 times in 100.
  for (const estimates of [single, pooled])
    expect(uppers(estimates).filter((upper) => upper >= errors.level(1e7)).length).toBeGreaterThanOrEqual(53);
  expect(median(uppers(pooled))).toBeLessThan(median(uppers(single)) / 1.5);
  // The process has the index 0.1. At the lower levels that one vehicle reaches, a tenth of its jumps join the last.
  const indexOf = (estimates) => median(estimates.map(({ model }) => model.extremalIndex));
  expectRelative(indexOf(pooled), 0.1, 0.1);
  expectRelative(indexOf(single), 0.09, 0.1);
});

it("a pool's top values are exact, even where one vehicle has them all", () => {
  const series = [rayleigh(3000, 1), rayleigh(50, 2), rayleigh(3000, 3, 5), rayleigh(700, 4)];
  const all = series.flatMap((errors) => [...errors]);
  const { top, blockMaxima, remainder } = merge(
    series.map((errors) => shareOf(summarize(errors, { topK: 25 }))),
    100,
  ).summary;
  expect([...top.values].sort((a, b) => b - a)).toEqual(all.toSorted((a, b) => b - a).slice(0, 25));
  expect([...top.positions].map((position) => all[position])).toEqual([...top.values]);
  expect(Math.max(...blockMaxima, remainder)).toBe(Math.max(...all));
});

describe("through the pipeline", () => {
  const inContexts = (errors, vehicle) =>
    drive(errors, { vehicle }).map((message, i) => ({ ...message, context: i < 4000 ? "city" : "freeway" }));
  const [a, b] = [inContexts(rayleigh(6000, 1), "a"), inContexts(rayleigh(5000, 2).fill(0.5, 3000, 3001), "b")];
  const pooledAtEnd = (events) =>
    events.filter(({ type, vehicle, trigger }) => type === "bound" && vehicle === null && trigger === "final");

  it("there is a stream for each context and for the fleet, whatever the order of the vehicles", async () => {
    const [one, other] = [pooledAtEnd(await eventsOf([...a, ...b])), pooledAtEnd(await eventsOf([...b, ...a]))];
    expect(one.map(({ context, samples }) => [context, samples])).toEqual([
      ["city", 8000],
      ["freeway", 3000],
      [null, 11_000],
    ]);
    expect(other).toEqual(one);
  });

  it("an error above a context's limit alerts on that context at once", async () => {
    const alerts = alertsIn(
      await eventsOf([...a, ...b], { limits: [{ context: "city", limit: 0.45 }], refitEvery: "100h" }),
    );
    expect(alerts[0]).toMatchObject({ vehicle: null, context: "city", verdict: "exceeded", samples: 4000 + 3001 });
  });

  it("past the cap on contexts, samples still count for the fleet", async () => {
    const pooled = pooledAtEnd(await eventsOf([...a, ...b], { maxContexts: 1 }));
    expect(pooled.map(({ context, samples }) => [context, samples])).toEqual([
      ["city", 8000],
      [null, 11_000],
    ]);
  });
});

describe("limits by rule", () => {
  const limitsOf = (flags, stream) => {
    const { periods, limits } = modelSettingsOf(loadConfig(flags, {}));
    return Object.fromEntries(
      limitsFor({ ...FLEET, ...stream }, periods, limits).flatMap((limit, i) =>
        limit ? [[periods[i].label, limit.size]] : [],
      ),
    );
  };

  it.each([
    [{ context: "freeway", axis: "freeway-box" }, { "10000h": 1 }],
    [{ context: "local-street", axis: "street-box" }, { "10000h": 1 }],
    [{ context: "freeway", axis: "street-box" }, {}],
    [{ vehicle: "av-1", axis: "freeway-box" }, { "100h": 1 }],
    [{ vehicle: "av-1", axis: "street-box" }, {}],
  ])("the shipped example gives %j the limits %j", (stream, expected) => {
    expect(limitsOf({ config: join(ROOT, "deploy/config/passenger-cars.yaml") }, stream)).toEqual(expected);
  });

  it.each([
    ["truck-7-eu", 0.5],
    ["truck-eu", 1],
    ["truck.7-eu", 1],
  ])("the lowest matching rule holds for %s", (vehicle, metres) => {
    expect(
      limitsOf(
        {
          limit: 1,
          limits: [
            { vehicle: "truck-*-eu", limit: 0.5 },
            { vehicle: "*", limit: 2 },
          ],
        },
        { vehicle },
      ),
    ).toEqual({ "100h": metres });
  });

  it.each([
    [[{ limit: 1, axes: "lateral" }], /limits\[0\]: unknown key "axes"/],
    [[{ limit: 1 }, { context: "x" }], /limits\[1\]\.limit: expected a positive number of metres.*, and found nothing/],
    [[{ limit: 1, context: "x", vehicle: "y" }], /Add "y" to peer-groups/],
    [[{ limit: 1 }, { limit: 2, counts: "excursions" }], /count the same thing/],
  ])("a mistake in %j is named", (limits, message) => {
    expect(() => limitsOf({ limits }, {})).toThrow(message);
  });
});
