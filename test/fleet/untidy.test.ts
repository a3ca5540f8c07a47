import { describe, expect, it } from "vitest";
import { seededRandom } from "../../src/estimators/numerics/random.js";
import { combine, drift, TAILS } from "../../validation/corpus.mjs";
import { drive, START } from "../support/fleet.js";
import { testPipeline } from "../support/state.mjs";

const CLEAN = drive(
  combine(drift(10), TAILS.rayleigh)
    .draw(12_000, seededRandom(1))
    .map((error) => error / 20),
);
const DAY = 86_400_000;
const shifted = (by) => CLEAN.map((message, i) => ({ ...message, time: message.time + by(i) }));

async function outcome(messages, settings) {
  const run = testPipeline({ period: "100h", limit: 5, window: "1h", ...settings });
  await run.feed(messages);
  await run.pipeline.finish();
  const { samples, status, reasons, model, levels } = run.events.findLast(({ type }) => type === "bound");
  return {
    result: { samples, status, model, levels },
    codes: reasons.map(({ code }) => code),
    counters: run.state.counters,
    events: run.events,
  };
}

describe("gives the clean drive's bound, and is counted", async () => {
  const clean = await outcome(CLEAN);
  const seconds = Array.from({ length: 600 }, (_, i) => CLEAN.slice(20 * i, 20 * i + 20));
  it.each([
    [
      "every tenth sample twice",
      CLEAN.flatMap((message, i) => (i % 10 === 0 ? [message, message] : [message])),
      { duplicates: 1200 },
    ],
    ["a batch of 1,000 sent again", [...CLEAN.slice(0, 5000), ...CLEAN.slice(4000)], { duplicates: 1000 }],
    ["neighbours swapped", CLEAN.map((_, i) => CLEAN[i ^ 1]), { reordered: 6000 }],
    ["whole seconds swapped", seconds.flatMap((_, i) => seconds[i ^ 1]), { reordered: 6000 }],
    ["one fix nine years ahead", shifted((i) => (i === 7000 ? 9 * 365 * DAY : 0)), { clockJumps: 1 }],
    ["a clock that jumps back an hour", shifted((i) => (i < 7000 ? 0 : -DAY / 24)), { clockJumps: 1 }],
    ["a GPS rollover of 1,024 weeks", shifted((i) => (i < 7000 ? 0 : -1024 * 7 * DAY)), { clockJumps: 1 }],
    [
      "seconds of the week that wrap",
      CLEAN.map(({ vehicle, error }, i) => ({ vehicle, error, tow_s: (604_500 + i / 20) % 604_800 })),
      { clockJumps: 1 },
    ],
    ["yesterday's backlog after today's first minute", shifted((i) => (i < 1200 ? DAY : 0)), { clockJumps: 1 }],
    ["seconds from zero", CLEAN.map((message, i) => ({ ...message, time: i / 20 })), { clockJumps: 0 }],
    [
      "invalid samples between",
      CLEAN.flatMap((message, i) => (i % 3 === 0 ? [message, { ...message, error: null }] : [message])),
      { invalid: 4000 },
    ],
  ])("%s", async (_, messages, counts) => {
    const { result, counters, events } = await outcome(messages);
    expect(result).toEqual(clean.result);
    expect(counters).toMatchObject(counts);
    expect(events.filter(({ trigger }) => trigger === "periodic").length).toBeGreaterThanOrEqual(9);
  });
});

it("a sample too late to be put in order still counts", async () => {
  const { result } = await outcome([...CLEAN, { vehicle: "v", time: START + 25, error: 9 }]);
  expect([result.samples, result.levels[0].verdict]).toEqual([12_001, "exceeded"]);
});

it("equal errors in one tick of a coarse clock are no duplicates", async () => {
  const coarse = CLEAN.map(({ time, error }, i) => ({
    vehicle: "v",
    time: 1000 * Math.floor(time / 1000),
    error: i < 20 ? error : Math.round(100 * error) / 100,
  }));
  const { result } = await outcome(coarse);
  expect(result.samples).toBe(12_000);
  expect(result.levels[0].periodSamples / 7_200_000).toBeCloseTo(1, 2);
});

it.each([
  [
    "mostly invalid values",
    CLEAN.map((message, i) => (i % 3 === 0 ? message : { ...message, error: null })),
    "mostly-invalid",
  ],
  [
    "only invalid values of late",
    CLEAN.map((message, i) => (i < 10_000 ? message : { ...message, error: null })),
    "mostly-invalid",
  ],
  ["a stuck value of late", CLEAN.map((message, i) => (i < 9000 ? message : { ...message, error: 0.01 })), "stuck"],
  [
    "a spreadsheet's days",
    CLEAN.map((message) => ({ ...message, time: 25_569 + message.time / DAY })),
    "time-unit-unknown",
  ],
  ["a counter of unknown unit", CLEAN.map((message, i) => ({ ...message, time: 50 * i })), "time-unit-unknown"],
])("a vehicle with %s is not within", async (_, messages, code) => {
  const { result, codes } = await outcome(messages, { limit: 1000 });
  expect(codes).toContain(code);
  expect(result.levels[0].verdict).toBe("unknown");
});
