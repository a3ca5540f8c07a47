import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { rayleigh, START } from "../support/fleet.js";
import { chunksOf, codesOf, runLive, sortedBy, wandering } from "../support/roads.js";

const [MINUTE, DAY] = [60_000, 86_400_000];
const seeds = fc.noBias(fc.nat());
const check = (property, numRuns) => fc.assert(property, { numRuns, endOnFailure: true });
const stamped = (errors, start, step, vehicle = "v") =>
  Array.from(errors, (error, i) => ({ vehicle, time: start + step * i, error }));
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** What may come between two drives, given the first, a time to start at, and a length in samples. */
const NOT_DRIVING = {
  "a resend": (drive, _, count) => drive.slice(-count),
  "a resend in shuffled chunks": (drive, _, count, random) => sortedBy(chunksOf(drive, count >> 4), random).flat(),
  "a shuffled resend": (drive, _, __, random) => sortedBy(drive, random),
  "a reprocessed copy": (drive, _, __, random) => {
    const factor = 0.5 + random();
    return drive.map((row) => ({ ...row, error: factor * row.error }));
  },
  heartbeats: (_, start, count, random) => stamped(rayleigh(count, 1, 0.01), start, 2500 + MINUTE * random()),
  "a held value": (_, start, count) => stamped(Array(count).fill(0.02), start, 200),
  "a flickering digit": (_, start, count, random) =>
    stamped(
      times(count, () => 0.02 + 1e-5 * Math.floor(10 * random())),
      start,
      200,
    ),
  "a loop": (drive, start, count, random) => {
    const length = 5 + Math.floor(60 * random());
    return stamped(
      times(count, (i) => drive[drive.length - length + (i % length)].error),
      start,
      200,
    );
  },
};

it.each(Object.keys(NOT_DRIVING))("%s between two drives adds no driving, to the vehicle or its peers", (kind) =>
  check(
    fc.asyncProperty(seeds, fc.noBias(fc.integer({ min: 400, max: 2400 })), async (seed, count) => {
      const first = wandering(seed, 15);
      const between = NOT_DRIVING[kind](first, START + 15 * MINUTE, count, seededRandom(seed));
      const second = wandering(seed + 1, 15, { start: Math.max(START + 15 * MINUTE, between.at(-1).time + 200) });
      const others = ["a", "b", "c"].flatMap((vehicle, i) => wandering(seed + 2 + i, 15, { vehicle }));
      const { last } = await runLive([...first, ...between, ...second, ...others]);
      expect(last.v.drivingSeconds).toBeLessThan(1800.5);
      expect(last.v.drivingSeconds).toBeGreaterThan(1720);
      expect(last.a.peers?.drivingSeconds ?? 0).toBeLessThan(3601);
      expect(last.fleet.drivingSeconds).toBeLessThan(4501);
      expect(last.v.largest).toBe(Math.max(...[first, between, second].flat().map(({ error }) => error)));
    }),
    5,
  ),
);

it.each(["a held value", "a flickering digit", "a loop"])("%s before the first drive adds no driving", async (kind) => {
  const drive = wandering(1, 30, { start: START + 20 * MINUTE });
  const { last } = await runLive([...NOT_DRIVING[kind](drive, START, 6000, seededRandom(1)), ...drive]);
  // A loop's first laps cannot be told from driving until it is found.
  expect(Math.abs(last.v.drivingSeconds - 1800)).toBeLessThan(kind === "a loop" ? 30 : 1);
  expect(codesOf(last.v)).toContain("stuck");
});

it("a parked vehicle lends no driving, whatever its pace", () =>
  check(
    fc.asyncProperty(seeds, fc.constantFrom(200, 1000, 5000, MINUTE), async (seed, step) => {
      const parked = stamped(rayleigh(15_000, seed, 0.01), START, step, "parked");
      const driving = ["a", "b", "c"].flatMap((vehicle, i) => wandering(seed + i, 20, { vehicle }));
      const { last } = await runLive([...parked, ...driving]);
      expect(last.a.peers).toEqual({ vehicles: 2, drivingSeconds: 2400 });
      if (step >= 5000) expect(last.fleet.drivingSeconds).toBeCloseTo(3600, 0);
    }),
    8,
  ));

it("late samples are all taken, add no time twice, and give a reason once they are many", () =>
  check(
    fc.asyncProperty(seeds, fc.constantFrom(2, 4, 30, 120), async (seed, seconds) => {
      const random = seededRandom(seed);
      const { last } = await runLive(sortedBy(wandering(seed, 30), ({ time }) => time + 1000 * seconds * random()));
      expect(last.v.samples).toBe(9000);
      expect(Math.abs(last.v.drivingSeconds - 1800)).toBeLessThan(9);
      expect(codesOf(last.v).includes("out-of-order")).toBe(seconds > 5);
    }),
    10,
  ));

it("a backlog that fills hundreds of outages is all taken", async () => {
  const chunks = chunksOf(wandering(1, 60), 30);
  const { last } = await runLive([0, 1].flatMap((half) => chunks.filter((_, i) => i % 2 === half)).flat());
  expect(last.v.samples).toBe(18_000);
  expect(last.v.drivingSeconds).toBeLessThan(3601);
});

it("other values for the same dates count once, keep their larger errors, and are remarked on", async () => {
  const night = wandering(1, 30);
  const copy = night.map((row, i) => ({ ...row, error: i === 2000 ? 7 : i === 6000 ? 5 : 0.98 * row.error }));
  const { last, counters } = await runLive([...night, ...copy], { limit: 3 });
  expect(last.v).toMatchObject({ samples: 9002, limitsPassed: 2, worst: { 0: { error: 7 }, 1: { error: 5 } } });
  expect(last.v.drivingSeconds).toBeCloseTo(1800, 0);
  expect(last.v.reasons.at(-1).message).toMatch(/from \S+T00:00:00.000Z to \S+T00:29:59.800Z twice/);
  expect(counters.conflicts).toBe(8998);
});

describe("an old hour that is back-filled", () => {
  const old = wandering(9, 60, { start: START - 7 * DAY });
  const after = (change) => wandering(1, 75).map((row, i) => (i < 21_000 ? row : { ...row, error: change(row.error) }));

  it.each([
    ["stuck", () => 0.05],
    ["mostly-invalid", () => null],
  ])("does not clear a sensor that is %s now", async (code, change) => {
    const { last } = await runLive([...after(change), ...old]);
    expect([last.v.status, codesOf(last.v)]).toEqual(["unreliable", [code]]);
    expect(last.v.drivingSeconds).toBeCloseTo(7800, -1);
  });

  it("does not settle a vehicle that has just got worse", async () => {
    const worse = after((error) => 5 * error);
    const [before, since] = [await runLive(worse), await runLive([...worse, ...old])].map(({ last }) => last.v);
    expect([since.status, codesOf(since)[0], since.time]).toEqual(["unreliable", "got-worse", before.time]);
  });

  it("does not make a sound vehicle one that got worse", async () => {
    const loud = old.map((row) => ({ ...row, error: 5 * row.error }));
    expect(codesOf((await runLive([...wandering(1, 75), ...loud])).last.v)).not.toContain("got-worse");
  });
});
