import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { fixedEstimate, START } from "../support/fleet.js";
import { codesOf, runLive, wandering } from "../support/roads.js";
import { testPipeline } from "../support/state.mjs";

const seeds = fc.noBias(fc.nat());
const check = (property, numRuns) => fc.assert(property, { numRuns, endOnFailure: true });
const withErrors = (rows, errors) => rows.map((row, i) => ({ ...row, error: errors[i] ?? row.error }));
const verdictOf = ({ levels }) => levels[0].verdict;

/** The chance of at least `count`, by the sum of the Poisson terms. */
function chanceOfAtLeast(count, mean) {
  let [term, below] = [Math.exp(-mean), 0];
  for (let k = 0; k < count; term *= mean / ++k) below += term;
  return 1 - below;
}

it("no ok bound is under more of its stream's own excursions than its period allows", async () => {
  const peers = Array.from({ length: 24 }, (_, i) => wandering(1e6 + i, 12, { vehicle: `p${i}` })).flat();
  let borrowed = 0;
  await check(
    fc.asyncProperty(
      seeds,
      fc.noBias(fc.integer({ min: 10, max: 25 })),
      fc.constantFrom(600, 3600),
      async (seed, tenths, period) => {
        const own = wandering(seed, 12).map((row, i) => ({ ...row, error: row.error * (i < 3000 ? 1 : tenths / 10) }));
        const { events } = await runLive([...peers, ...own], { period: `${period}s`, limit: 0.25 });
        for (const { levels, worst, drivingSeconds, peers } of events.filter(({ status }) => status === "ok")) {
          const above = worst.filter(({ error }) => error > levels[0].excursion.upper).length;
          expect(chanceOfAtLeast(above, drivingSeconds / period)).toBeGreaterThanOrEqual(0.05);
          borrowed += Number(peers !== null);
        }
      },
    ),
    8,
  );
  expect(borrowed).toBeGreaterThan(100);
});

it("worst[0] is the largest error, wherever it lies and however the window rolls", () =>
  check(
    fc.asyncProperty(
      seeds,
      fc.oneof(fc.constantFrom(0, 1, 1499, 1500, 2999), fc.nat(2999)),
      fc.constantFrom(1, 20, 400),
      fc.constantFrom("all", "2min"),
      async (seed, top, width, window) => {
        const rows = wandering(seed, 10).map((row, i) => ({
          ...row,
          time: row.time + (i < 1500 ? 0 : 3_600_000),
          error: Math.max(row.error, Math.exp(-Math.abs(i - top) / width)),
        }));
        const { events } = await runLive(rows, { window, refitEvery: "7s" }, { fit: () => [fixedEstimate(9)] });
        for (const { worst, largest } of events.filter(({ samples }) => samples > 30))
          expect(worst[0].error).toBe(largest);
      },
    ),
    40,
  ));

it("large errors on both sides of a gap are two excursions, and two passes", async () => {
  const rows = withErrors(wandering(1, 10), { 1498: 1, 1499: 2, 1500: 3, 1501: 1 });
  const { last } = await runLive(
    rows.map((row, i) => ({ ...row, time: row.time + (i < 1500 ? 0 : 3_600_000) })),
    { limit: 0.9 },
  );
  expect([last.v.worst[0].error, last.v.worst[1].error, last.v.limitsPassed]).toEqual([3, 2, 2]);
});

describe("an error over the limit", () => {
  it("is judged at once, by a fit that has seen it", async () => {
    const run = testPipeline({ period: "1h", limit: 2 });
    await run.feed(wandering(1, 30));
    expect(verdictOf(run.events.at(-1))).toBe("within");
    await run.feed([{ vehicle: "v", time: START + 1_800_000, error: 6 }]);
    expect(run.events.at(-1)).toMatchObject({ type: "limit-passed", previous: "within", verdict: "at-risk" });
    expect(run.events.at(-1).levels[0].upper).toBeGreaterThanOrEqual(6);
  });

  it("leaves a vehicle within where its own driving shows such errors to be rare enough", async () => {
    const { events } = await runLive(withErrors(wandering(1, 60), { 17000: 0.61 }), {
      period: "1min",
      limit: 0.6,
      refitEvery: "5min",
    });
    expect(events.filter(({ type }) => type !== "bound").map(({ type, verdict }) => [type, verdict])).toEqual([
      ["alert", "within"],
      ["limit-passed", "within"],
    ]);
  });

  describe("that has left the window", () => {
    const settings = { period: "100h", window: "20min", limit: 5, margin: 0 };
    const rows = [...withErrors(wandering(1, 60), { 500: 9 }), ...wandering(2, 60, { vehicle: "w" })];

    it("still counts against the vehicle and the fleet", async () => {
      const { last } = await runLive(rows, settings);
      expect([last.v, last.fleet, last.w].map(verdictOf)).toEqual(["unknown", "unknown", "within"]);
      expect([last.v.largest < 1, codesOf(last.v)[0]]).toEqual([true, "limit-passed"]);
    });

    it("counts after a restore, until its stretch is excluded", async () => {
      const run = testPipeline(settings);
      await run.feed(rows);
      const { bytes } = run.capture();
      const [from, to] = [90_000, 110_000].map((after) => new Date(START + after).toJSON());
      const verdicts = [];
      for (const exclude of [[], [{ vehicle: "v", from, to, why: "no base" }]]) {
        const next = testPipeline({ ...settings, exclude });
        next.apply(bytes);
        await next.resume();
        await next.pipeline.finish();
        verdicts.push(verdictOf(next.events.findLast(({ vehicle }) => vehicle === "v")));
      }
      expect(verdicts).toEqual(["unknown", "within"]);
    });
  });
});
