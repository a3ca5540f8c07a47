import { delay, NEVER, of } from "rxjs";
import { describe, expect, it } from "vitest";
import { SampleBatch } from "../../dist/model/sample-batch.js";
import { alertsIn, drive, eventsOf, fixedEstimate, rayleigh, START } from "../support/fleet.js";
import { testPipeline } from "../support/state.mjs";

const fit = ({ options }) => [fixedEstimate(0.5, options.periods)];
const last = async (messages, settings) =>
  (await eventsOf(messages, settings, { fit })).findLast(({ type }) => type === "bound");

describe("driving time", () => {
  it("turns a period into samples at the data's own rate", async () => {
    const { levels, drivingSeconds } = await last(drive(rayleigh(72_000, 1)), { period: "100h" });
    expect(levels[0]).toMatchObject({ periodSamples: 7_200_000, extrapolation: 100 });
    expect(drivingSeconds).toBe(3600);
  });

  it("neither grows nor expires while a vehicle is parked", async () => {
    const messages = [...drive(rayleigh(6000, 1)), ...drive(rayleigh(6000, 2), { start: START + 30 * 86_400_000 })];
    const result = await last(messages, { period: "100h", window: "1h" });
    expect(result).toMatchObject({ samples: 12_000, drivingSeconds: 600, levels: [{ periodSamples: 7_200_000 }] });
  });

  it("rolls the window", async () => {
    const errors = rayleigh(24_000, 1);
    errors[5] = 9;
    const result = await last(drive(errors), { window: "4min" });
    expect(result.samples).toBe(4800);
    expect(result.largest).toBeLessThan(1);
  });

  it("follows a source that is slower than the parking gap", async () => {
    const messages = Array.from(rayleigh(100, 1), (error, i) => ({ vehicle: "v", time: START + 60_000 * i, error }));
    expect((await last(messages, { period: "100h" })).levels[0].periodSamples).toBe(6000);
  });

  it("comes from --rate where there are no times, and is never made up", async () => {
    const messages = Array.from(rayleigh(100, 1), (error) => ({ vehicle: "v", error }));
    expect((await last(messages, { period: "1h", rate: 10 })).levels[0].periodSamples).toBe(36_000);
    const result = await last(messages, { period: "1h", limit: 1 });
    expect(result.levels[0]).toMatchObject({ periodSamples: null, verdict: "unknown" });
    expect(result.reasons).toMatchObject([{ code: "no-times" }]);
  });
});

describe("alerts", () => {
  it("an error above the limit alerts at that very sample, once", async () => {
    const errors = rayleigh(5000, 1);
    errors.fill(2, 3210, 3215);
    const alerts = alertsIn(await eventsOf(drive(errors), { period: "100h", limit: 1, margin: 0 }, { fit }));
    expect(alerts).toMatchObject([
      { previous: "unknown", verdict: "within" },
      { previous: "within", verdict: "exceeded", trigger: "error", samples: 3211, largest: 2 },
    ]);
  });

  it("a short period allows some errors above the limit", async () => {
    // With 2 expected, a Poisson count reaches 5 with probability 0.053, and 6 with 0.017.
    const verdictWith = async (count) => {
      const errors = rayleigh(2000, 1).fill(2, 2000 - count);
      return (await last(drive(errors), { period: "1000samples", limit: 1 })).levels[0].verdict;
    };
    expect([await verdictWith(5), await verdictWith(6)]).toEqual(["within", "exceeded"]);
  });

  it("exceeded ends when the error leaves the window, and within waits until it is a period old", async () => {
    const errors = rayleigh(50_000, 1).fill(2, 100, 101);
    const settings = { limit: 1, period: "40000samples", window: "1600samples", refitEvery: "500samples", margin: 0 };
    const alerts = alertsIn(await eventsOf(drive(errors), settings, { fit }));
    expect(alerts.map(({ verdict }) => verdict)).toEqual(["exceeded", "unknown", "within"]);
    expect(alerts[1].reasons[0].code).toBe("limit-passed");
    const sinceError = (Date.parse(alerts[2].time) - START) / 50 - 100;
    expect(sinceError).toBeGreaterThanOrEqual(40_000);
    expect(sinceError).toBeLessThanOrEqual(40_500);
  });
});

it("a replay gives the same events in the same order, however long the fits take", async () => {
  const fleet = ["a", "b", "c"].map((vehicle, i) => drive(rayleigh(6000, i), { vehicle }));
  const messages = fleet[0].flatMap((_, i) => fleet.map((vehicle) => vehicle[i]));
  const timed = (wait) => {
    let calls = 0;
    return ({ summary, options }) =>
      of(fixedEstimate(Math.max(...summary.top.values), options.periods)).pipe(delay(wait(calls++)));
  };
  const [quick, uneven] = await Promise.all(
    [() => 0, (call) => (call * 7) % 20].map((wait) => eventsOf(messages, { limit: 0.2 }, { fit: timed(wait) })),
  );
  expect(quick.length).toBeGreaterThan(18);
  expect(uneven).toEqual(quick);
  expect(new Set(quick.map(({ id }) => id)).size).toBe(quick.length);
});

it("a fit that never ends blocks neither ingest nor an error's alert, and has one refit waiting", async () => {
  const { pipeline, events, state } = testPipeline(
    { limit: 1, refitEvery: "100samples" },
    { fit: () => NEVER, patienceMs: 10 },
  );
  const batch = new SampleBatch();
  for (const [i, horizontal] of [...rayleigh(10_000, 1), 5].entries()) {
    batch.push({
      axes: ["horizontal"],
      vehicle: "v",
      context: null,
      time: i / 20,
      timeSource: 0,
      errors: [horizontal],
    });
  }
  await pipeline.send([batch]);
  expect(pipeline.pending).toHaveLength(2);
  expect(state.counters).toMatchObject({ samples: 10_001, supersededRefits: 98 });
  expect(alertsIn(events)).toMatchObject([{ verdict: "exceeded" }]);
  pipeline.close();
});

it("a negative error past the limit is never passed over in silence", async () => {
  const messages = drive(rayleigh(3000, 1).fill(-5, 10, 11));
  const result = await last(messages, { method: "gev", limit: 1 });
  expect(result).toMatchObject({ reasons: [{ code: "signed-errors" }], levels: [{ verdict: "unknown" }, {}, {}] });
  expect((await last(messages, { method: "gev", limit: 1, sign: "raw", margin: 0 })).levels[0].verdict).toBe("within");
});

it("a partition, which takes a batch a vehicle at a time, gives each vehicle the same events", async () => {
  const names = ["a", "b", "c"];
  const fleet = names.map((vehicle, i) => drive(rayleigh(4000, i), { vehicle, context: `road-${i % 2}` }));
  const eventsByVehicle = async (holdsFleet) => {
    const { feed, pipeline, events } = testPipeline({ limit: 0.19 }, { holdsFleet });
    await feed(fleet[0].flatMap((_, i) => fleet.map((vehicle) => vehicle[i])));
    await pipeline.drain();
    return names.map((name) => events.filter(({ vehicle }) => vehicle === name));
  };
  const inOrder = await eventsByVehicle(true);
  for (const events of inOrder) expect(events.length).toBeGreaterThan(2);
  expect(await eventsByVehicle(false)).toEqual(inOrder);
});
