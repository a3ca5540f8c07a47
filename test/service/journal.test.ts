import { describe, expect, it } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { simulateFleet } from "../../dist/simulation/fleet.js";
import { drive, fixedEstimate, rayleigh, START } from "../support/fleet.js";
import { testPipeline } from "../support/state.mjs";

const SETTINGS = { period: "1h", limit: 0.22, refitEvery: "500samples" };
const OPTIONS = { fit: ({ summary }) => [fixedEstimate(Math.max(...summary.top.values))], holdsFleet: false };
const iso = (milliseconds) => new Date(milliseconds).toJSON();

/** A run whose next checkpoint is a journal, and a way to restore all its checkpoints. */
async function journalled(before = drive(rayleigh(1000, 1), { vehicle: "a" })) {
  const run = testPipeline(SETTINGS, OPTIONS);
  await run.feed(before);
  const snapshot = run.capture();
  const restore = async (settings = {}) => {
    const [next, journal] = [testPipeline({ ...SETTINGS, ...settings }, OPTIONS), run.capture()];
    expect([snapshot.index, journal.index]).toEqual([0, 1]);
    for (const { bytes } of [snapshot, journal]) next.apply(bytes);
    await next.resume();
    return next;
  };
  return { ...run, restore };
}

describe("a replay", () => {
  it("repeats no event and no count, and keeps when each vehicle was last heard from", async () => {
    const run = await journalled();
    await run.feed(drive(rayleigh(2000, 2), { vehicle: "b" }));
    const { seenAt } = run.state.order.get("b");
    await new Promise((resolve) => setTimeout(resolve, 300));
    const replayedFrom = Date.now();
    const next = await run.restore();
    expect([next.events, next.state.counters.samples]).toEqual([[], 0]);
    expect(next.vehicleStates()).toEqual(run.vehicleStates());
    expect(next.state.order.get("b").seenAt).toBeGreaterThanOrEqual(seenAt);
    expect(next.state.order.get("b").seenAt).toBeLessThan(replayedFrom);
  });

  it("forgets a vehicle, lets go of held samples and marks a split where the run did", async () => {
    const run = await journalled();
    await run.pipeline.send([{ kind: "forget", source: "a" }]);
    await run.feed(drive(rayleigh(300, 2), { vehicle: "a", start: START + 60_000 }));
    await run.pipeline.send([{ kind: "refit", source: "a", trigger: "quiet" }]);
    await run.pipeline.send([{ kind: "split", source: "a", isSplit: true }]);
    const { isSplit, streams } = (await run.restore()).state.windows.get("a");
    expect([isSplit, streams[0].window.position]).toEqual([true, 300]);
  });

  it("keeps the vehicles that a lowered cap would refuse", async () => {
    const run = await journalled();
    await run.feed(drive(rayleigh(300, 2), { vehicle: "b" }));
    expect([...(await run.restore({ maxVehicles: 1 })).state.order.keys()]).toEqual(["a", "b"]);
  });

  it("leaves a newly excluded stretch out of both the snapshot and the journal", async () => {
    const errors = rayleigh(8000, 3).map((error, i) => (i === 3800 || i === 4200 ? 50 : error));
    const messages = drive(errors, { vehicle: "a" });
    const run = await journalled(messages.slice(0, 4000));
    await run.feed(messages.slice(4000));
    const exclude = [{ vehicle: "a", from: iso(START + 50 * 3700), to: iso(START + 50 * 4300), why: "no base" }];
    const { events } = await run.restore({ exclude });
    expect(run.events.at(-1).largest).toBe(50);
    expect(events.find(({ trigger }) => trigger === "settings").largest).toBeLessThan(1);
  });
});

it("samples taken in runs give the events of samples taken one at a time", async () => {
  // A vehicle with any exclusion takes its samples singly.
  const exclude = [{ vehicle: "*", from: "2001-01-01T00:00:00Z", to: "2001-01-02T00:00:00Z", why: "never met" }];
  const settings = { period: "1h", limit: 0.12, window: "5min" };
  const runs = [settings, { ...settings, exclude }].map((each) => testPipeline(each, { fit: OPTIONS.fit }));
  const fleet = simulateFleet({ vehicles: 2, rate: 10, seed: 1, start: START, degradeAfter: 900 });
  const random = seededRandom(1);
  for (let second = 0; second < 1200; second++) {
    // They begin with a parked vehicle's heartbeats.
    const messages = fleet.next().value.flatMap((own) => (second >= 60 ? own : second % 5 ? [] : own[0]));
    for (const message of messages) if (random() < 0.005) message.lateral = null;
    for (const run of runs) await run.feed(messages);
  }
  expect(new Set(runs[0].events.map(({ type }) => type))).toEqual(new Set(["bound", "alert", "limit-passed"]));
  expect(runs[0].events).toEqual(runs[1].events);
});
