import { describe, expect, it } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { randomNormal, seededRandom } from "../../dist/estimators/numerics/random.js";
import { analyze } from "../support/cli.mjs";
import { hasShared, sharedPath } from "../support/data.mjs";
import { fixedEstimate } from "../support/fleet.js";
import { codesOf, runLive, wandering } from "../support/roads.js";
import { testPipeline } from "../support/state.mjs";

const OPTIONS = { fit: () => [fixedEstimate(9)], holdsFleet: false };
/** Ten minutes at 5 Hz, which at 72 km/h is 4 m a sample and 12 km in all. */
const ROWS = wandering(1, 10);
const rowsWith = (fields) => ROWS.map((row, i) => ({ ...row, ...fields(i) }));
const metresOf = async (fields) => (await runLive(rowsWith(fields), { period: "1000km" }, OPTIONS)).last.v.drivenMeters;

// At 60 degrees north, a degree of longitude is half as long as one of latitude.
const degrees = (north, east) => ({ lat: 60 + north / 111_200, lon: 11 + east / 55_600 });
const plane = (x, y, i) => ({ error: undefined, truth: { x, y }, estimate: { x: x + ROWS[i].error, y } });

/** Each source at 72 km/h, and the metres by which it may be out. */
const SOURCES = [
  ["a speed", () => ({ speed: 20 }), 5],
  ["a speed in km/h", () => ({ speed_kmh: 72 }), 5],
  ["a speed in reverse", () => ({ speed: -20 }), 5],
  ["a speed once a second", (i) => (i % 5 ? {} : { speed: 20 }), 5],
  ["an odometer", (i) => ({ odometer: 5e7 + 4 * i }), 5],
  ["an odometer in 100 m ticks", (i) => ({ odometer: 100 * Math.floor((50 + 4 * i) / 100) }), 100],
  ["an odometer in 1 km ticks", (i) => ({ odometer_km: Math.floor((500 + 4 * i) / 1000) }), 100],
  ["degrees", (i) => degrees(0.56 * 2 * i, 3.84 * i), 60],
  ["x and y", (i) => plane(2.4 * i, 3.2 * i, i), 30],
];

describe("12 km of driving", () => {
  it.each(SOURCES)("is measured from %s", async (_, fields, slack) => {
    expect(Math.abs((await metresOf(fields)) - 12_000)).toBeLessThanOrEqual(slack);
  });

  it("is counted once, by the speed before the odometer, and that before positions", async () => {
    const others = (i) => ({ odometer: 8 * i, ...degrees(12 * i, 0) });
    expect((await metresOf((i) => ({ speed: 20, ...others(i) }))) / 1000).toBeCloseTo(12, 1);
    expect((await metresOf(others)) / 1000).toBeCloseTo(24, 1);
  });

  it.each([
    ["an odometer's reset", (i) => ({ odometer: i < 1500 ? 9e5 + 4 * i : 4 * (i - 1500) })],
    ["an odometer's leap", (i) => ({ odometer: 4 * i + (i < 1500 ? 0 : 1000) })],
    ["an odometer that reads zero now and then", (i) => ({ odometer: i % 500 === 250 ? 0 : 4 * i })],
    ["a jump of 5 km", (i) => degrees(4 * i + (i < 1500 ? 0 : 5000), 0)],
    ["a jump of 100 m along the road", (i) => degrees(4 * i + (i < 1500 ? 0 : 100), 0)],
    ["an hour's gap", (i) => ({ speed: 20, time: ROWS[i].time + (i < 1500 ? 0 : 3_600_000) })],
  ])("gains nothing from %s", async (_, fields) => {
    const metres = await metresOf(fields);
    expect(metres).toBeGreaterThan(11_900);
    expect(metres).toBeLessThanOrEqual(12_010);
  });

  it.each(SOURCES)("is the same from %s after a restore from a snapshot and a journal", async (_, fields) => {
    const rows = rowsWith(fields);
    const [run, next] = [0, 1].map(() => testPipeline({ period: "1000km" }, OPTIONS));
    await run.feed(rows.slice(0, 1501));
    const snapshot = run.capture();
    await run.feed(rows.slice(1501, 1603));
    const journal = run.capture();
    expect([snapshot.index, journal.index]).toEqual([0, 1]);
    for (const { bytes } of [snapshot, journal]) next.apply(bytes);
    await next.resume();
    for (const each of [run, next]) {
      await each.feed(rows.slice(1603));
      await each.pipeline.finish();
    }
    const [kept, restored] = [run, next].map(({ events }) => events.findLast(({ vehicle }) => vehicle === "v"));
    expect(kept.drivenMeters).toBeGreaterThan(11_000);
    expect(restored.drivenMeters).toBe(kept.drivenMeters);
  });
});

describe("a standing vehicle", () => {
  const random = seededRandom(2);
  const noise = (size) => size * randomNormal(random);
  it.each([
    ["a noisy speed", () => ({ speed: noise(0.05) })],
    ["an odometer that jitters", (i) => ({ odometer: 1000 - (i % 2) })],
    ["0.5 m of position noise", () => degrees(noise(0.5), noise(0.5))],
    ["3 m of position noise", (i) => plane(noise(3), noise(3), i)],
    ["10 m of position noise", () => degrees(noise(10), noise(10))],
    ["positions that jump to and fro", (i) => degrees(i % 100 < 50 ? 0 : 80, 0)],
  ])("gains no distance from %s", async (_, fields) => {
    expect(await metresOf(fields)).toBe(0);
  });
});

describe("a period by distance", () => {
  it("of 7200 km has the bound of 100 h at 72 km/h", async () => {
    const { last } = await runLive(
      rowsWith(() => ({ speed: 20 })),
      { period: ["7200km", "100h"] },
    );
    const [byDistance, byTime] = last.v.levels;
    expect([byDistance.periodSamples, byTime.periodSamples]).toEqual([1_800_000, 1_800_000]);
    expect(byDistance.upper).toBeGreaterThan(last.v.largest);
    expect(byDistance.upper).toBe(byTime.upper);
  });

  it("may be in miles, but not in m, which is ambiguous", async () => {
    const { last } = await runLive(
      rowsWith(() => ({ speed: 20 })),
      { period: "1000mi" },
      OPTIONS,
    );
    expect(last.v.levels[0].periodSamples).toBe(1_609_344 / 4);
    expect(() => loadConfig({ period: "100m" }, {})).toThrow(/ambiguous/);
  });

  it.each([
    ["no source of distance", () => ({})],
    ["a vehicle that has not moved", () => ({ speed: 0 })],
  ])("is never within for %s, while a period in hours is", async (_, fields) => {
    for (const period of [["10km"], ["10km", "1h"]]) {
      const limits = period.map((each) => ({ period: each, limit: 100 }));
      const { last, events } = await runLive(rowsWith(fields), { period, limits, refitEvery: "1min" });
      expect(codesOf(last.v)).toContain("no-distance");
      for (const { levels } of events.filter(({ type }) => type === "bound"))
        expect(levels[0]).toMatchObject({ verdict: "unknown", upper: null, drivingSecondsNeeded: null });
      expect(last.v.levels.slice(1).map(({ verdict }) => verdict)).toEqual(period.slice(1).map(() => "within"));
    }
  });

  it.skipIf(!hasShared)("finds 65 to 68 km in the Beijing drives", () => {
    const streams = analyze([sharedPath("detailed/beijing_drives.csv"), "--period", "1000km"]);
    const metres = streams.filter(({ vehicle }) => vehicle !== null).reduce((sum, each) => sum + each.drivenMeters, 0);
    expect(Math.round(metres / 1000)).toBeGreaterThanOrEqual(65);
    expect(Math.round(metres / 1000)).toBeLessThanOrEqual(68);
  });
});
