// Laws that any history must obey: the account closes, harm never helps, and what is harmless changes nothing.
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { analyze } from "../../dist/index.js";
import { START } from "../support/fleet.js";
import { runLive, wandering } from "../support/roads.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const STEP = 0.2;
const seeds = fc.noBias(fc.nat());
const between = (min, max) => fc.noBias(fc.integer({ min, max }));
const oneOf = (table) => fc.noBias(fc.constantFrom(...Object.keys(table)));
const check = (numRuns, ...parts) => fc.assert(fc.asyncProperty(...parts), { numRuns, endOnFailure: true });
const analyzed = (rows, settings) =>
  analyze(scratch.write("rows.jsonl", rows.map((row) => `${JSON.stringify(row)}\n`).join("")), {
    period: "10h",
    axis: "horizontal",
    ...settings,
  });

/** The ways in which a vehicle tells that it has gone so many metres, at a speed. */
const SOURCES = {
  speed: (_, speed) => ({ speed }),
  odometer: (metres) => ({ odometer: 7000 + metres }),
  positions: (metres) => ({ lat: 42 + metres / 111_195, lon: -83 }),
};

/** What may come between two stretches of driving: its speed, its rows, and the seconds of each kind that it should add. */
const EPISODES = {
  blank: { speed: 20, seconds: [1, 200], row: (row) => ({ ...row, error: null }), kinds: (s) => ({ unmeasured: s }) },
  frozen: {
    speed: 20,
    seconds: [30, 200],
    row: (row) => ({ ...row, error: 0.031 }),
    kinds: (s) => ({ unmeasured: s }),
  },
  "blank with a stuck stamp": {
    speed: 20,
    seconds: [5, 900],
    row: (row, k) => ({ ...row, error: null, time: row.time - 200 * k }),
    kinds: (s) => ({ unmeasured: s }),
  },
  "blank with no stamp": {
    speed: 20,
    seconds: [5, 900],
    row: (row) => ({ ...row, error: null, time: undefined }),
    kinds: (s) => ({ unmeasured: s }),
  },
  "blank with a stamp of zero": {
    speed: 20,
    seconds: [5, 900],
    row: (row) => ({ ...row, error: null, time: 0 }),
    kinds: (s) => ({ unmeasured: s }),
  },
  hole: { speed: 20, seconds: [1, 9], row: () => null, kinds: (s) => ({ unmeasured: s }) },
  outage: { speed: 20, seconds: [11, 590], row: () => null, kinds: (s) => ({ unmeasured: s }) },
  "long gap": { speed: 20, seconds: [610, 900], row: () => null, kinds: (s) => ({ off: s }) },
  standstill: {
    speed: 0,
    seconds: [150, 900],
    row: (row) => row,
    kinds: (s) => ({ measured: 120, standing: s - 120 }),
  },
  excluded: { speed: 20, seconds: [5, 200], row: (row) => row, kinds: (s) => ({ excluded: s }) },
};

/** Stretches of driving with episodes between, and the account that follows from how they were made. */
function history(seed, source, names, episodes = EPISODES, minutes = 3) {
  const random = seededRandom(seed);
  const road = { speed: 20, row: (row) => row, kinds: (s) => ({ measured: s }) };
  const made = { rows: [], exclude: [], kinds: { measured: 0, unmeasured: 0, standing: 0, excluded: 0, off: 0 } };
  let [step, metres] = [0, 0];
  for (const [i, name] of ["road", ...names.flatMap((each) => [each, "road"])].entries()) {
    const { speed, row, kinds, seconds: [least, most] = [60 * minutes, 60 * minutes] } = episodes[name] ?? road;
    const seconds = Math.round(least + random() * (most - least));
    const from = START / 1000 + STEP * (step - 0.5);
    if (name === "excluded") made.exclude.push({ vehicle: "v", from, to: from + seconds, why: "no base" });
    for (const [k, { error }] of wandering(seed + i, Math.ceil(seconds / 60))
      .slice(0, Math.round(seconds / STEP))
      .entries()) {
      metres += speed * STEP;
      const context = i % 4 < 2 ? "town" : "freeway";
      made.rows.push(
        row({ vehicle: "v", time: START + 200 * step++, error, context, ...SOURCES[source](metres, speed) }, k),
      );
    }
    for (const [kind, amount] of Object.entries(kinds(seconds))) made.kinds[kind] += amount;
  }
  return { ...made, rows: made.rows.filter(Boolean), span: STEP * step };
}

const KINDS = ["measured", "unmeasured", "standing", "excluded", "off"];
const secondsIn = ({ account }) => KINDS.map((kind) => account[`${kind}Seconds`]);
const total = (values) => values.reduce((sum, value) => sum + value, 0);
const episodeLists = fc.array(oneOf(EPISODES), { minLength: 2, maxLength: 6 });

describe("the account closes", () => {
  it("in time: each kind is what was put in, for the vehicle and over its contexts, live and in analyze", () =>
    check(15, seeds, oneOf(SOURCES), episodeLists, async (seed, source, names) => {
      const { rows, exclude, kinds, span } = history(seed, source, names);
      const { last } = await runLive(rows, { exclude, axis: "horizontal" });
      expect(Math.abs(last.v.drivingSeconds - kinds.measured)).toBeLessThan(1 + 2 * names.length);
      for (const [i, seconds] of secondsIn(last.v).entries())
        expect(Math.abs(seconds - kinds[KINDS[i]])).toBeLessThan(1 + 2 * names.length);
      expect(total(secondsIn(last.v))).toBeCloseTo(span, 0);
      expect(total([last.town, last.freeway].flatMap(secondsIn))).toBeCloseTo(span, 0);
      expect((await analyzed(rows, { exclude })).streams[0].account).toEqual(last.v.account);
    }));

  it("in time and rows: a stretch that comes late, and one that comes twice, leave it as it was", () =>
    check(15, seeds, oneOf(SOURCES), between(10, 700), between(40, 2000), async (seed, source, from, length) => {
      const { rows, span } = history(seed, source, ["blank", "hole"], EPISODES, 10);
      const late = rows.slice(from, from + length);
      const again = rows.slice(2500, 2500 + length);
      const tidy = (await runLive(rows)).last.v;
      const { last, counters } = await runLive([...rows.toSpliced(from, length), ...late, ...again]);
      expect(counters.samples + counters.invalid + counters.duplicates).toBe(rows.length + again.length);
      expect([last.v.samples, last.v.skipped]).toEqual([tidy.samples, tidy.skipped]);
      expect(total(secondsIn(last.v))).toBeCloseTo(span, 0);
      expect(last.v.account.measuredShare).toBeCloseTo(tidy.account.measuredShare, 3);
      expect(last.v.account.longestOutage.seconds).toBeCloseTo(tidy.account.longestOutage.seconds, 0);
    }));

  it("in rules: each vehicle is judged, or is meant not to be, or is named", () =>
    check(
      10,
      fc.subarray(["av-1", "av-2", "AV-3", "robot-1"], { minLength: 1 }),
      fc.boolean(),
      async (vehicles, isMeant) => {
        const limits = [{ limit: 5, vehicle: "av-*" }, ...(isMeant ? [{ limit: "none", vehicle: "robot-*" }] : [])];
        const { verdict, reasons } = await analyzed(
          vehicles.flatMap((vehicle, seed) => wandering(seed, 30, { vehicle })),
          { limits },
        );
        const unjudged = vehicles.filter((name) => name === "AV-3" || (name === "robot-1" && !isMeant));
        expect(verdict === "within").toBe(unjudged.length === 0 && vehicles.some((name) => name.startsWith("av-")));
        expect(
          reasons
            .filter(({ code }) => code === "no-rule")
            .map(({ message }) => /"(.*?)"/.exec(message)[1])
            .sort(),
        ).toEqual(unjudged.sort());
      },
    ));
});

/** Misnamed units, and sources that are plainly wrong. */
const MISREADINGS = {
  "a speed in km/h": { speed: 3.6 },
  "a speed in mph": { speed: 2.237 },
  "a speed that is too high": { speed: 6 },
  "an odometer in feet": { odometer: 3.281 },
};

describe("harm never helps", () => {
  const HARMS = {
    tripled: (row) => ({ ...row, error: 3 * row.error }),
    blanked: (row) => ({ ...row, error: null }),
    frozen: (row) => ({ ...row, error: 0.031 }),
    dropped: () => [],
    thinned: (row, i) => (i % 40 === 0 ? row : []),
  };

  it("in time: spoiling the stretch that holds a large error does not make it within", () =>
    check(15, seeds, oneOf(SOURCES), oneOf(HARMS), between(650, 2900), async (seed, source, harm, length) => {
      const { rows } = history(seed, source, [], EPISODES, 40);
      const verdictOf = async (all) => (await runLive(all, { period: "10h", limit: 5 })).last.v.levels[0].verdict;
      expect(await verdictOf(rows)).toBe("within");
      rows[3301].error = 9;
      expect(
        await verdictOf(rows.flatMap((row, i) => (i >= 3000 && i < 3000 + length ? HARMS[harm](row, i) : row))),
      ).not.toBe("within");
    }));

  it("in time: unreadable lines cost theirs, however many and wherever", async () => {
    const lines = wandering(1, 90).map((row) => JSON.stringify(row));
    for (const from of [9000, 23_000]) {
      const text = lines.map((line, i) => (i >= from && i < from + 4000 ? line.slice(0, -5) : line)).join("\n");
      const { verdict, streams } = await analyze(scratch.write("cut.jsonl", text), { period: "10h", limit: 5 });
      expect([verdict, streams[0].account.unmeasuredSeconds]).toEqual([
        "unknown",
        expect.closeTo(from === 9000 ? 800 : 0, 0),
      ]);
    }
  });

  const RELABELLINGS = {
    "no contexts": ({ context: _, ...row }) => row,
    "no context where it goes wrong": (row) => (row.error > 5 ? { ...row, context: null } : row),
    "another name for the context": (row) => (row.context === "town" ? { ...row, context: "twon" } : row),
  };

  it("in rules: dropping or mistyping a label does not make it within", () =>
    check(8, seeds, oneOf(RELABELLINGS), fc.boolean(), async (seed, change, hasGeneral) => {
      const { rows } = history(seed, "speed", ["hole"], EPISODES, 30);
      // With a rule for all driving, a sample with no context is rightly judged by that.
      const general = hasGeneral && !change.includes("wrong") ? { limit: 50 } : { limit: 50, context: "freeway" };
      const limits = [general, { limit: 5, context: "town" }];
      expect((await analyzed(rows, { limits })).verdict).toBe("within");
      rows[500].error = 9;
      expect((await analyzed(rows.map(RELABELLINGS[change]), { limits })).verdict).not.toBe("within");
    }));

  it("in units: a source that overstates the distance earns no more of it", () =>
    check(10, seeds, oneOf(MISREADINGS), async (seed, name) => {
      const [[source, factor]] = Object.entries(MISREADINGS[name]);
      const rows = history(seed, "positions", [], EPISODES, 20).rows.map((row, i) => ({
        ...row,
        ...SOURCES[source](4 * factor * i, 20 * factor),
      }));
      const { drivenMeters, reasons } = (await runLive(rows, { period: "1000km" })).last.v;
      expect(drivenMeters / 24_000).toBeCloseTo(1, 1.5);
      expect(reasons.map(({ code }) => code).join()).toMatch(/distance-(unit|disputed)/);
    }));
});

describe("what is harmless changes nothing", () => {
  const parked = (row) => ({ speed: 0, seconds: [200, 1500], row, kinds: () => ({}) });
  const PARKINGS = {
    "with live errors": parked((row) => row),
    "with frozen errors": parked((row) => ({ ...row, error: 0.031 })),
    "with no errors": parked((row, k) => ({ ...row, error: k < 50 ? row.error : null })),
    "with heartbeats": parked((row, k) => (k < 10 || k % 150 === 0 ? row : null)),
    "with the logger off": parked((row, k) => (k < 10 ? row : null)),
  };

  it("in time: parking leaves a within, and its account, as they were", () =>
    check(
      15,
      seeds,
      oneOf({ odometer: 1, positions: 1 }),
      fc.array(oneOf(PARKINGS), { minLength: 1, maxLength: 3 }),
      async (seed, source, names) => {
        const { rows, kinds } = history(seed, source, names, PARKINGS, 15);
        const { levels, account, drivingSeconds } = (await runLive(rows, { period: "10h", limit: 5, maxOutage: "35s" }))
          .last.v;
        expect(levels[0].verdict).toBe("within");
        expect(drivingSeconds - kinds.measured).toBeLessThan(122 * names.length);
        expect(account.measuredShare).toBeGreaterThan(0.98);
      },
    ));

  it("in time: heartbeats that follow full speed at once are standing, and stamps of arrival are no holes", async () => {
    const { rows } = history(1, "speed", [], EPISODES, 60);
    const beats = rows.slice(0, 60).map((row, i) => ({ ...row, speed: 0, time: rows.at(-1).time + 60_000 * (i + 1) }));
    const batched = rows.map((row, i) => ({ ...row, time: START + 1000 * Math.floor(i / 5) + (i % 5) }));
    expect((await runLive([...rows, ...beats])).last.v.account.unmeasuredSeconds).toBeLessThan(61);
    expect((await runLive(batched)).last.v.account.measuredShare).toBeGreaterThan(0.999);
  });

  const SPELLINGS = {
    "a speed in km/h": [({ speed, ...row }) => ({ ...row, speed_kmh: 3.6 * speed }), 5],
    "errors in centimetres": [({ error, ...row }) => ({ ...row, error_cm: 100 * error }), 5],
    "a limit in centimetres": [(row) => row, "500cm"],
    "an odometer in km that positions bear out": [
      ({ speed: _, ...row }, i) => ({ ...row, odometer: 0.004 * i, ...SOURCES.positions(4 * i) }),
      5,
    ],
  };

  it("in units: another unit gives the same verdict and distance", () =>
    check(10, seeds, oneOf(SPELLINGS), async (seed, name) => {
      const [respell, limit] = SPELLINGS[name];
      const { rows } = history(seed, "speed", [], EPISODES, 30);
      const { verdict, streams } = await analyzed(rows.map(respell), { period: "500km", limit });
      expect([verdict, streams[0].drivenMeters / 36_000]).toEqual(["within", expect.closeTo(1, 2)]);
    }));

  it("in rules: a vehicle that is meant to have no limit leaves a within as it was", () =>
    check(3, seeds, async (seed) => {
      const rows = [
        ...wandering(seed, 30, { vehicle: "av-1" }),
        ...wandering(seed + 1, 30, { vehicle: "robot-1", scale: 50 }),
      ];
      const limits = [
        { limit: 5, vehicle: "av-*" },
        { limit: "none", vehicle: "robot-*" },
      ];
      expect((await analyzed(rows, { limits, peers: "none" })).verdict).toBe("within");
    }));
});
