import { describe, expect, it } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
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
    ["the whole drive sent twice", [...CLEAN, ...CLEAN], { duplicates: 12_000 }],
    [
      "an old stretch of 5,000 sent again",
      [...CLEAN.slice(0, 9000), ...CLEAN.slice(777, 5777), ...CLEAN.slice(9000)],
      { duplicates: 5000 },
    ],
    [
      "an old stretch of 20 sent again",
      [...CLEAN.slice(0, 9000), ...CLEAN.slice(300, 320), ...CLEAN.slice(9000)],
      { duplicates: 20 },
    ],
    [
      "an old stretch sent again among new samples",
      CLEAN.flatMap((message, i) => (i < 6000 ? [message] : [message, CLEAN[i - 6000]])),
      { duplicates: 6000 },
    ],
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

it("a whole log that is uploaded after a drive with an outage adds just what was missing", async () => {
  const { result } = await outcome([...CLEAN.slice(0, 3000), ...CLEAN.slice(5000), ...CLEAN]);
  expect(result.samples).toBe(12_000);
});

it("a long drive that is resent after a restore counts once, and a new large error in it is not lost", async () => {
  const long = drive(combine(drift(10), TAILS.rayleigh).draw(150_000, seededRandom(2)));
  const [first, second] = [0, 1].map(() => testPipeline({ refitEvery: "100h" }));
  await first.feed(long);
  second.apply(first.capture().bytes);
  await second.feed(long.slice(10_000, 140_000).toSpliced(50_000, 0, { ...long[60_000], error: 99 }));
  await second.pipeline.finish();
  expect(second.events.at(-1)).toMatchObject({ samples: 150_001, largest: 99 });
});

describe("driving time", () => {
  const beats = (from, count, step) =>
    Array.from({ length: count }, (_, i) => ({ vehicle: "v", time: from + step * i, error: 0.01 + i / 1e6 }));
  const secondsOf = async (messages, settings) => (await outcome(messages, settings)).events.at(-1).drivingSeconds;

  it.each([1000, 5000, 60_000])(
    "gives no credit for heartbeats every %d ms, before a drive or after it",
    async (step) => {
      // Each counts as one sample of 50 ms, and the first two of a run cannot yet be told from dropouts.
      for (const messages of [
        [...beats(START - 200 * step, 200, step), ...CLEAN],
        [...CLEAN, ...beats(START + 600_000, 200, step)],
      ])
        expect(Math.abs((await secondsOf(messages)) - 610)).toBeLessThan(11);
    },
  );

  it("comes from stamps to the minute, or from --rate beside them", async () => {
    const coarse = CLEAN.map((message) => ({ ...message, time: message.time - (message.time % 60_000) }));
    expect(await secondsOf(coarse)).toBeCloseTo(540, 0);
    expect(await secondsOf(coarse, { rate: 20 })).toBeCloseTo(600, 0);
  });

  it.each([
    ["microseconds since boot that look like epoch seconds", (i) => ({ time: 1.5e9 + 50_000 * i })],
    ["milliseconds since boot that look like the year 2004", (i) => ({ time: 1.1e9 + 50 * i })],
    ["seconds that are called nanoseconds", (i) => ({ time_ns: i / 20 })],
  ])("is not taken from %s", async (_, timeOf) => {
    expect((await outcome(CLEAN.map(({ vehicle, error }, i) => ({ vehicle, error, ...timeOf(i) })))).codes).toContain(
      "time-unit-unknown",
    );
  });
});

describe("evidence that is missing", () => {
  const offsets = (lateralOf) =>
    CLEAN.map(({ vehicle, time, error }, i) => ({ vehicle, time, longitudinal: error, lateral: lateralOf(i) }));
  const codesByAxis = async (messages) => {
    const finals = (await outcome(messages)).events.filter(
      ({ type, trigger }) => type === "bound" && trigger === "final",
    );
    return finals.map(({ reasons }) => reasons.some(({ code }) => code === "stuck"));
  };

  it("one stuck axis is noticed, on it and on the horizontal error, also once it moves again", async () => {
    expect(await codesByAxis(offsets(() => 0.02))).toEqual([true, true, false]);
    expect(await codesByAxis(offsets((i) => (i < 8000 ? 0 : CLEAN[i - 8000].error)))).toEqual([true, true, false]);
  });

  it("a third of the samples is too much", async () => {
    expect(
      (await outcome(CLEAN.map((message, i) => (i % 3 === 0 ? { ...message, error: null } : message)))).codes,
    ).toContain("often-invalid");
  });

  it("half a sample still counts where it is large", async () => {
    const messages = offsets((i) => CLEAN.at(-i).error).with(5000, {
      vehicle: "v",
      time: CLEAN[5000].time,
      lateral: -7,
      longitudinal: null,
    });
    expect(
      (await outcome(messages)).events.find(({ type, verdict }) => type === "alert" && verdict === "exceeded"),
    ).toMatchObject({ axis: "horizontal", largest: 7 });
  });
});
