import { mkdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { randomNormal, seededRandom } from "../../dist/estimators/numerics/random.js";
import { compare } from "../../dist/index.js";
import { tailbound } from "../support/cli.mjs";
import { hasShared, sharedPath } from "../support/data.mjs";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const START = Date.UTC(2026, 2, 2);
const NAMES = { baseline: "4.1", candidate: "4.10" };
const FLAGS = ["--baseline", "4.1", "--candidate", "4.10"];
const names = (count, from = 0) => Array.from({ length: count }, (_, i) => `v${from + i}`);
let files = 0;

/** An hour at 1 Hz for each vehicle. Town is twice as bad as the freeway. `change` may alter a row, or drop it. */
function rows(release, vehicles, { seed = 1, day = 0, town = 0.5, seconds = 3600, change = (row) => row } = {}) {
  const random = seededRandom(seed);
  return vehicles.flatMap((vehicle) =>
    Array.from({ length: seconds }, (_, i) => {
      const context = i % 600 < 600 * town ? "town" : "freeway";
      const error = (context === "town" ? 0.1 : 0.05) * Math.hypot(randomNormal(random), randomNormal(random));
      return change({ vehicle, release, time: START + 86_400_000 * day + 1000 * i, context, error }, i) ?? [];
    }).flat(),
  );
}

const table = (all, columns = Object.keys(all[0])) =>
  [columns, ...all.map((row) => columns.map((name) => row[name]))].map((row) => `${row.join()}\n`).join("");
const fileOf = (...sides) => scratch.write(`${files++}.csv`, table(sides.flat()));
const scaled = (factor) => (row) => ({ ...row, error: factor * row.error });
const codes = ({ reasons }) => reasons.map(({ code }) => code);

const before = rows("4.1", names(6));
const upgraded = (options) => rows("4.10", names(6), { seed: 2, day: 1, ...options });
const replayed = (change) => rows("4.10", names(6), { change });
const judge = async (...sides) => (await compare(fileOf(...sides), NAMES)).comparisons[0];

describe("designs", () => {
  it("a replay with errors scaled by a factor gives just that ratio", async () => {
    const found = await judge(before, replayed(scaled(1.1)));
    expect(found).toMatchObject({ design: "replay", verdict: "no-worse", reasons: [] });
    expect(found.levels.map(({ period }) => period)).toEqual(["1min", "10min"]);
    for (const { ratio, lower, upper } of found.levels)
      for (const end of [ratio, lower, upper]) expect(end).toBeCloseTo(1.1, 6);
  });

  it.each([
    ["upgrade", names(4), 1],
    ["canary", names(3, 4), 0],
  ])(
    "the intervals of 40 trials of the design %s hold the true ratio about as often as stated",
    async (design, vehicles, day) => {
      let misses = 0;
      for (let seed = 0; seed < 80; seed += 2) {
        const candidate = rows("4.10", vehicles, { seed: seed + 1, day, seconds: 600, change: scaled(1.5) });
        const found = await judge(rows("4.1", names(4), { seed, seconds: 600 }), candidate);
        expect(found.design).toBe(design);
        expect(found.levels[0].upper / found.levels[0].lower).toBeLessThan(1.6);
        misses += Number(found.levels[0].lower > 1.5 || found.levels[0].upper < 1.5);
      }
      // Two ends that each miss at most 5% of the time do so over 8 times in 40 with a chance under 0.02.
      expect(misses).toBeLessThanOrEqual(8);
    },
  );

  it("a rollout is judged on the vehicles that ran both, and says what it left out", async () => {
    const found = await judge(before, rows("4.10", names(3), { seed: 2, day: 1 }));
    expect(found).toMatchObject({ design: "upgrade", sides: { baseline: { vehicles: 3 } } });
    expect(found.reasons).toEqual([
      { code: "driving-unpaired", message: expect.stringMatching(/^50% of the baseline/) },
    ]);
  });

  it("one vehicle speaks only for itself", async () => {
    const found = await judge(rows("4.1", ["a"]), rows("4.10", ["a"], { seed: 2, day: 1, change: scaled(0.7) }));
    expect([found.verdict, codes(found)]).toEqual(["no-worse", ["few-vehicles"]]);
  });

  it("a few minutes settle nothing, and it says how much is lacking", async () => {
    const found = await judge(rows("4.1", ["a"], { seconds: 100 }), rows("4.10", ["a"], { seconds: 100 }));
    expect(found).toMatchObject({
      verdict: "undecided",
      levels: [],
      drivingSecondsNeeded: expect.closeTo(200.5, -0.1),
    });
  });
});

describe("fairness", () => {
  it("harder routes are not blamed on the software, and easier ones hide nothing", async () => {
    const [easy, hard] = [0.1, 0.9].map((town) => rows("4.1", names(6), { town }));
    expect((await judge(easy, upgraded({ town: 0.9 }))).verdict).toBe("no-worse");
    expect((await judge(hard, upgraded({ town: 0.1, change: scaled(1.4) }))).verdict).toBe("worse");
  });

  it("a regression in a context that does not hold the worst errors is seen", async () => {
    const found = await judge(before, upgraded({ change: (row) => scaled(row.context === "town" ? 1 : 1.45)(row) }));
    expect(found.verdict).toBe("worse");
    expect(Object.fromEntries(found.contexts.map(({ context, verdict }) => [context, verdict]))).toEqual({
      town: "no-worse",
      freeway: "worse",
    });
  });

  it("a release that is better on the whole and spikes is worse, and its spikes are listed", async () => {
    const change = (row, i) => ({ ...row, error: i % 900 === 77 ? 0.8 + i / 1e5 : 0.9 * row.error, lat: 48, lon: 11 });
    const found = await judge(
      before.map((row) => ({ ...row, lat: 48, lon: 11 })),
      upgraded({ change }),
    );
    expect(found.verdict).toBe("worse");
    expect(found.worst[0]).toMatchObject({ time: "2026-03-03T00:46:17.000Z", position: { lat: 48, lon: 11 } });
    // A block's ten seconds are not the length of its excursion.
    expect(found.worst[0].seconds).toBeNull();
  });

  const isLarge = ({ error }) => error > 0.33;
  it.each([
    ["blanks its largest errors", upgraded({ change: (row) => (isLarge(row) ? { ...row, error: "" } : row) })],
    ["leaves them out", upgraded({ change: (row) => (isLarge(row) ? null : row) })],
    ["falls silent for minutes", upgraded({ change: (row, i) => (i % 1200 > 60 && i % 1200 < 240 ? null : row) })],
    ["freezes", upgraded({ change: (row, i) => (i % 1200 > 200 && i % 1200 < 400 ? { ...row, error: 0.01 } : row) })],
    ["stops early in a replay", replayed((row, i) => (i > 3000 ? null : row))],
  ])("a candidate that %s is worse", async (_, candidate) => {
    const found = await judge(before, candidate);
    expect([found.verdict, codes(found)[0]]).toEqual(["worse", "gives-up"]);
  });

  it.each([
    ["unmatched-errors", upgraded({ change: (row, i) => (i === 9 ? { ...row, context: "degraded", error: 5 } : row) })],
    ["unlike-driving", upgraded({ change: (row, i) => (i > 1200 ? { ...scaled(0.5)(row), context: "yard" } : row) })],
    ["slower-samples", upgraded({ change: (row, i) => (i % 2 ? null : row) })],
    ["drives-missing", replayed((row) => (row.vehicle === "v2" ? null : row))],
    [
      "far-larger-error",
      replayed((row, i) => (i === 9 && row.vehicle === "v2" ? { ...row, error: 2 } : scaled(0.5)(row))),
    ],
  ])("no-worse is withheld for %s", async (code, candidate) => {
    const found = await judge(before, candidate);
    expect([found.verdict, codes(found)[0]]).toEqual(["undecided", code]);
  });

  it("a release that is far worse on a few vehicles of many does not pass on the average", async () => {
    const fleet = (release, change?) => rows(release, names(40), { seconds: 600, change });
    const found = await judge(
      fleet("4.1"),
      fleet("4.10", (row) => scaled(/^v[012]$/.test(row.vehicle) ? 2.5 : 1)(row)),
    );
    expect(found.levels[0].upper).toBeLessThan(1.25);
    expect(found.verdict).not.toBe("no-worse");
    expect(codes(found)).toContain("worse-on-some-vehicles");
  });
});

describe("parts", () => {
  const atPlatform = (factor) => (row, i) =>
    i >= 200 && i < 230 ? { ...scaled(factor)(row), context: "platform" } : row;
  const bumped = (seconds) => (row, i) => (i % 300 < seconds ? { ...row, error: 2 - (i % 300) / 100 + i / 1e5 } : row);
  const louder = (row) => scaled(row.vehicle === "v5" ? 4 : 1)(row);

  it.each([
    ["worse-in-context", atPlatform(0.2), atPlatform(0.8), '"platform"', /^In "platform", .* 4\.00 times/],
    ["longer-excursions", bumped(1), bumped(8), null, /more time at large errors/],
    [
      "worse-on-some-vehicles",
      louder,
      (row) => scaled(row.vehicle === "v0" ? 1.8 : 0.9)(louder(row)),
      '"v0"',
      /^On "v0", .* 1\.80 times/,
    ],
  ])("%s is not averaged away", async (code, old, next, decidedIn, message) => {
    const found = await judge(rows("4.1", names(6), { change: old }), replayed(next));
    expect(found).toMatchObject({ verdict: "worse", decidedIn, conditions: { bounded: false, measured: true } });
    expect(found.reasons[0]).toEqual({ code, message: expect.stringMatching(message) });
  });

  it("a new spike on a quiet vehicle is seen beside a loud one", async () => {
    const spiked = (row, i) => (row.vehicle === "v0" && i === 9 ? { ...row, error: 1.2 } : louder(row));
    const found = await judge(rows("4.1", names(6), { change: louder }), replayed(spiked));
    expect(found).toMatchObject({ verdict: "undecided", conditions: { current: false } });
  });

  it("time that both sides of a replay lack excuses none that the candidate alone lost", async () => {
    const blank = (until) => (row, i) => (i % 600 < until ? { ...row, error: "" } : row);
    const old = rows("4.1", names(6), { change: blank(120) });
    expect((await judge(old, replayed(blank(120)))).verdict).toBe("no-worse");
    expect(codes(await judge(old, replayed(blank(140))))[0]).toBe("gives-up");
  });

  const flickering = (row, i) => (i % 25 === 7 ? { ...row, error: "" } : row);
  const hardSpots = (row, i) => scaled(i % 600 < 20 ? 5 : 1)(row);
  const loudTown = (row) => scaled(row.context === "town" ? 5 : 1)(row);
  let held = 0;
  it.each([
    [
      "far-larger-error",
      loudTown,
      (row, i) => (row.vehicle === "v0" && i === 400 ? { ...row, error: 1.5 } : loudTown(row)),
    ],
    [
      "gives-up",
      (row, i) => flickering(hardSpots(row, i), i),
      (row, i) => (i % 600 < 20 && i % 5 ? { ...row, error: "" } : row),
    ],
    ["gives-up", flickering, (row, i) => (row.vehicle === "v0" && i > 600 && i < 1080 ? { ...row, error: "" } : row)],
    [
      "slower-samples",
      undefined,
      (row, i) => {
        if (i % 10 === 0) held = row.error;
        return { ...row, error: held };
      },
    ],
  ])("the baseline's own faults excuse no %s (%#)", async (code, old, next) => {
    const found = await judge(rows("4.1", names(6), { change: old }), replayed(next));
    expect(found.verdict).not.toBe("no-worse");
    expect(codes(found)).toContain(code);
  });

  it("every axis that both sides have is compared, and the answer leads with its reason", () => {
    const headed = (all, factor) =>
      all.map((row) => ({ ...row, heading_error_deg: factor * row.error, vertical_m: 0 }));
    const gaps = replayed((row, i) => (i % 600 < 60 ? null : scaled(0.6)(row)));
    const { stdout } = tailbound(["compare", fileOf(headed(before, 1), headed(gaps, 10)), ...FLAGS]);
    expect(stdout).toMatch(/^horizontal: 4\.10 is worse than 4\.1\. The candidate gives up more/);
    expect(stdout).toMatch(/\nheading: 4\.10 is worse than 4\.1\. Its errors/);
    expect(stdout).not.toMatch("vertical:");
  });

  it("few canaries that differ are told to add vehicles, and not hours", async () => {
    const unequal = (row) => scaled(1.3 ** (row.vehicle.slice(1) % 3))(row);
    const canaries = rows("4.10", names(3, 12), { seed: 2, change: unequal });
    const found = await judge(rows("4.1", names(12), { change: unequal }), canaries);
    expect(found).toMatchObject({ verdict: "undecided", drivingSecondsNeeded: null });
    expect(found.vehiclesNeeded).toBeGreaterThan(1);
  });
});

it("harm to the candidate never turns another verdict into no-worse", async () => {
  const HARMS = {
    tripled: scaled(3),
    blanked: (row) => ({ ...row, error: "" }),
    dropped: () => [],
    unlabelled: (row) => ({ ...row, context: "" }),
  };
  const moving = (all) =>
    all.map((row) => ({ ...row, speed_mps: 20, lat: 48 + ((row.time - START) % 86_400_000) / 5.56e6, lon: 11 }));
  const [seconds, between] = [900, (min, max) => fc.noBias(fc.integer({ min, max }))];
  const design = fc.constantFrom({ seed: 1, day: 0 }, { seed: 2, day: 1 }, { seed: 2, day: 0, first: 6 });
  let refused = 0;
  const law = fc.asyncProperty(
    fc.noBias(design),
    fc.record({ vehicles: between(1, 6), from: between(10, 400), length: between(20, 480), factor: between(2, 6) }),
    fc.noBias(fc.constantFrom(...Object.keys(HARMS))),
    async ({ first = 0, ...options }, { vehicles, from, length, factor }, harm) => {
      // The harm falls just where the candidate is worse, which is where it could help.
      const isHit = ({ vehicle }, i) => vehicle.slice(1) - first < vehicles && i >= from && i < from + length;
      const candidate = (more) =>
        moving(
          rows("4.10", names(6, first), {
            ...options,
            seconds,
            change: (row, i) => (isHit(row, i) ? more(scaled(factor)(row)) : row),
          }),
        );
      const old = moving(rows("4.1", names(6), { seconds }));
      if (
        (
          await judge(
            old,
            candidate((row) => row),
          )
        ).verdict === "no-worse"
      )
        return;
      refused++;
      expect((await judge(old, candidate(HARMS[harm]))).verdict).not.toBe("no-worse");
    },
  );
  await fc.assert(law, { numRuns: 25, endOnFailure: true });
  expect(refused).toBeGreaterThan(15);
}, 120_000);

describe("the command", () => {
  it("exits with 0, 3 or 4, and prints what the library gives", async () => {
    const [same, larger] = [1, 1.5].map((factor) => fileOf(before, upgraded({ change: scaled(factor) })));
    const runs = [[same], [same, "--max-ratio", "1.01"], [larger]].map((args) =>
      tailbound(["compare", ...args, ...FLAGS]),
    );
    expect(runs.map(({ status }) => status)).toEqual([0, 3, 4]);
    expect(runs[1].stdout).toMatch(/more driving a side may settle it/);
    expect(runs[2].stdout).toMatch(/^horizontal: 4\.10 is worse than 4\.1\..*\nVerdict: worse\.\n$/s);
    expect(JSON.parse(tailbound(["compare", same, ...FLAGS, "--json"]).stdout)).toEqual(await compare(same, NAMES));
  });

  it("takes the sides from another column, from files, or from folders", async () => {
    const after = replayed(scaled(1.3));
    const expected = await judge(before, after);
    const renamed = scratch.write("build.csv", table([...before, ...after]).replace("release", "build"));
    expect((await compare(renamed, { ...NAMES, by: "build" })).comparisons).toEqual([expected]);
    const columns = ["time", "context", "error"];
    for (const [folder, all] of Object.entries({ old: before, new: after })) {
      mkdirSync(scratch.path(folder));
      scratch.write(`${folder}/README.md`, "notes");
      for (const name of names(6))
        scratch.write(
          `${folder}/${name}.csv`,
          table(
            all.filter(({ vehicle }) => vehicle === name),
            columns,
          ),
        );
      scratch.write(`${folder}.csv`, readFileSync(scratch.path(`${folder}/v0.csv`)));
    }
    const paths = (suffix) => ({ baseline: scratch.path(`old${suffix}`), candidate: scratch.path(`new${suffix}`) });
    expect((await compare([], paths(""))).comparisons).toEqual([{ ...expected, ...paths("") }]);
    expect((await compare([], paths(".csv"))).comparisons[0]).toMatchObject({ design: "replay", verdict: "worse" });
  });

  it("compares two vehicles as a canary, though they drove at the same times", async () => {
    const [found] = (await compare(fileOf(before), { by: "vehicle", baseline: "v0", candidate: "v1" })).comparisons;
    expect([found.design, found.worst[0].vehicle, codes(found).at(-1)]).toEqual(["canary", "v1", "few-vehicles"]);
  });

  it("compares two estimates of one true trajectory", async () => {
    const random = seededRandom(5);
    const noise = Array.from({ length: 1200 }, () => 0.1 * randomNormal(random));
    const poses = (name, factor) =>
      scratch.write(name, noise.map((y, i) => `${1772439300 + i} ${10 * i} ${factor * y} 0 0 0 0 1\n`).join(""));
    const sides = { truth: poses("truth.tum", 0), baseline: poses("a.tum", 1), candidate: poses("b.tum", 2) };
    const [found] = (await compare([], { ...sides, axis: "lateral" })).comparisons;
    expect(found).toMatchObject({ axis: "lateral", design: "replay", verdict: "worse" });
    expect(found.levels[0].ratio).toBeCloseTo(2, 4);
  });

  it("an axis that the candidate no longer reports is not passed over", async () => {
    const withHeight = (row) => ({ ...row, vertical: row.release === "4.1" ? row.error : "" });
    const file = fileOf([...before, ...replayed(undefined)].map(withHeight));
    const { verdict, comparisons } = await compare(file, { ...NAMES, axis: ["horizontal", "vertical"] });
    expect([verdict, ...comparisons.map((each) => each.verdict)]).toEqual(["worse", "no-worse", "worse"]);
  });

  it.each([
    [["--baseline", "4.1", "--candidate", "4.2"], 'no release is "4.2". The input has "4.1", "4.10".'],
    [["--baseline", "4.1", "--candidate", "4.1"], "are the same"],
    [[...FLAGS, "--by", "build"], 'no column "build"'],
    [[...FLAGS, "--max-ratio", "0.9"], "a ratio over 1"],
    [["--baseline", "4.1"], "--candidate"],
  ])("refuses %j", (flags, message) => {
    const small = fileOf(...["4.1", "4.10"].map((release) => rows(release, ["a"], { seconds: 20 })));
    expect(tailbound(["compare", small, ...flags])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  });

  it("writes a report with both tails, in which names stay text", () => {
    const name = "<img src=x>";
    const file = fileOf(before, rows(name, names(6)));
    tailbound(["compare", file, "--baseline", "4.1", "--candidate", name, "--report", scratch.path("r.html")]);
    const report = readFileSync(scratch.path("r.html"), "utf8");
    expect(report).not.toMatch(/<img|<script/);
    for (const kind of ["estimate", "upper"]) expect(report).toMatch(new RegExp(`<path class="${kind}" d="M[^"]{500}`));
  });
});

it.runIf(hasShared)(
  "on KITTI, the online release is worse than the offline one, and the reverse is no worse",
  async () => {
    const verdict = async (baseline, candidate) =>
      (await compare(sharedPath("detailed/kitti_releases.csv"), { baseline, candidate })).verdict;
    expect([await verdict("offline", "online"), await verdict("online", "offline")]).toEqual(["worse", "no-worse"]);
  },
);
