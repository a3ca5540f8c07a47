import { describe, expect, it } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { modelSettingsOf } from "../../dist/config/model.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { Removals } from "../../dist/service/removals.js";
import { START } from "../support/fleet.js";
import { expectLawHolds, SETTINGS } from "../support/histories.js";
import { codesOf, runLive, wandering } from "../support/roads.js";
import { useScratch } from "../support/scratch.js";
import { testPipeline } from "../support/state.mjs";

const scratch = useScratch();

it("the service is never more lenient than analyze, through restarts, crashes, reloads and rollouts", async () => {
  const pairs = [];
  for (let seed = 1; seed <= 15; seed++) pairs.push(...(await expectLawHolds(seed, scratch.write)));
  // A service that is never within would obey the law too.
  const count = (verdict, side) => pairs.filter((pair) => pair[side] === verdict).length;
  expect(count("within", "live")).toBeGreaterThan(0.6 * count("within", "recorded"));
  expect(pairs.length - count("within", "recorded")).toBeGreaterThan(10);
});

describe("an exclusion", () => {
  const stretch = (from, to) => [
    { vehicle: "v", from: START / 1000 + from - 0.1, to: START / 1000 + to - 0.1, why: "no base" },
  ];
  const during = (rows, from, to, change) =>
    rows.map((row, i) => (i >= 5 * from && i < 5 * to ? { ...row, error: change(row.error, i) } : row));
  const random = seededRandom(1);
  const road = wandering(1, 120);
  const noisy = during(road, 600, 1800, (error, i) => (i % 2 ? 10 + 10 * random() : error));

  /** The vehicle's result after each list of exclusions, the first of which is in force as the rows come. */
  async function results(rows, first, ...later) {
    const run = testPipeline({ ...SETTINGS, exclude: first, refitEvery: "10h" });
    await run.feed(rows);
    const all = [];
    for (const exclude of [first, ...later]) {
      await run.pipeline.changeSettings(modelSettingsOf(loadConfig({ ...SETTINGS, exclude }, {})));
      await run.pipeline.judgeAfresh();
      await run.pipeline.drain();
      all.push(JSON.parse([...run.state.verdicts.latest.values()][0].text));
    }
    return all;
  }
  const verdictOf = ({ levels }) => levels[0].verdict;

  it.each([
    ["quiet driving", road],
    ["one large error", during(road, 900, 905, () => 30)],
    ["so many that they crowd out all others", noisy],
  ])("of %s, added late, does what it would have done in time; taken back, it leaves no trace", async (_, rows) => {
    const [before, masked, after] = await results(rows, [], stretch(600, 1800), []);
    const [inTime] = await results(rows, stretch(600, 1800));
    expect([verdictOf(masked), verdictOf(inTime)]).toEqual(["within", "within"]);
    expect(masked).toMatchObject({ samples: 30_000, largest: inTime.largest, account: inTime.account });
    expect(masked.levels[0].upper / inTime.levels[0].upper).toBeGreaterThan(0.9);
    expect({ ...after, selfCheck: [] }).toEqual({ ...before, selfCheck: [] });
  });

  it("added late, leaves the percentiles unknown if its samples could have moved them", async () => {
    const [before, short, long] = await results(noisy, [], stretch(3000, 3005), stretch(600, 1800));
    expect(before.percentiles.p99).toBeGreaterThan(10);
    expect([short.percentiles.p99, long.percentiles]).toEqual([expect.closeTo(before.percentiles.p99, -1), null]);
  });

  it.each([1800, 1805, 5000])(
    "does not hide an error over the limit at %d s, which the excluded ones crowded out",
    async (at) => {
      const [, masked] = await results(
        during(noisy, at, at + 1, () => 3.1),
        [],
        stretch(600, 1800),
      );
      expect([masked.levels[0].conditions.current, masked.largest]).toEqual([false, 3.1]);
      // One that follows them with no break is known only as the smallest of their pass.
      expect(masked.worst[0].stamp).toBe(at === 1800 ? null : START / 1000 + at);
    },
  );

  it("does not take the part of an excursion that lies outside it", async () => {
    const rows = during(road, 890, 910, (_, i) => 30 - Math.abs(i - 4500) / 10);
    const [, masked] = await results(rows, [], stretch(600, 905));
    expect([verdictOf(masked), masked.largest, masked.worst[0].error]).toEqual(["exceeded", 27.5, 27.5]);
  });

  it("that was in force as its samples came, and is narrowed or taken back, gives back their errors and says why", async () => {
    const all = await results(
      during(road, 900, 905, () => 30),
      stretch(600, 1000),
      stretch(850, 950),
      stretch(600, 850),
      [],
    );
    expect(all.map(verdictOf)).toEqual(["within", "within", "exceeded", "exceeded"]);
    expect(all.map(({ largest }) => largest === 30)).toEqual([false, false, true, true]);
    expect(all.slice(1).map(codesOf)).toEqual(Array(3).fill(expect.arrayContaining(["evidence-partial"])));
    expect(all[3].account).toMatchObject({
      unmeasuredSeconds: expect.closeTo(400, 0),
      excludedSeconds: expect.closeTo(0, 0),
    });
  });

  it("of an outage excuses it, until it is taken back", async () => {
    const all = await results(
      during(road, 600, 1200, () => null),
      [],
      stretch(590, 1210),
      [],
    );
    expect(all.map(verdictOf)).toEqual(["unknown", "within", "unknown"]);
  });
});

it("a pass outlives the window of its release, for the vehicle and for the pool", async () => {
  const on = (release, minute, minutes, vehicle = "v") =>
    wandering(minute, minutes, { vehicle, start: START + 60_000 * minute }).map((row) => ({ ...row, release }));
  const left = [...on("1", 0, 10).map((row, i) => (i === 900 ? { ...row, error: 30 } : row)), ...on("2", 10, 70)];
  const others = ["a", "b"].flatMap((vehicle) => on("1", 0, 80, vehicle));
  const settings = { ...SETTINGS, window: "1h" };
  const { events } = await runLive([...left, ...others], settings);
  const pool = events.findLast(({ vehicle, release }) => vehicle === null && release === "1");
  expect([pool.levels[0].verdict, codesOf(pool)]).toEqual(["unknown", ["limit-passed"]]);
  const back = await runLive([...left, ...on("1", 80, 30)], settings);
  expect(back.events.findLast(({ release }) => release === "1")).toMatchObject({
    largest: 30,
    samples: 9000,
    levels: [{ verdict: "exceeded" }],
  });
});

it("an outage that was excused outlives the window of its release, and counts again if that is taken back", async () => {
  const on = (release, minute, minutes) =>
    wandering(minute, minutes, { start: START + 60_000 * minute }).map((row) => ({ ...row, release }));
  const settings = { ...SETTINGS, window: "1h" };
  const run = testPipeline(settings);
  const shownUnder = async (exclude) => {
    await run.pipeline.changeSettings(modelSettingsOf(loadConfig({ ...settings, exclude }, {})));
    await run.pipeline.judgeAfresh();
    await run.pipeline.drain();
    return run.events.findLast(({ type, release }) => type === "bound" && release === "1");
  };
  const excused = [{ vehicle: "v", from: START / 1000 + 290, to: START / 1000 + 910, why: "no base" }];
  await run.feed(on("1", 0, 20).map((row, i) => (i >= 1500 && i < 4500 ? { ...row, error: null } : row)));
  await shownUnder(excused);
  await run.feed([...on("2", 20, 70), ...on("1", 90, 50)]);
  expect((await shownUnder(excused)).levels[0].verdict).toBe("within");
  expect(await shownUnder([])).toMatchObject({
    account: { unmeasuredSeconds: expect.closeTo(600, 0), longestOutage: { seconds: expect.closeTo(600, 0) } },
    levels: [{ verdict: "unknown" }],
  });
});

it("a vehicle has a result before it falls quiet", async () => {
  const run = testPipeline(SETTINGS);
  await run.feed(wandering(1, 1).slice(0, 1));
  await run.pipeline.send(run.pipeline.quiet.take(Date.now()));
  expect(run.events).toMatchObject([{ vehicle: "v", samples: 1, levels: [{ verdict: "unknown" }] }]);
});

it("a vehicle that has been parked for a day loses its within when its peers show a heavier tail", async () => {
  const run = testPipeline({ ...SETTINGS, limit: 1 });
  const shown = () => run.events.filter(({ vehicle, type }) => vehicle === "parked" && type === "bound");
  let now = Date.now() + 86_400_000;
  const settle = async () => {
    for (let tick = 0; tick < 4; tick++, now += 3000) {
      await run.pipeline.send(run.pipeline.quiet.take(now));
      await run.pipeline.drain();
    }
  };
  const peers = ["a", "b", "c", "d", "e"];
  await run.feed(["parked", ...peers].flatMap((vehicle, i) => wandering(i + 1, 60, { vehicle })));
  await settle();
  const before = shown().at(-1);
  expect(before).toMatchObject({ peers: { vehicles: 5 }, levels: [{ verdict: "within" }] });

  const withSpikes = (row, i) => (i % 3000 === 1500 ? { ...row, error: 0.3 + i / 30_000 } : row);
  const start = START + 3_600_000;
  await run.feed(peers.flatMap((vehicle, i) => wandering(i + 11, 60, { vehicle, start }).map(withSpikes)));
  await settle();
  expect(shown().at(-1).levels[0].verdict).not.toBe("within");
  expect(shown().at(-1).id).not.toBe(before.id);

  const count = run.events.length;
  await settle();
  expect(run.events).toHaveLength(count);
});

it("long silence removes a healthy vehicle, but erases no pass of a limit", async () => {
  const run = testPipeline({ ...SETTINGS, window: "30min" });
  const spiked = (rows) => rows.map((row, i) => (i === 900 ? { ...row, error: 3.1 } : row));
  const on = (release, rows) => rows.map((row) => ({ ...row, release }));
  await run.feed([
    ...wandering(1, 60, { vehicle: "healthy" }),
    ...spiked(wandering(2, 60, { vehicle: "passed" })),
    ...on("1", spiked(wandering(3, 10, { vehicle: "upgraded" }))),
    ...on("2", wandering(4, 20, { vehicle: "upgraded", start: START + 600_000 })),
  ]);
  await run.pipeline.finish();
  const instance = { config: loadConfig({}, {}), counters: { retiredVehicles: 0 }, log: { info() {} } };
  await new Removals(0, run.pipeline, instance).retireSilent(Date.now() + 91 * 86_400_000);
  expect(Array.from(run.state.windows.values(), ({ vehicle, release }) => [vehicle, release])).toEqual([
    ["passed", null],
    ["upgraded", "1"],
  ]);
  // The pass has left the window, and so is no alarm, but it counts for the whole period.
  expect(run.events.findLast(({ vehicle }) => vehicle === "passed").levels[0].verdict).toBe("unknown");
});
