import { expect, it } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { modelSettingsOf } from "../../dist/config/model.js";
import { Counters } from "../../dist/model/counters.js";
import { ruleApplies } from "../../dist/model/limits.js";
import { SampleBatch } from "../../dist/model/sample-batch.js";
import { OrderStore } from "../../dist/ordering/order-store.js";
import { decode } from "../support/decode.js";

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

it("a vehicle and a context that stored state holds in the other form go on, and can be forgotten", () => {
  const store = new OrderStore(modelSettingsOf(loadConfig({}, {})), new Counters(), false);
  const seen = [];
  const emit = ({ vehicle, context, length }) => seen.push(...Array(length).fill([vehicle, context]));
  for (const [time, name] of [APART, COMPOSED].entries()) {
    const batch = new SampleBatch();
    batch.push({ vehicle: name, context: name, time, timeSource: 0, axes: ["horizontal"], errors: [1 + time] });
    store.accept(batch, emit);
  }
  store.flush(APART, emit);
  expect(seen).toEqual(Array(2).fill([APART, APART]));
  expect(store.sourcesOf(COMPOSED)).toEqual([APART]);
});
