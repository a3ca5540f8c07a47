import { expect, it } from "vitest";
import { NormalizingWriter, respell } from "../../dist/migrations/old-names.js";
import { ruleApplies } from "../../dist/model/limits.js";
import { SampleBatch } from "../../dist/model/sample-batch.js";
import { persistStores } from "../../dist/service/checkpointer.js";
import { ArchiveReader } from "../../dist/state/archive.js";
import { atOnce } from "../../dist/state/steps.js";
import { decode } from "../support/decode.js";
import { testPipeline } from "../support/state.mjs";

const [COMPOSED, APART] = ["Z\u00fcrich", "Zu\u0308rich"];

it("a message's names come in one form", () => {
  expect(decode({ vehicle: APART, context: APART, error: 1 }).samples).toMatchObject([
    { vehicle: COMPOSED, context: COMPOSED },
  ]);
});

it.each([
  [COMPOSED, APART],
  [APART, COMPOSED],
])("a rule holds for either form", (ruled, name) => {
  const stream = { axis: "horizontal", vehicle: name, context: name };
  for (const rule of [{ context: ruled }, { vehicle: `${ruled}*` }])
    expect(ruleApplies({ axis: "horizontal", ...rule }, stream)).toBe(true);
});

/** The state that a migration makes of stores which hold these names, each as a vehicle and as its context. */
async function migrated(names) {
  const [old, next] = [0, 1].map(() => testPipeline({ limit: 1, period: "1000samples" }));
  const batch = new SampleBatch();
  for (const [time, name] of names.entries())
    batch.push({ vehicle: name, context: name, time, timeSource: 0, axes: ["horizontal"], errors: [5 + time] });
  await old.pipeline.send([batch]);
  await old.pipeline.finish();
  const writer = new NormalizingWriter(old.state);
  atOnce(persistStores(writer, true, old.state));
  atOnce(persistStores(new ArchiveReader(Buffer.concat(writer.parts())), true, next.state));
  return next;
}

it("a vehicle and a context that old state holds in the other form go on with their evidence", async () => {
  const { feed, pipeline, events, state } = await migrated([APART]);
  await feed([{ vehicle: COMPOSED, context: COMPOSED, time: 1, error: 0.1 }]);
  await pipeline.finish();
  expect([...state.order.keys()]).toEqual([COMPOSED]);
  expect(events).toMatchObject([
    { type: "bound", vehicle: COMPOSED, samples: 2, largest: 5 },
    { type: "bound", context: COMPOSED, samples: 2, largest: 5 },
  ]);
});

it("old state that holds both forms loses neither", async () => {
  const { state } = await migrated([APART, COMPOSED]);
  expect([APART, COMPOSED].map((name) => state.windows.get(name).streams[0].window.largest)).toEqual([5, 6]);
});

it("a journal of format 3 is replayed under the spelling of its stores", async () => {
  const { state } = await migrated([APART, COMPOSED]);
  state.order.delete(COMPOSED);
  const batch = new SampleBatch();
  batch.append(COMPOSED, COMPOSED);
  respell(batch, state.order);
  expect([batch.sources.at(0), batch.contexts.at(0)]).toEqual([APART, APART]);
});
