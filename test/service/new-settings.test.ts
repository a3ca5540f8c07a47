import { describe, expect, it } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { modelSettingsOf } from "../../dist/config/model.js";
import { alertsIn, drive, fixedEstimate, rayleigh, START } from "../support/fleet.js";
import { testPipeline } from "../support/state.mjs";

const BASE = { period: "1min", axis: "horizontal", refitEvery: "500samples", peers: "none" };
const fit = ({ summary, options }) => [fixedEstimate(1.5 * Math.max(...summary.top.values), options.periods)];
const open = (settings, holdsFleet = true) => testPipeline({ ...BASE, ...settings }, { fit, holdsFleet });
const change = (run, settings) =>
  run.pipeline.changeSettings(modelSettingsOf(loadConfig({ ...BASE, ...settings }, {})));

/** Two vehicles in town, whose errors stay under 0.3 but for one of 2 in a's sample `spike`. */
const leg = (from, count, spike = -1) =>
  ["a", "b"].flatMap((vehicle, seed) =>
    drive(
      rayleigh(count, from + seed).map((error, i) => (vehicle === "a" && from + i === spike ? 2 : error)),
      { vehicle, start: START + 50 * from, context: "town" },
    ),
  );
const stretch = (from, to) => [
  { vehicle: "a", from: START / 1000 + from / 20, to: START / 1000 + to / 20, why: "test" },
];

/** Gives the events that the reload causes. */
async function reload(run, settings) {
  run.events.length = 0;
  await change(run, settings);
  await run.pipeline.judgeAfresh();
  return [...run.events];
}

/** Samples that wait for earlier ones have not met any settings yet. */
const flush = (run) => run.pipeline.send(["a", "b"].map((source) => ({ kind: "flush", source })));

async function restore(checkpoints, settings, holdsFleet = true) {
  const next = open(settings, holdsFleet);
  for (const { bytes } of checkpoints) next.apply(bytes);
  await next.resume();
  return next;
}

const verdicts = (events) =>
  alertsIn(events).map(
    ({ vehicle, context, period, verdict }) => `${vehicle ?? context ?? "fleet"} ${period} ${verdict}`,
  );
const all = (ending) => ["a", "b", "town", "fleet"].map((name) => `${name} ${ending}`);

describe("a reload", () => {
  it("judges every stream by a lowered limit and a raised one, with new ids each time", async () => {
    const run = open({ limit: 5 });
    await run.feed(leg(0, 3000));
    await run.pipeline.finish();
    const ids = [];
    for (const limit of [0.01, 5, 0.01, 5]) {
      const events = await reload(run, { limit });
      expect(verdicts(events)).toEqual(all(limit === 5 ? "1min within" : "1min exceeded"));
      ids.push(...events.map(({ id }) => id));
    }
    expect(new Set(ids).size).toBe(ids.length);
  });

  it("starts a rule's period, and ends its alarm with the rule", async () => {
    const run = open({});
    await run.feed(leg(0, 3000));
    const limits = [{ limit: 0.01, period: "9h", context: "town" }];
    expect(verdicts(await reload(run, { limits }))).toEqual(["town 9h exceeded"]);
    expect(verdicts(await reload(run, {}))).toEqual(["town 9h unknown"]);
  });

  it.each([{}, { context: "town" }, { vehicle: "a" }])("reports a pass of the new limit %j at once", async (scope) => {
    const run = open({ limit: 5 });
    await run.feed(leg(0, 3000));
    await reload(run, { limits: [{ limit: 1, ...scope }] });
    await run.feed(leg(3000, 3, 3001));
    expect(run.events.filter(({ type }) => type === "limit-passed")).toMatchObject([{ vehicle: "a", limit: 1 }]);
  });

  it("leaves out a stretch that has come, and one that is to come", async () => {
    const run = open({ limit: 1 });
    await run.feed(leg(0, 3000, 1500));
    await run.pipeline.finish();
    const events = await reload(run, { limit: 1, exclude: [...stretch(1400, 1600), ...stretch(3400, 3600)] });
    expect(verdicts(events)).toEqual(["a 1min within", "town 1min within", "fleet 1min within"]);
    await run.feed(leg(3000, 1000, 3500));
    await run.pipeline.finish();
    expect(run.events.at(-1).largest).toBeLessThan(1);
  });
});

describe.each([true, false])("with the whole fleet: %s", (holdsFleet) => {
  const [OLD, NEW] = [{ limit: 1 }, { limit: 0.15, exclude: stretch(1400, 1600) }];
  async function stored(settings = OLD) {
    const run = open(settings, holdsFleet);
    await run.feed(leg(0, 1000));
    const checkpoints = [run.capture()];
    await run.feed(leg(1000, 2000, 2500));
    await flush(run);
    checkpoints.push(run.capture());
    expect(checkpoints[1].index).toBe(1);
    return { run, checkpoints };
  }

  it("a restart under new rules gives the state and events of a reload", async () => {
    const { run, checkpoints } = await stored();
    await reload(run, NEW);
    const next = await restore(checkpoints, NEW, holdsFleet);
    for (const each of [run, next]) await each.feed(leg(3000, 1000, 3500));
    expect(next.events).toEqual(run.events);
    expect(next.vehicleStates()).toEqual(run.vehicleStates());
  });

  it.each([{}, { topK: 50 }, { axis: "horizontal,lateral" }])(
    "a journal is replayed under its own settings, and not under %j and other rules",
    async (more) => {
      const { checkpoints } = await stored({ ...OLD, exclude: stretch(1399.5, 1599.5) });
      const { events } = await restore(checkpoints, { limit: 0.15, ...more }, holdsFleet);
      // One error passed the limit of the time, and 200 samples were left out.
      expect(events.find(({ vehicle }) => vehicle === "a")).toMatchObject({
        samples: 2800,
        limitsPassed: 1,
        levels: [{ limit: 0.15 }],
      });
    },
  );
});

it.each([0, 1, 2])("after a crash with %d of two vehicles judged afresh, each is judged once", async (judged) => {
  const run = open({ limit: 5 }, false);
  await run.feed(leg(0, 3000));
  await flush(run);
  const checkpoints = [run.capture()];
  run.events.length = 0;
  await change(run, { limit: 0.01 });
  checkpoints.push(run.capture());
  await run.pipeline.judgeAfresh(judged);
  checkpoints.push(run.capture());
  const next = await restore(checkpoints, { limit: 0.01 }, false);
  const events = [...run.events, ...next.events];
  expect(verdicts(events)).toEqual(["a 1min exceeded", "b 1min exceeded"]);
  expect(events.filter(({ type }) => type === "bound")).toHaveLength(2);
});
