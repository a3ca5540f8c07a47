import { describe, expect, it } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { Frame, SampleBatch } from "../../dist/model/sample-batch.js";
import { combine, independent, TAILS } from "../../validation/corpus.mjs";
import { expectRelative } from "../support/expect.js";
import { drive, eventsOf, rayleigh, START } from "../support/fleet.js";
import { testPipeline } from "../support/state.mjs";

const isoAt = (i) => new Date(START + 50 * i).toJSON();
const finals = (events) => events.filter(({ type, trigger }) => type === "bound" && trigger === "final");

async function restoredFrom(run, settings) {
  const next = testPipeline(settings);
  next.apply(run.capture().bytes);
  await next.resume();
  return next;
}

describe("worst", () => {
  // Small errors, with plateaus of 1 to 9 samples far above them at known places.
  const random = seededRandom(1);
  const spikes = ["a", "b"].flatMap((vehicle) =>
    Array.from({ length: 80 }, (_, i) => ({ vehicle, at: 500 * i + 100, error: 1 + random(), length: 1 + (i % 9) })),
  );
  const sampleAt = (vehicle, i) => ({
    context: i % 3000 < 1000 ? "town" : "road",
    ...(vehicle === "a" ? { lat: i / 1000, lon: -i / 1000 } : { x: i - 0.25, y: 7 }),
  });
  function batchOf(from, to) {
    const batch = new SampleBatch();
    for (const vehicle of ["a", "b"]) {
      const errors = rayleigh(40_000, 3);
      for (const spike of spikes)
        if (spike.vehicle === vehicle) errors.fill(spike.error, spike.at, spike.at + spike.length);
      for (let i = from; i < to; i++)
        batch.push({
          axes: ["horizontal"],
          vehicle,
          time: START / 1000 + i / 20,
          timeSource: 0,
          errors: [errors[i]],
          context: sampleAt(vehicle, i).context,
          frame: vehicle === "a" ? Frame.degrees : Frame.metres,
          latOrX: sampleAt(vehicle, i).lat ?? sampleAt(vehicle, i).x,
          lonOrY: sampleAt(vehicle, i).lon ?? sampleAt(vehicle, i).y,
        });
    }
    return batch;
  }
  const plain = (keeps) =>
    spikes
      .filter(keeps)
      .sort((p, q) => q.error - p.error)
      .slice(0, 10)
      .map(({ vehicle, at, error, length }) => {
        const { context, ...position } = sampleAt(vehicle, at);
        return {
          error,
          time: isoAt(at),
          stamp: START / 1000 + at / 20,
          seconds: length / 20,
          vehicle,
          context,
          position,
        };
      });

  it("is what the raw series holds, through rolling, pooling and a restore", async () => {
    const settings = { window: "32000samples" };
    const first = testPipeline(settings);
    await first.pipeline.send([batchOf(0, 25_000)]);
    const second = await restoredFrom(first, settings);
    await second.pipeline.send([batchOf(25_000, 40_000)]);
    await second.pipeline.finish();
    const worstOf = (vehicle, context) =>
      finals(second.events).find((event) => event.vehicle === vehicle && event.context === context).worst;
    expect(worstOf("a", null)).toEqual(plain(({ vehicle, at }) => vehicle === "a" && at >= 8000));
    expect(worstOf(null, null)).toEqual(plain(({ at }) => at >= 8000));
    expect(worstOf(null, "town")).toEqual(plain(({ at }) => at % 3000 < 1000));
  });

  it("has no positions once they are dropped, old ones included", async () => {
    const first = testPipeline({});
    await first.pipeline.send([batchOf(0, 20_000)]);
    const second = await restoredFrom(first, { positions: "drop" });
    await second.pipeline.send([batchOf(20_000, 40_000)]);
    await second.pipeline.finish();
    const places = finals(second.events).flatMap(({ worst }) => worst);
    expect(new Set(places.map(({ position }) => position))).toEqual(new Set([null]));
  });

  it("drops the positions of samples that were still waiting for earlier ones", async () => {
    const first = testPipeline({});
    // A checkpoint comes on the first sample of a spike.
    await first.pipeline.send([batchOf(0, 101)]);
    const second = await restoredFrom(first, { positions: "drop" });
    await second.pipeline.finish();
    const places = finals(second.events).flatMap(({ worst }) => worst);
    expect(new Set(places.map(({ position }) => position))).toEqual(new Set([null]));
  });
});

describe("limit-passed", () => {
  const passes = async (errors, settings, fields) =>
    (await eventsOf(drive(errors, fields), { period: "1min", ...settings })).filter(
      ({ type }) => type === "limit-passed",
    );

  it("comes at the first sample of each excursion, once, though the verdict does not change", async () => {
    const errors = rayleigh(30_000, 1)
      .fill(2, 20_000, 20_005)
      .fill(1.3, 20_005, 20_100)
      .fill(2, 20_100, 20_101)
      .fill(3, 25_000, 25_001);
    expect(await passes(errors, { limit: 1.4 })).toMatchObject([
      {
        samples: 20_001,
        limit: 1.4,
        period: "1min",
        previous: "within",
        verdict: "within",
        limitsPassed: 1,
        passed: { error: 2, time: isoAt(20_000) },
      },
      { samples: 25_001, limitsPassed: 2, unreported: 0 },
    ]);
  });

  it("also holds a sample to its context's limit", async () => {
    const limits = [{ context: "town", limit: 0.5 }];
    expect(await passes(rayleigh(500, 1).fill(1, 300, 301), { limits }, { context: "town" })).toMatchObject([
      { vehicle: "v", limit: 0.5, passed: { context: "town" } },
    ]);
  });

  it("is bounded for a vehicle that fails for good, and says how many went unreported", async () => {
    const events = await passes(
      rayleigh(12_000, 1).map((error, i) => (i % 40 === 0 ? 5 : error)),
      { limit: 1.4 },
    );
    // Ten at once, and then one in each of the minutes that end within ten.
    expect(events).toHaveLength(19);
    expect(events.reduce((count, { unreported }) => count + 1 + unreported, 0)).toBe(events.at(-1).limitsPassed);
  });
});

it("limitRate is near the true rate of independent errors, and its upper limit is above it, alone and among peers", async () => {
  const errorsOf = (seed) => combine(independent, TAILS.exponential).draw(36_000, seededRandom(seed));
  const events = await eventsOf(
    ["a", "b", "c", "d"].flatMap((vehicle, i) => drive(errorsOf(i), { vehicle })),
    { period: "100h", limit: 11, refitEvery: "9h" },
  );
  const truth = 72_000 * Math.exp(-11);
  const [own, pooled] = [finals(events)[0], finals(events).at(-1)];
  expect([own.peers.vehicles, pooled.vehicle]).toEqual([3, null]);
  for (const { levels } of [own, pooled]) {
    expectRelative(Math.log(10 * levels[0].limitRate.estimate), Math.log(10 * truth), 0.5);
    expect(levels[0].limitRate.upper).toBeGreaterThan(truth);
  }
});

describe("exclude", () => {
  const good = rayleigh(60_000, 1);
  const messages = drive(
    good.map((error, i) => (i >= 30_000 && i < 31_200 ? 3 + error : error)),
    { context: "road" },
  );
  const exclude = [{ vehicle: "v*", from: isoAt(30_000), to: isoAt(31_199), why: "no base station" }];
  const settings = { period: "100h", limit: 2.9, margin: 0, refitEvery: "9h" };

  it.each(["as samples come", "from stored state"])("leaves a stretch out %s, and says so", async (when) => {
    let run = testPipeline(when === "as samples come" ? { ...settings, exclude } : settings);
    await run.feed(messages);
    run = await restoredFrom(await restoredFrom(run, { ...settings, exclude, hysteresis: 0.3 }), {
      ...settings,
      exclude,
      hysteresis: 0.2,
    });
    await run.pipeline.finish();
    const [clean] = finals(await eventsOf(drive(good.filter((_, i) => i < 30_000 || i >= 31_200)), settings));
    expect(finals(run.events)).toHaveLength(2);
    for (const result of finals(run.events)) {
      expect(result).toMatchObject({
        samples: 58_800,
        largest: clean.largest,
        levels: [{ verdict: "within" }],
        excluded: [{ ...exclude[0], vehicle: "v", samples: 1200 }],
        reasons: [{ code: "excluded", message: expect.stringContaining("no base station") }],
      });
      expectRelative(result.levels[0].upper, clean.levels[0].upper, 0.15);
    }
  });

  it("needs a reason, and times in order", () => {
    expect(() => testPipeline({ exclude: [{ ...exclude[0], why: undefined }] })).toThrow(/exclude\[0\]\.why/);
    expect(() => testPipeline({ exclude: [{ ...exclude[0], to: isoAt(0) }] })).toThrow(/before its to/);
  });
});

it.each([
  [
    { error: 5, lat: 42.3, lon: -83.2 },
    { lat: 42.3, lon: -83.2 },
  ],
  [
    { truth: { lat: 42.3, lon: -83.2 }, estimate: { lat: 42.3001, lon: -83.2 } },
    { lat: 42.3, lon: -83.2 },
  ],
  [
    { truth: { x: 1000.5, y: -40 }, estimate: { x: 1003.5, y: -44 } },
    { x: 1000.5, y: -40 },
  ],
  [{ error: 5, lat: "here", lon: 7 }, null],
  [{ error: 5, lat: 423_000_000, lon: 7 }, null],
  [{ error: 5, lat_m: 3, lon_m: 4 }, null],
])("the message %j is at %j", async (fields, position) => {
  const events = await eventsOf([{ vehicle: "v", time: START, ...fields }], { limit: 1 });
  expect(events.find(({ type }) => type === "limit-passed").passed.position).toEqual(position);
});
