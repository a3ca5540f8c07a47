import { expect, it } from "vitest";
import { RecordDecoder } from "../../dist/ingest/kafka-records.js";
import { Counters } from "../../dist/model/counters.js";
import { TimeSource } from "../../dist/model/sample.js";
import { decodeOptions } from "../support/decode.js";
import { START } from "../support/fleet.js";
import { testPipeline } from "../support/state.mjs";

const SETTINGS = { axis: "horizontal,heading" };

/** One owner of a partition. `read` gives each sample's errors and time source, and each dead letter's code. */
function owner(settings = SETTINGS, decoder = new RecordDecoder(decodeOptions(SETTINGS), new Counters())) {
  const run = testPipeline(settings);
  const read = async (...messages) => {
    const records = messages.map((message) => ({ key: Buffer.from("v"), value: Buffer.from(JSON.stringify(message)) }));
    const origin = { topic: "t", partition: 0, memory: run.checkpointer.decoderMemory };
    const samples = [];
    const letters = await decoder.decode(records, origin, undefined, async ({ length, errors, timeSource }) => {
      for (let i = 0; i < length; i++)
        samples.push([errors.horizontal[i], errors.heading?.[i] ?? Number.NaN, timeSource[i]]);
    });
    return { samples, codes: letters.map(({ headers }) => headers.code) };
  };
  return { ...run, read, decoder };
}

const pose = (second, x, y, rest = {}) => ({
  time: START + 1000 * second,
  truth: { x, y, ...rest },
  estimate: { x: x + 0.5, y, ...rest },
});
const lost = (second) => ({ ...pose(second, 5, 5), truth: { x: 0, y: 0 } });
const tiny = (second) => ({ ...pose(second, 11, 48), estimate: { x: 11.00001, y: 48 } });
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

it.each([
  ["a truth that is lost", [pose(0, 5, 5), lost(1), lost(2)]],
  ["x and y that are degrees", times(12, tiny)],
  ["headings that never show their unit", times(63, (i) => pose(10 * i, 5, 5, { heading: 1 }))],
  ["half a position", [pose(0, 5, 5), { ...pose(1, 5, 5), estimate: { x: 9, y: null } }]],
  ["damage", [pose(0, 5, 5), "garbage", pose(20, 5, 5), pose(21, 5, 5)]],
])("reads %s alike with a restart after every record", async (_, messages) => {
  const [steady, checkpoints] = [owner(), []];
  const results = { steady: [], restarted: [], forgetful: [] };
  for (const message of messages) {
    const next = owner();
    for (const bytes of checkpoints) next.apply(bytes);
    await next.resume();
    results.steady.push(await steady.read(message));
    results.restarted.push(await next.read(message));
    results.forgetful.push(await owner().read(message));
    checkpoints.push(next.capture().bytes);
  }
  expect(results.restarted).toEqual(results.steady);
  expect(results.forgetful).not.toEqual(results.steady);
});

it("keeps partitions that share a decoder apart", async () => {
  const first = owner();
  await first.read(pose(0, 5, 5), "garbage");
  // A vehicle that starts at 0,0 with its estimate close by is really there.
  const { samples } = await owner(SETTINGS, first.decoder).read(lost(1));
  expect(samples).toEqual([[expect.closeTo(Math.hypot(5.5, 5)), Number.NaN, TimeSource.epoch]]);
});

it("stores only the vehicles that have changed, and nothing for plain errors", async () => {
  const { read, capture } = owner();
  capture();
  const idle = capture().bytes.length;
  await read(times(1000, (i) => ({ vehicle: `v${i}`, error: 1 })));
  expect(capture().bytes.length).toBe(idle);
  await read(times(1000, (i) => ({ vehicle: `v${i}`, ...pose(0, i, 5) })));
  expect(capture().bytes.length).toBeGreaterThan(idle + 1000);
  await read(pose(1, 5, 5));
  expect(capture().bytes.length).toBeLessThan(idle + 200);
});
