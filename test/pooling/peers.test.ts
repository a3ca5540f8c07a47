import { describe, expect, it } from "vitest";
import { median } from "../../dist/estimators/numerics/descriptive.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { combine, drift, rayleigh, TAILS } from "../../validation/corpus.mjs";
import { expectRelative } from "../support/expect.js";
import { alertsIn, eventsOf, fixedEstimate, START } from "../support/fleet.js";
import { testPipeline } from "../support/state.mjs";

const HOUR = 7200;
const LIGHT = combine(drift(3), rayleigh);
const truth = (each, scale) => scale * each.level(100 * HOUR);
const codesOf = ({ reasons }) => reasons.map(({ code }) => code);
const errorsOf = (seed, scale, hours = 2, each = LIGHT) =>
  each.draw(hours * HOUR, seededRandom(seed)).map((error) => scale * error);
const scaleOf = (i) => 0.05 * 1.1 ** (i % 6);
const healthy = (count = 12, seed = 0) =>
  Object.fromEntries(Array.from({ length: count }, (_, i) => [`v${i}`, errorsOf(seed + i, scaleOf(i))]));

/** The vehicles drive side by side at 2 Hz. */
function messagesOf(fleet, contextAt = () => undefined) {
  const length = Math.max(...Object.values(fleet).map((errors) => errors.length));
  return Array.from({ length }, (_, i) =>
    Object.entries(fleet).flatMap(([vehicle, errors]) =>
      i < errors.length ? { vehicle, time: START + 500 * i, error: errors[i], context: contextAt(vehicle, i) } : [],
    ),
  ).flat();
}

async function finals(fleet, settings) {
  const events = await eventsOf(messagesOf(fleet), { period: "100h", refitEvery: "1000h", ...settings });
  return Object.fromEntries(
    events
      .filter(({ type, trigger }) => type === "bound" && trigger === "final")
      .map((event) => [event.vehicle ?? "fleet", event]),
  );
}

describe("a vehicle among peers", async () => {
  const [together, alone] = [await finals(healthy()), await finals(healthy(), { peers: "none" })];
  const ratios = (results) =>
    Object.keys(healthy()).map((name, i) => results[name].levels[0].upper / truth(LIGHT, scaleOf(i)));

  it("has a bound of its own size that is tighter, and says what it rests on", () => {
    expect(Math.min(...ratios(together))).toBeGreaterThan(1);
    expect(median(ratios(together))).toBeLessThan(0.9 * median(ratios(alone)));
    expect(together.v0).toMatchObject({ drivingSeconds: 7200, peers: { vehicles: 11, drivingSeconds: 22 * 3600 } });
    expectRelative(together.v0.levels[0].extrapolation, 100 / 24, 1e-6);
    expect([alone.v0.peers, alone.v0.levels[0].extrapolation]).toEqual([null, 50]);
  });

  it("is within after twenty minutes, if it is new, and is not shrunk to its peers if it is far worse", async () => {
    const { young, poor } = await finals(
      { ...healthy(), young: errorsOf(50, 0.05, 1 / 3), poor: errorsOf(51, 0.5, 1 / 3) },
      { limit: 1.2 },
    );
    expect(young.levels[0].verdict).toBe("within");
    expect(poor.levels[0].upper).toBeGreaterThan(truth(LIGHT, 0.5));
  });

  const heavy = combine(drift(3), TAILS["pareto 0.2"]);
  it.each([
    ["a heavier tail", errorsOf(60, 0.05, 2, heavy), truth(heavy, 0.05)],
    ["one absurd error", errorsOf(60, 0.05).with(5000, 9999), 0],
  ])("with %s is not hidden by them, and does not ruin their bounds", async (_, odd, level) => {
    const results = await finals({ ...healthy(), odd });
    expect([results.odd.peers, codesOf(results.odd)]).toEqual([null, expect.arrayContaining(["unlike-peers"])]);
    expect(results.odd.levels[0].upper ?? Infinity).toBeGreaterThan(level);
    expectRelative(median(ratios(results)), median(ratios(together)), 0.1);
  });

  it("learns only from its own group", async () => {
    const { v1, v2 } = await finals(healthy(), { peerGroups: ["v1*"] });
    expect([v1.peers.vehicles, v2.peers.vehicles]).toEqual([2, 8]);
  });
});

it("a restored run goes on from the same peers, and gives the same events", async () => {
  const messages = messagesOf(healthy(4)).slice(0, 4 * 3000);
  const settings = { period: "100h", limit: 3, refitEvery: "2min" };
  const [whole, first, second] = [0, 1, 2].map(() => testPipeline(settings));
  await whole.feed(messages);
  await first.feed(messages.slice(0, 8000));
  second.apply(first.capture().bytes);
  await second.resume();
  await second.feed(messages.slice(8000));
  expect(second.events.find(({ vehicle }) => vehicle !== null).peers).not.toBeNull();
  expect([...first.events, ...second.events]).toEqual(whole.events);
});

describe("a pooled stream", () => {
  const stuck = () => errorsOf(70, 0.05).fill(0.01, HOUR);

  it("leaves out a vehicle whose sensor is broken, whose driving is then unmeasured", async () => {
    const fleetUnder = async (minMeasured) =>
      (await finals({ ...healthy(), stuck: stuck() }, { limit: 9, minMeasured })).fleet;
    // Two hours of 26 are its own.
    expect(await fleetUnder(0.9)).toMatchObject({
      samples: 24 * HOUR,
      account: { measuredShare: expect.closeTo(24 / 26, 3) },
      levels: [{ verdict: "within" }],
      reasons: [{ code: "vehicles-left-out", message: expect.stringContaining('"stuck" is left out') }],
    });
    expect((await fleetUnder(0.95)).levels).toMatchObject([{ verdict: "unknown", conditions: { measured: false } }]);
  });

  it("names the vehicle that puts it over its limit, if just one does", async () => {
    const bad = (seed) => errorsOf(seed, 0.05).fill(5, 100, 103);
    const [one, two] = [
      await finals({ ...healthy(3), bad: bad(1) }, { limit: 2 }),
      await finals({ ...healthy(3), bad: bad(1), worse: bad(2) }, { limit: 2 }),
    ];
    expect([one.fleet.explainedBy, codesOf(one.fleet)[0], two.fleet.explainedBy]).toEqual(["bad", "one-vehicle", null]);
  });
});

describe("a bound over its limit", () => {
  const alerts = async (estimate, settings) => {
    const level = { estimate, lower: 0.1, upper: 3 };
    const fit = () => [{ ...fixedEstimate(0), levels: [{ ...level, excursion: level }] }];
    const events = await eventsOf(
      messagesOf({ v: errorsOf(1, 0.05) }),
      { period: "100h", limit: 1, ...settings },
      { fit },
    );
    return {
      last: events.at(-1),
      minutes: alertsIn(events).map(({ drivingSeconds }) => Math.floor(drivingSeconds / 60)),
    };
  };

  it("is unknown while it is young, and says so", async () => {
    const { last, minutes } = await alerts(0.5);
    expect([minutes, last.levels[0].verdict, last.reasons]).toEqual([
      [],
      "unknown",
      [{ code: "young-bound", message: expect.stringContaining("22 h more") }],
    ]);
  });

  it.each([
    ["its estimate is over too", 1.5, {}, 0],
    ["it reaches --alarm-after", 0.5, { alarmAfter: "1h" }, 60],
    ["it reaches a quarter of the period", 0.5, { period: "6h" }, 90],
    ["--alarm-after is 0", 0.5, { alarmAfter: 0 }, 0],
  ])("alerts once %s", async (_, estimate, settings, minute) => {
    expect((await alerts(estimate, settings)).minutes).toEqual([minute]);
  });
});

describe("got-worse", () => {
  const marked = async (fleet, contextAt) => {
    const events = await eventsOf(messagesOf(fleet, contextAt), { period: "100h", refitEvery: "5min" });
    return events.filter((event) => codesOf(event).includes("got-worse"));
  };
  const rising = (errors, from, factor, to = Infinity) =>
    errors.map((error, i) => (i >= from && i < to ? factor * error : error));

  it("is not said of a first drive into a town, with a context or without, but is of errors that triple there", async () => {
    const where = (_, i) => (i < HOUR ? "freeway" : "town");
    expect(await marked({ v: rising(errorsOf(1, 0.05), HOUR, 4) }, where)).toEqual([]);
    expect(await marked({ v: rising(errorsOf(1, 0.05), HOUR, 2) })).toEqual([]);
    const [first] = await marked({ v: rising(rising(errorsOf(1, 0.05), HOUR, 4), 1.5 * HOUR, 3) }, where);
    expect(Math.ceil(first.drivingSeconds / 60)).toBeLessThanOrEqual(96);
  });

  it("is not said of a rise that its peers have shown as well", async () => {
    const late = rising(errorsOf(9, 0.05), 1.5 * HOUR, 3);
    const peers = Object.fromEntries([1, 2, 3].map((i) => [`p${i}`, rising(errorsOf(i, 0.05), 0, 3, HOUR / 2)]));
    expect([(await marked({ late })).length > 0, await marked({ ...peers, late })]).toEqual([true, []]);
  });

  it("is withdrawn when the errors fall back", async () => {
    const minutes = (await marked({ v: rising(errorsOf(1, 0.05), HOUR, 4, 1.2 * HOUR) })).map(
      ({ drivingSeconds }) => drivingSeconds / 60,
    );
    expect([minutes[0] < 66, minutes.at(-1) < 95]).toEqual([true, true]);
  });
});
