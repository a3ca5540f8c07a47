import { createHash } from "node:crypto";
import fc from "fast-check";
import { NEVER } from "rxjs";
import { describe, expect, it } from "vitest";
import { drive, fixedEstimate, rayleigh, START } from "../support/fleet.js";
import { testPipeline } from "../support/state.mjs";

const SETTINGS = { period: "1h", limit: 0.22, window: "2000samples", topK: 40, refitEvery: "500samples" };
const fleet = ["a", "b"].map((vehicle, i) =>
  drive(rayleigh(4000, i), { vehicle }).map((message, at) => ({ ...message, context: `c${(at >> 8) % 3}` })),
);
const messages = fleet[0].flatMap((_, i) => fleet.map((vehicle) => vehicle[i]));
const quickFit = { fit: ({ summary }) => [fixedEstimate(Math.max(...summary.top.values))] };

async function restored(checkpoints, settings = SETTINGS, options = quickFit) {
  const next = testPipeline(settings, options);
  for (const { bytes } of checkpoints) next.apply(bytes);
  await next.resume();
  await next.pipeline.drain();
  return next;
}

async function checkpointOf(settings = SETTINGS, input = messages) {
  const first = testPipeline(settings, quickFit);
  await first.feed(input);
  return { ...first, checkpoint: first.capture() };
}

it("a run that is stored and restored at any points gives the state and events of one that is not", async () => {
  const whole = await checkpointOf();
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(fc.nat(messages.length), fc.boolean()), { maxLength: 12 }), async (cuts) => {
      const [checkpoints, events] = [[], []];
      let [run, from] = [testPipeline(SETTINGS, quickFit), 0];
      for (const [to, restarts] of [...cuts.sort((a, b) => a[0] - b[0]), [messages.length, true]]) {
        await run.feed(messages.slice(from, to));
        from = to;
        checkpoints.push(run.capture());
        events.push(...run.events.splice(0));
        if (restarts) run = await restored(checkpoints);
      }
      expect(run.vehicleStates()).toEqual(whole.vehicleStates());
      expect(events).toEqual(whole.events);
    }),
    { numRuns: 30 },
  );
});

it("a refit that is under way at a checkpoint is done by whoever restores it", async () => {
  const stalled = testPipeline(SETTINGS, { fit: () => NEVER, holdsFleet: false });
  await stalled.feed(fleet[0].slice(0, 520).map((message) => ({ ...message, error: 0.1 })));
  const next = await restored([stalled.capture()]);
  expect([stalled.events.length, next.events[0].trigger]).toEqual([0, "periodic"]);
});

it("checkpoints hold changes, and a restore never has to read more than a few snapshots' worth", async () => {
  const run = testPipeline({ refitEvery: "100h" }, quickFit);
  const errors = rayleigh(400_000, 1);
  const sizes = [];
  for (let at = 0; at < errors.length; at += 200) {
    await run.feed(drive(errors.subarray(at, at + 200), { start: START + 50 * at }));
    const { bytes, index } = run.capture();
    if (index === 0) sizes.length = 0;
    sizes.push(bytes.length);
    expect(sizes.reduce((total, size) => total + size)).toBeLessThan(Math.max(4 * sizes[0], 400_000));
  }
  const [snapshot, ...changes] = sizes;
  expect(changes.sort((a, b) => a - b)[changes.length >> 1]).toBeLessThan(snapshot / 5);
});

describe("damage", () => {
  it("to any byte is refused", async () => {
    const { bytes } = (await checkpointOf()).checkpoint;
    fc.assert(
      fc.property(fc.oneof(fc.nat(30), fc.nat(bytes.length - 1)), (at) => {
        const damaged = Buffer.from(bytes);
        damaged[at] ^= 0x10;
        expect(() => testPipeline(SETTINGS).apply(damaged)).toThrow(/stored state is damaged/);
      }),
    );
  });

  it("by a missing checkpoint is refused, unless a snapshot follows", async () => {
    const run = await checkpointOf();
    const [second, third] = [run.capture(), run.capture()];
    await expect(restored([run.checkpoint, third])).rejects.toThrow(/checkpoint 3 does not follow/);
    await expect(restored([second, third])).rejects.toThrow(/damaged/);
    expect((await restored([third, run.checkpoint, second])).vehicleStates()).toEqual(run.vehicleStates());
  });

  it("is not what a newer format is called", async () => {
    const bytes = Buffer.from((await checkpointOf()).checkpoint.bytes);
    bytes.writeUInt16LE(99, 4);
    createHash("sha256")
      .update(bytes.subarray(0, -32))
      .digest()
      .copy(bytes, bytes.length - 32);
    expect(() => testPipeline(SETTINGS).apply(bytes)).toThrow(/format 99.*newer release/);
  });
});

describe("new settings", () => {
  it.each([
    [{ window: "1h" }, "--window 2000samples"],
    [{ blockSize: 10 }, "no --block-size"],
    [{ sign: "negative" }, "--sign magnitude"],
  ])("%j do not fit, and the error says what would", async (change, advice) => {
    await expect(restored([(await checkpointOf()).checkpoint], { ...SETTINGS, ...change })).rejects.toThrow(advice);
  });

  it("for fewer axes drop those axes, and keep the rest", async () => {
    const offsets = fleet[0].map(({ error, ...rest }) => ({ ...rest, lateral: error, longitudinal: error / 2 }));
    const { events, state } = await restored([(await checkpointOf(SETTINGS, offsets)).checkpoint], {
      ...SETTINGS,
      axis: "horizontal,lateral",
    });
    const own = events.filter(({ type, vehicle, trigger }) => type === "bound" && vehicle && trigger === "settings");
    expect(own.map(({ axis, samples }) => [axis, samples])).toEqual([
      ["horizontal", 2000],
      ["lateral", 2000],
    ]);
    expect([...state.verdicts.records.keys(), ...events.map(({ axis }) => axis)].join()).not.toMatch("longitudinal");
  });

  it("for limits, periods and method keep the windows, and judge them at once", async () => {
    const { checkpoint } = await checkpointOf({ ...SETTINGS, limit: 5 });
    const { events } = await restored(
      [checkpoint],
      { ...SETTINGS, limit: 0.01, period: "9h", method: "gev", topK: undefined },
      {},
    );
    expect(events.find(({ trigger }) => trigger === "settings")).toMatchObject({
      samples: 2000,
      method: "gev",
      levels: [{ period: "9h", verdict: "exceeded" }],
    });
  });

  it("for a larger k claim only the old k until the window has turned over", async () => {
    const next = await restored([(await checkpointOf(SETTINGS, fleet[0])).checkpoint], { ...SETTINGS, topK: 100 });
    const top = () => next.state.windows.get("a").streams[0].window.summary().top.values;
    expect(top()).toHaveLength(40);
    const later = rayleigh(2600, 9);
    await next.feed(drive(later, { vehicle: "a", start: START + 200_000 }));
    const { samples } = next.state.windows.get("a").streams[0].window.summary();
    const seen = next.state.windows.get("a").streams[0].window.position - 4000;
    expect([...top().sort()]).toEqual([
      ...later
        .slice(seen - samples, seen)
        .sort()
        .subarray(-100),
    ]);
  });
});
