import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { analyze, compare } from "../../dist/index.js";
import { compareTrajectories } from "../../dist/ingest/trajectories/compare.js";
import { tailbound } from "../support/cli.mjs";
import { decodeOptions } from "../support/decode.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const [START, RAD] = [1_772_616_000, Math.PI / 180];

/** A drive of 300 s, from its speed and its yaw, integrated in steps of a millisecond. */
function drive(speedAt, yawAt, crab = 0) {
  const path = [[0, 0]];
  for (let i = 0; i < 302_000; i++) {
    const [time, [x, y]] = [(i + 0.5) / 1000, path[i]];
    const [step, course] = [speedAt(time) / 1000, yawAt(time) + crab];
    path.push([x + step * Math.cos(course), y + step * Math.sin(course)]);
  }
  return (time, ahead = 0, left = 0) => {
    const [[x, y], yaw] = [path[Math.round(1000 * time)], yawAt(time)];
    const [c, s] = [Math.cos(yaw), Math.sin(yaw)];
    return { x: 700 + x + ahead * c - left * s, y: 250 + y + ahead * s + left * c, z: 40 + Math.sin(time / 9), yaw };
  };
}
const winding = (t) => 0.02 * t + 1.5 * Math.sin(t / 11);
const town = drive((t) => 10 + 6 * Math.sin(t / 7), winding);
const steady = drive(
  () => 12,
  (t) => 0.3 + 0.004 * t,
);
const straight = drive(
  () => 12,
  () => 30 * RAD,
);
const shunting = drive((t) => 1 + 3 * Math.sin(t / 8), winding);
const crabbing = drive((t) => 5 + 2 * Math.sin(t / 7), winding, 20 * RAD);

/** Noise of this size on an axis, which drifts with this memory. */
function noise(size, seed, memory = 0.9) {
  let [state, value] = [seed, 0];
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    value = memory * value + size * Math.sqrt(12 * (1 - memory ** 2)) * (state / 2_147_483_647 - 0.5);
    return value;
  };
}
const degrees = ({ x, y }) => [48 + y / 111_190.3, 11 + x / 74_625.4];
const FORMS = {
  tum: ["", (p) => [p.x, p.y, p.z, 0, 0, Math.sin(p.yaw / 2), Math.cos(p.yaw / 2)]],
  xy: ["time,x,y,z", (p) => [p.x, p.y, p.z]],
  degrees: ["time,lat,lon,altitude", (p) => [...degrees(p), p.z]],
};
const file = ([header, cells], poseAt, shift = 0, count = 3000) =>
  `${header}\n${Array.from({ length: count }, (_, i) => `${(START + 1 + i / 10 + shift).toFixed(3)},${cells(poseAt(1 + i / 10), i)}\n`).join("")}`;
function noisy(poseAt, size = 0.05, seed = 1, memory = 0.9) {
  const [dx, dy] = [noise(size, 7919 * seed, memory), noise(size, 104_729 * seed, memory)];
  return (time) => {
    const pose = poseAt(time);
    return { ...pose, x: pose.x + dx(), y: pose.y + dy() };
  };
}

/** `flags` are as advice gives them. */
async function check(truth, estimate, flags = "", axis = ["horizontal"]) {
  const given = [...flags.matchAll(/--(\S+)(?: (?!--)(\S+))?/g)].map(([, name, value]) => [
    name.replace(/-./g, (part) => part[1].toUpperCase()),
    value ?? true,
  ]);
  const files = { truth: scratch.write("truth", truth), estimate: scratch.write("estimate", estimate) };
  const config = loadConfig({ ...files, ...Object.fromEntries(given) }, {});
  const [errors, notes, warnings] = [{}, [], []];
  const onNote = (note, warning) => (warning ? warnings.push(warning) : notes.push(note));
  for await (const batch of compareTrajectories(config, decodeOptions({ axis, timeUnit: config.timeUnit }), { onNote }))
    for (const name in batch.errors) errors[name] = [...batch.errors[name].subarray(0, batch.length)];
  const known = (name) => errors[name].filter((error) => !Number.isNaN(error));
  return {
    warnings,
    codes: warnings.map(({ code }) => code),
    notes: notes.join("\n"),
    valid: known("horizontal").length,
    largest: (name = "horizontal") => Math.max(...known(name)),
    mean: (name = "horizontal") => known(name).reduce((sum, error) => sum + error, 0) / known(name).length,
  };
}
const expectNear = (found, size) => expect(Math.abs(found - size)).toBeLessThanOrEqual(0.1 * Math.abs(size) || 0.03);

it.each([
  ["tum", town, 0.05, 0, 0],
  ["degrees", town, -0.5, 0, 0],
  ["xy", town, 0, 0.3, 0],
  ["degrees", town, 0, -1.2, 1.6],
  ["tum", town, 0.5, 0.3, 0],
  ["xy", town, -0.05, 2, -0.4],
  ["degrees", town, 0.12, -1.2, 0.3],
  ["tum", shunting, 0.2, 1, 0.5],
  ["tum", crabbing, 0, 0, 0.5],
])("names a time offset and a lever arm, and its flags take them out (%#)", async (form, path, late, ahead, left) => {
  const [truth, estimate] = [
    file(FORMS[form], path),
    file(
      FORMS[form],
      noisy((t) => path(t, ahead, left)),
      late,
    ),
  ];
  const found = await check(truth, estimate);
  expect(found.codes).toEqual([[late ? "time-offset" : [], ahead || left ? "lever-arm" : []].flat().join("-and-")]);
  expect(found.mean()).toBeGreaterThan(0.28);
  const { flags } = found.warnings[0];
  expectNear(Number(/offset (\S+)ms/.exec(flags)?.[1] ?? 0) / 1000, -late);
  const arm = (/arm (\S+)/.exec(flags)?.[1] ?? "0,0").split(",").map(Number);
  expectNear(arm[0], ahead);
  expectNear(arm[1], left);
  // The mean of a Rayleigh distribution is 1.25 σ.
  const after = await check(truth, estimate, flags);
  expect([after.codes, after.mean() < 1.4 * 0.05]).toEqual([[], true]);
});

it("adds its advice to the offsets that are in force", async () => {
  const pair = [file(FORMS.tum, town), file(FORMS.tum, (t) => town(t, 1, 0), 0.3)];
  expect((await check(...pair, "--time-offset -100ms --lever-arm 0.5,0")).warnings[0].flags).toBe(
    "--time-offset -300ms --lever-arm 1,0",
  );
});

it.each([
  [0.1, 0],
  [0, -1.2],
])("says that a steady speed cannot tell the two apart (%#)", async (late, ahead) => {
  const { warnings } = await check(
    file(FORMS.xy, steady),
    file(
      FORMS.xy,
      noisy((t) => steady(t, ahead)),
      late,
    ),
  );
  expect(warnings).toMatchObject([{ code: "time-offset-or-lever-arm" }]);
  expectNear(Number(/offset (\S+)ms/.exec(warnings[0].message)[1]), -100);
  expectNear(Number(/arm ([-\d.]+),/.exec(warnings[0].message)[1]), -1.2);
});

it.each([town, steady, straight, shunting, crabbing])("gives a clean pair no advice (%#)", async (path) => {
  for (const [seed, memory] of [0, 0.9, 0.99].entries())
    expect((await check(file(FORMS.tum, path), file(FORMS.tum, noisy(path, 0.3, seed + 1, memory)))).codes).toEqual([]);
});

it.each([
  [18, /18 leap seconds/, "-18s"],
  [-7200, /2 h, as between time zones/, "7200s"],
  [3618, /1 h.*18 leap/, "-3618s"],
])("names clocks that are %d s apart", async (shift, cause, offset) => {
  const pair = [file(FORMS.degrees, town), file(FORMS.degrees, noisy(town), shift)];
  const said = await check(...pair).then(
    ({ warnings }) => warnings[0].message,
    ({ message }) => message,
  );
  expect(said).toMatch(cause);
  expect(said).toContain(`--time-offset ${offset}`);
  expect((await check(...pair, `--time-offset ${offset}`)).mean()).toBeLessThan(0.07);
});

it.each([
  ["y,x,-z", (p) => ({ x: p.y, y: p.x, z: -p.z, yaw: Math.PI / 2 - p.yaw })],
  ["y,x,z", (p) => ({ x: p.y, y: p.x, z: p.z, yaw: Math.PI / 2 - p.yaw })],
  ["x,-y,-z", (p) => ({ ...p, y: -p.y, z: -p.z, yaw: -p.yaw })],
])("names the axes %s, and the flag leaves the real error", async (axes, change) => {
  const pair = [file(FORMS.tum, town), file(FORMS.tum, (t) => change({ ...town(t), x: town(t).x + 0.04 }))];
  expect((await check(...pair)).warnings).toMatchObject([{ code: "swapped-axes", flags: `--estimate-axes ${axes}` }]);
  const after = await check(...pair, `--estimate-axes ${axes}`, ["heading", "vertical"]);
  expect([after.largest(), after.largest("vertical"), after.largest("heading")]).toEqual(
    [0.04, 0, 0].map((size) => expect.closeTo(size, 3)),
  );
});

it("takes a shifted frame for no lever arm, and names a height datum only where heights are watched", async () => {
  const shifted = await check(
    file(FORMS.xy, town),
    file(
      FORMS.xy,
      noisy((t) => ({ ...town(t), x: town(t).x + 1 })),
    ),
  );
  expect(shifted.warnings).toMatchObject([{ code: "other-frame", flags: "--align" }]);
  const pair = [file(FORMS.degrees, town), file(FORMS.degrees, (t) => ({ ...town(t), z: town(t).z - 47.3 }))];
  expect((await check(...pair)).codes).toEqual([]);
  expect((await check(...pair, "", ["vertical"])).warnings).toMatchObject([
    { code: "height-datum", flags: "--lever-arm 0,0,-47.3" },
  ]);
  expect((await check(...pair, "--lever-arm 0,0,-47.3", ["vertical"])).largest("vertical")).toBeLessThan(1e-6);
});

const headed = (angle) => [
  "time,lat,lon,heading",
  (p, i) => [...degrees(p), angle(Math.atan2(Math.sin(p.yaw), Math.cos(p.yaw)), i)],
];
const HEADINGS = {
  "degrees clockwise from north": (yaw) => 90 - yaw / RAD,
  "radians clockwise from north": (yaw) => Math.PI / 2 - yaw,
  "degrees anticlockwise from east": (yaw) => yaw / RAD,
  "radians anticlockwise from east": (yaw) => yaw,
  "degrees anticlockwise from north": (yaw) => yaw / RAD - 90,
};

it.each(Object.keys(HEADINGS))("splits the error rightly with a heading in %s", async (name) => {
  for (const path of [town, straight, shunting]) {
    const found = await check(
      file(headed(HEADINGS[name]), path, 0, 900),
      file(FORMS.degrees, (t) => path(t, 0, 0.8 * Math.sin(t)), 0, 900),
    );
    expect([found.largest("lateral"), found.largest("longitudinal")]).toEqual([
      expect.closeTo(0.8, 2),
      expect.closeTo(0, 2),
    ]);
    expect(found.codes).toEqual(name === "degrees clockwise from north" ? [] : ["heading-convention"]);
    if (path === town) expect(found.warnings[0]?.message ?? found.notes).toContain(name);
  }
});

it("keeps the heading of a vehicle that crabs, and leaves one that fits nothing for the direction of travel", async () => {
  const beside = (path) => file(FORMS.degrees, (t) => path(t, 0, 0.8 * Math.sin(t)));
  const crabbed = await check(file(headed(HEADINGS["degrees clockwise from north"]), crabbing), beside(crabbing));
  expect([crabbed.codes, crabbed.largest("longitudinal") < 0.01]).toEqual([[], true]);
  const spun = await check(
    file(
      headed((_, i) => (7 * i) % 360),
      town,
    ),
    beside(town),
  );
  expect([spun.codes, spun.largest("longitudinal") < 0.02]).toEqual([["heading-unfit"], true]);
});

it("reads radians rightly on the heading axis, and never takes out a steady error of the heading", async () => {
  const truth = file(headed(HEADINGS["radians anticlockwise from east"]), town);
  for (const error of [2, 90, 180]) {
    const found = await check(
      truth,
      file(
        headed((yaw) => 90 + error - yaw / RAD),
        town,
      ),
      "",
      ["heading"],
    );
    expect(found.mean("heading")).toBeCloseTo(error, 3);
  }
});

const zeroed = (poseAt, from, to) => (t) => (t > from && t < to ? { x: 0, y: 0, z: 0, yaw: 0 } : poseAt(t));

it.each([
  [0, 3.05, 21],
  [50.05, 53.05, 30],
  [50.05, 50.15, 1],
  [299.95, 400, 10],
])("takes zeros from %d s for a gap in the truth, and for errors in the estimate", async (from, to, count) => {
  const [lost, whole] = [file(FORMS.tum, zeroed(town, from, to)), file(FORMS.tum, town)];
  const gap = await check(lost, whole);
  expect([gap.codes, gap.valid, gap.largest()]).toEqual([["truth-gaps"], 3000 - count, 0]);
  const failed = await check(whole, lost);
  expect([failed.codes, failed.valid, failed.largest() > 100]).toEqual([["estimate-zeros"], 3000, true]);

  const row = (order) => [
    "time,truth_x,truth_y,est_x,est_y",
    (t) => order([zeroed(town, from, to)(t), town(t)]).flatMap(({ x, y }) => [x, y]),
  ];
  const [first, second] = await Promise.all(
    [(both) => both, (both) => both.reverse()].map((order, k) =>
      analyze(
        scratch.write(
          `${k}.csv`,
          file(row(order), (t) => t),
        ),
      ),
    ),
  );
  expect([first.skipped.invalid, first.streams[0].largest, first.inputs[0].warnings[0].code]).toEqual([
    count,
    0,
    "truth-gaps",
  ]);
  expect([second.skipped.invalid, second.streams[0].largest > 100]).toEqual([0, true]);
});

it("keeps a truth that parks at its origin, also when the estimate then strays", async () => {
  const xAt = (t) => Math.max(0, t - 10) ** 2 * Math.max(0, 30 - t) ** 2 * 0.01;
  const strayAt = (t) => (t > 5 && t < 6 ? 30 : t > 40 ? 50 : 0.01);
  const found = await check(
    ...[() => 0, strayAt].map((y) => file(["time,x,y", (t) => [xAt(t), y(t)]], (t) => t, 0, 500)),
  );
  expect([found.valid, found.largest(), found.codes.includes("truth-gaps")]).toEqual([500, 50, false]);
  const both = file(["time,truth_x,truth_y,est_x,est_y", (t) => [xAt(t), 0, xAt(t), strayAt(t)]], (t) => t, 0, 500);
  expect((await analyze(scratch.write("both.csv", both))).skipped.invalid).toBe(0);
});

it.each([
  // A shift of 3, 4 and 0 m.
  [({ x, y }) => ({ x: x + 3, y: y - 4 }), "by 5 m typically and 5 m at most, and turned it by 0°"],
  // A turn of 60° about the centre moves each point by its radius, which is 100 m for three quarters of the way.
  [
    ({ x, y }) => ({ x: x / 2 - y * Math.sin(60 * RAD), y: x * Math.sin(60 * RAD) + y / 2 }),
    "by 100 m typically and 120 m at most, and turned it by 60°",
  ],
])("says how much --align took off (%#)", async (moved, words) => {
  const circling = (t) => {
    const radius = Math.min(120, Math.max(100, t - 125));
    return { x: radius * Math.cos(t / 10), y: radius * Math.sin(t / 10), z: 0 };
  };
  const estimate = file(FORMS.xy, (t) => ({ ...moved(circling(t)), z: 0 }));
  const { warnings } = await check(file(FORMS.xy, circling), estimate, "--align");
  expect(warnings).toEqual([{ code: "aligned", message: expect.stringContaining(words) }]);
});

it("pairs a table with no times by order only when told to, and its remedy works", async () => {
  const [timed, bare] = [file(FORMS.xy, town), file(FORMS.xy, town).replace("time", "q7")];
  await expect(check(timed, bare)).rejects.toThrow(/name their column time.*--time-unit none with --rate/);
  expect((await check(timed, bare, "--time-unit none --rate 10")).valid).toBe(3000);
  const late = file(FORMS.xy, (t) => town(t + 0.2));
  const { flags } = (await check(timed, late, "--time-unit none --rate 10")).warnings[0];
  expect(flags).toBe("--time-offset 200ms");
  expect((await check(timed, late, `--time-unit none --rate 10 ${flags}`)).largest()).toBeLessThan(1e-6);
});

it("advises --tolerance only where a slow truth is why nothing matched", async () => {
  const slow = (shift) =>
    file(FORMS.xy, (t) => straight(t + shift), shift)
      .split("\n")
      .filter((_, i) => i % 20 === 0)
      .join("\n");
  await expect(check(slow(0), slow(0.7))).rejects.toThrow("--tolerance 1.2s");
  expect((await check(slow(0), slow(0.7), "--tolerance 1.2s")).valid).toBeGreaterThan(140);
});

it("warns beside the verdict in the console and the report, and takes negative values as flags", async () => {
  const truth = scratch.write("truth.txt", file(FORMS.tum, town));
  const estimate = scratch.write(
    "late.txt",
    file(
      FORMS.tum,
      noisy((t) => town(t, -1, 0)),
      0.2,
    ),
  );
  const [report, args] = [scratch.write("report.html", ""), ["analyze", "--truth", truth, "--estimate", estimate]];
  const warning = /Warning, \S+late.txt: Most of the error is a time offset/;
  expect(tailbound([...args, "--report", report]).stdout).toMatch(warning);
  expect(readFileSync(report, "utf8").split("</header>")[0]).toMatch(warning);
  const result = JSON.parse(tailbound([...args, "--json", "--time-offset", "-200ms", "--lever-arm", "-1,0"]).stdout);
  expect(result.settings).toMatchObject({ timeOffset: "-0.2s", leverArm: [-1, 0] });
  expect([result.inputs[0].warnings, result.streams[0].largest < 0.3]).toEqual([undefined, true]);

  const baseline = scratch.write("sound.txt", file(FORMS.tum, noisy(town)));
  const { inputs } = await compare([], { truth, baseline, candidate: estimate });
  expect(inputs.flatMap(({ file, warnings = [] }) => warnings.map(({ code }) => [file, code]))).toEqual([
    [estimate, "time-offset-and-lever-arm"],
  ]);
});
