import { Subject } from "rxjs";
import { describe, expect, it } from "vitest";
import { sourceId } from "../../dist/model/source.js";
import { simulateFleet } from "../../dist/simulation/fleet.js";
import { analyze, jsonLines, tailbound } from "../support/cli.mjs";
import { alertsIn, eventsOf, fixedEstimate, rayleigh, START } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";
import { testPipeline } from "../support/state.mjs";

const scratch = useScratch();
const SETTINGS = { period: "100h", limit: 1, margin: 0 };
const fit = ({ summary }) => [fixedEstimate(Math.max(0.5, ...summary.top.values))];
const open = (settings = {}, options = {}) => testPipeline({ ...SETTINGS, ...settings }, { fit, ...options });
const lines = (messages) => messages.map((message) => JSON.stringify(message)).join("\n");

/** A sample a second between two minutes. `spike` is the sample with an error of 5 m. */
const leg = (vehicle, release, from, to, { spike = -1, ...rest } = {}) =>
  Array.from(rayleigh(Math.round(60 * (to - from)), from + 1), (error, i) => ({
    vehicle,
    release,
    time: START + 60_000 * from + 1000 * i,
    error: i === spike ? 5 : error,
    ...rest,
  }));
const together = (...legs) => legs.flat().sort((a, b) => a.time - b.time);

/** Each stream that has a result, with its samples and verdict. */
const shown = ({ state }) =>
  Object.fromEntries(
    Array.from(state.verdicts.latest.values(), ({ text }) => {
      const { vehicle, context, release, samples, levels } = JSON.parse(text);
      return [`${vehicle ?? context ?? "fleet"} ${release}`, [samples, levels[0].verdict]];
    }),
  );
const changes = ({ events }, vehicle, release) =>
  alertsIn(events).flatMap((each) => (each.vehicle === vehicle && each.release === release ? each.verdict : []));

async function after(messages, settings = {}) {
  const run = open(settings);
  await run.feed(messages);
  await run.pipeline.finish();
  return run;
}

describe("a release that a vehicle has left", () => {
  const bad = leg("a", "4.1", 0, 20, { spike: 100 });

  it("is retired after ten minutes, and its alarm ends", async () => {
    const [release, old] = ["4.1", bad];
    expect(shown(await after([...old, ...leg("a", "4.10", 20, 29.9)]))[`a ${release}`]).toEqual([1200, "exceeded"]);
    const run = await after([...old, ...leg("a", "4.10", 20, 30.1)]);
    expect(shown(run)).toEqual({ "a 4.10": [606, "within"] });
    expect(run.events.filter(({ trigger }) => trigger === "retired")).toMatchObject([
      { type: "bound", vehicle: "a", release, samples: 1200, reasons: [{ code: "release-retired" }] },
      { type: "alert", previous: "exceeded", verdict: "unknown" },
    ]);
    expect(new Set(run.events.map(({ id }) => id)).size).toBe(run.events.length);
  });

  it("comes back on a rollback with its evidence and its alarm, but not for samples that are sent again", async () => {
    const upgraded = [...bad, ...leg("a", "4.10", 20, 40), ...bad.slice(-300)];
    expect(Object.keys(shown(await after(upgraded)))).toEqual(["a 4.10"]);
    const run = await after([...upgraded, ...leg("a", "4.1", 40, 55)]);
    expect(shown(run)).toEqual({ "a 4.1": [2100, "exceeded"] });
    expect(changes(run, "a", "4.1").slice(-3)).toEqual(["exceeded", "unknown", "exceeded"]);
  });

  it("is not one that runs as a shadow, even an hour behind", async () => {
    const shadow = leg("a", "next", 0, 30).map((message, i) => [
      message,
      leg("a", "now", 60 + i / 60, 60 + (i + 1) / 60)[0],
    ]);
    const run = await after(shadow.flat());
    expect(shown(run)).toEqual({ "a now": [1800, "within"], "a next": [1800, "within"] });
    expect(run.events.filter(({ trigger }) => trigger === "retired")).toEqual([]);
  });

  it("is not the present one while an older one's backlog comes, or while a shadow sends heartbeats", async () => {
    const present = leg("a", "4.10", 100, 110, { spike: 5 });
    const heartbeats = leg("a", "shadow", 110, 400).filter((_, i) => i % 5 === 0);
    for (const more of [bad, heartbeats])
      expect(shown(await after([...present, ...more]))["a 4.10"]).toEqual([600, "exceeded"]);
  });

  it("is not retired by a backlog after one old stamp of its own, or by repeats; nor kept by a stamp far ahead", async () => {
    const present = leg("a", "4.10", 100, 110, { spike: 5 });
    const stray = (minute) => leg("a", "4.10", minute, minute + 1).slice(0, 1);
    const later = leg("a", "5", 110, 115);
    for (const more of [
      [...stray(-5), ...bad],
      [...later, ...later, ...later],
    ])
      expect(shown(await after([...present, ...more]))["a 4.10"][1]).toBe("exceeded");
    expect(Object.keys(shown(await after([...present, ...stray(1e6), ...leg("a", "5", 110, 121)])))).toEqual(["a 5"]);
  });

  it("keeps the samples with no label that came before its first, and while it ran", async () => {
    const unlabelled = (messages) => messages.map(({ release: _, ...message }) => message);
    const late = bad.slice(900, 960);
    const rows = [
      ...unlabelled(bad.slice(0, 200)),
      ...bad.slice(200, 900),
      ...bad.slice(960),
      ...leg("a", "4.10", 20, 22),
    ];
    const run = await after([...rows, ...unlabelled([...leg("a", "4.10", 22, 25), ...late])]);
    expect(shown(run)).toEqual({ "a 4.1": [1200, "exceeded"], "a 4.10": [300, "within"] });
  });

  it("is told from the count of samples where they have no times", async () => {
    const untimed = [...bad, ...leg("a", "4.10", 20, 31)].map(({ time: _, ...message }) => message);
    expect(Object.keys(shown(await after(untimed, { rate: 1 })))).toEqual(["a 4.10"]);
  });

  it("stays in its pools until the last vehicle has left it", async () => {
    const context = "tunnel";
    const first = together(
      leg("a", "4.1", 0, 20, { spike: 100, context }),
      leg("a", "4.10", 20, 60),
      leg("b", "4.1", 0, 60),
    );
    expect(shown(await after(first))).toEqual({
      "a 4.10": [2400, "within"],
      "b 4.1": [3600, "within"],
      "fleet 4.1": [4800, "exceeded"],
      "tunnel 4.1": [1200, "exceeded"],
    });
    const run = await after([...first, ...leg("b", "4.10", 60, 80)]);
    expect(shown(run)).toEqual({
      "a 4.10": [2400, "within"],
      "b 4.10": [1200, "within"],
      "fleet 4.10": [3600, "within"],
    });
    expect(changes(run, null, "4.1").slice(-2)).toEqual(["unknown", "unknown"]);
  });

  it("leaves only a record of its errors once the vehicle has driven a window without it", async () => {
    const { state } = await after([...bad, ...leg("a", "4.10", 20, 51)], { window: "30min" });
    expect(state.windows.get(sourceId("a", "4.1")).streams[0].window).toMatchObject({ position: 0, largest: 5 });
    for (const store of [state.driving, state.fits]) expect([...store.keys()]).toEqual([sourceId("a", "4.10")]);
    expect([state.alarms.size, state.verdicts.ids().length]).toEqual([0, 1]);
  });

  it("is not brought back by a slow fit that ends after it was left", async () => {
    const slow = new Subject();
    let isFirst = true;
    const slowly = (job) => {
      const result = isFirst ? slow : fit(job);
      isFirst = false;
      return result;
    };
    const run = open({}, { fit: slowly, patienceMs: 0, holdsFleet: false });
    await run.feed([...leg("a", "4.1", 0, 5), ...leg("a", "4.10", 5, 20)]);
    slow.next(fixedEstimate(0.1));
    await run.pipeline.finish();
    expect(Object.keys(shown(run))).toEqual(["a 4.10"]);
    expect(run.events.find(({ trigger }) => trigger === "retired").samples).toBe(300);
  });
});

describe("a flood of releases", () => {
  const counted = (messages) => messages.map((message, i) => ({ ...message, release: `${message.vehicle}${i}` }));

  it("takes bounded room, alerts on its errors, and is never within", async () => {
    const vehicles = ["a", "b", "c", "d"];
    const legs = vehicles.map((vehicle) => counted(leg(vehicle, "", 0, 40, { spike: vehicle === "a" ? 300 : -1 })));
    const run = await after(together(...legs), { maxReleases: 10 });
    expect(run.state.counters.samples).toBe(4 * 2400);
    const expired = [...run.state.windows.values()].filter(({ isExpired }) => isExpired).length;
    expect(run.state.windows.size - expired).toBeLessThanOrEqual(10 + vehicles.length);
    expect(expired).toBeLessThanOrEqual(8 * vehicles.length + 1);
    expect(run.state.verdicts.ids().length).toBeLessThanOrEqual(10 + vehicles.length + 1);
    const verdicts = ["a", "b", "fleet"].map((name) => shown(run)[`${name} (other)`][1]);
    expect(verdicts).toEqual(["exceeded", "unknown", "exceeded"]);
  });

  it("keeps an alarm that may be of the release that runs now, and gives that release room", async () => {
    const flood = counted(leg("a", "", 0, 1));
    const ends = async (spike) =>
      Object.keys(shown(await after([...flood, ...leg("a", "5", 1, 30, { spike })]))).sort();
    expect([await ends(-1), await ends(60)]).toEqual([["a 5"], ["a (other)", "a 5"]]);
  });

  it("is refused by analyze", () => {
    const { status, stderr } = tailbound(["analyze", "-"], { input: lines(counted(leg("a", "", 0, 2))) });
    expect([status, stderr]).toEqual([2, expect.stringMatching(/over 64 releases/)]);
  });
});

it.each([true, false])(
  "restores and batches change no event of a rollout with a flood (whole fleet: %s)",
  async (holdsFleet) => {
    const messages = together(
      leg("a", "1", 0, 15, { spike: 50 }),
      leg("a", "2", 15, 30),
      leg("a", "1", 30, 70),
      leg("b", "1", 0, 20),
      leg("b", "", 20, 70).map((message, i) => ({ ...message, release: `build ${i >> 4}` })),
    );
    const settings = { window: "30min", peers: "none" };
    const whole = open(settings, { holdsFleet });
    await whole.feed(messages);
    const [checkpoints, events] = [[], []];
    let run: ReturnType<typeof open>;
    for (let from = 0; from < messages.length; from += 777) {
      run = open(settings, { holdsFleet });
      for (const { bytes } of checkpoints) run.apply(bytes);
      await run.resume();
      await run.feed(messages.slice(from, from + 777));
      // One checkpoint in four is a snapshot.
      if (checkpoints.length % 4 === 3) run.checkpointer.journal = null;
      checkpoints.push(run.capture());
      events.push(...run.events);
    }
    for (const vehicle of ["a", "b", null])
      expect(events.filter((each) => each.vehicle === vehicle)).toEqual(
        whole.events.filter((each) => each.vehicle === vehicle),
      );
    expect(run.vehicleStates()).toEqual(whole.vehicleStates());
    expect(events.filter(({ trigger }) => trigger === "retired").length).toBeGreaterThan(10);
  },
);

it("rules, exclusions, excursions and the cap on vehicles go by the vehicle's plain name", () => {
  const config = scratch.write(
    "rules.yaml",
    `period: 100h
limits: [{ vehicle: a, limit: 1 }]
exclude: [{ vehicle: a, from: "2026-03-02T00:00:00Z", to: "2026-03-02T00:00:09.5Z", why: no base }]`,
  );
  const input = lines(together(leg("a", "4.1", 0, 3, { spike: 100 }), leg("a", "4.10", 0, 3), leg("b", "4.1", 0, 3)));
  const { stdout, stderr } = tailbound(
    ["run", "--input", "-", "--port", "0", "--config", config, "--max-vehicles", "1"],
    { input },
  );
  const finals = jsonLines(stdout).filter(({ type, trigger }) => type === "bound" && trigger === "final");
  const own = {
    vehicle: "a",
    samples: 170,
    excluded: [{ vehicle: "a" }],
    worst: expect.arrayContaining([expect.objectContaining({ vehicle: "a" })]),
  };
  expect(finals).toMatchObject([
    { ...own, release: "4.1", levels: [{ verdict: "exceeded" }] },
    { ...own, release: "4.10", levels: [{ limit: 1 }] },
  ]);
  expect(jsonLines(stdout).find(({ type }) => type === "limit-passed").passed.vehicle).toBe("a");
  expect(stderr).toContain('\\"b\\" is past --max-vehicles');
});

it("each release of a fleet has the results that it has alone, peers and pools among them", async () => {
  const [old, next] = ["4.1", "4.10"].map((release, seed) => {
    const fleet = simulateFleet({ vehicles: 5, rate: 2, seed, start: START, degradeAfter: Infinity, release });
    return Array.from({ length: 3600 }, () => fleet.next().value.flat()).flat();
  });
  const results = (messages) => analyze(["-", "--axis", "horizontal"], { input: lines(messages) });
  const alone = results(next);
  expect(alone.some(({ peers }) => peers?.vehicles === 4)).toBe(true);
  expect(results([...old, ...next]).filter(({ release }) => release === "4.10")).toEqual(alone);
  const live = await eventsOf(together(old, next), { axis: "horizontal", refitEvery: "20min" });
  expect(Math.max(...live.map(({ peers }) => peers?.vehicles ?? 0))).toBe(4);
});

describe("analyze", () => {
  const run = (messages, ...flags) =>
    tailbound(["analyze", "-", "--period", "1min", ...flags], { input: lines(messages) });

  it("keeps a release that was left, in its results and its exit status", () => {
    const fixed = leg("a", "4.10", 20, 140);
    expect(run(fixed, "--limit", "1").status).toBe(0);
    const { status, stdout } = run([...leg("a", "4.1", 0, 20, { error: 5 }), ...fixed], "--limit", "1");
    expect([status, stdout]).toEqual([3, expect.stringMatching(/\na on 4\.10 .*A limit is passed: a on 4\.1,/s)]);
  });

  it("does not let one release meet a context's rule for another", () => {
    const config = scratch.write("tunnel.yaml", "limits: [{ context: tunnel, limit: 1 }]");
    const old = leg("a", "4.1", 0, 120, { context: "tunnel" });
    expect(run(old, "--config", config).status).toBe(0);
    const { status, stdout } = run([...old, ...leg("a", "4.10", 120, 140, { context: "town" })], "--config", config);
    expect([status, stdout]).toEqual([3, expect.stringContaining('has met no driving on the release "4.10"')]);
  });
});
