import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { modelSettingsOf } from "../../dist/config/model.js";
import { MessageDecoder } from "../../dist/ingest/decode/message.js";
import { readSamples } from "../../dist/ingest/files/read-samples.js";
import { SampleBatch } from "../../dist/model/sample-batch.js";
import { analyze, jsonLines, tailbound } from "../support/cli.mjs";
import { decodeOptions } from "../support/decode.js";
import { drive, eventsOf, rayleigh } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";
import { ROOT } from "../support/system.mjs";

const scratch = useScratch();
const ALL = ["horizontal", "vertical", "heading", "protection-level", "sigma"];
const flags = (axes) => axes.flatMap((axis) => ["--axis", axis]);
const NONE = Number.NaN;
const near = (value) => (Number.isNaN(value) || value > 1e300 ? value : expect.closeTo(value, 9));
const valueIn = (batch, what, i) => (batch.errors[what] ?? batch[what])?.[i] ?? NONE;

function decoded(message, settings = {}) {
  const batch = new SampleBatch();
  let error = null;
  try {
    const decoder = new MessageDecoder(decodeOptions({ axis: ALL, ...settings }));
    decoder.decodeText(JSON.stringify(message), { vehicle: () => "v", time: () => 0 }, batch);
  } catch (thrown) {
    error = thrown;
  }
  return { of: (what) => valueIn(batch, what, 0), error };
}

async function read(text, settings = { axis: ALL }) {
  const [batches, bad, notes] = [[], [], []];
  const hooks = { onBadLine: (line) => bad.push(line), onNote: (note) => notes.push(note) };
  for await (const batch of readSamples(scratch.write("t.csv", text), decodeOptions(settings), hooks))
    batches.push(batch);
  const of = (what) =>
    batches.flatMap((batch) => Array.from({ length: batch.length }, (_, i) => valueIn(batch, what, i)));
  return { of, bad, notes: notes.join("\n") };
}

describe("beside an error of 0.5 m", () => {
  it.each([
    [{ vertical: -2 }, "vertical", 2],
    [{ vertical_cm: 25 }, "vertical", 0.25],
    [{ gt_z: 10, est_z: 9.25 }, "vertical", 0.75],
    [{ heading_error: 359 }, "heading", 1],
    [{ heading_error_rad: Math.PI / 90 }, "heading", 2],
    [{ truth_heading: 359, estimate_heading: 2 }, "heading", 3],
    [{ heading_error: "inf" }, "heading", Number.MAX_VALUE],
    [{ protection_level_cm: 200 }, "protection-level", 0.25],
    [{ sigma: 0.1 }, "sigma", 5],
    [{ sigma_x: 0.03, sigma_y: 0.04 }, "sigma", 10],
    [{ var_x: 0.09, var_y: 0.16 }, "sigma", 1],
    [{ speed_kmh: 72 }, "speed", 20],
    [{ "Speed (km/h)": 72 }, "speed", 20],
    [{ odometer_km: 1.5 }, "odometer", 1500],
    [{ protection_level: 0 }, "protection-level", Number.MAX_VALUE],
    [{ sigma: 0 }, "sigma", Number.MAX_VALUE],
    [{ var_x: 0, var_y: 0 }, "sigma", Number.MAX_VALUE],
    ...["", -1, "inf"].flatMap((claim) => [
      [{ protection_level: claim }, "protection-level", NONE],
      [{ sigma: claim }, "sigma", NONE],
    ]),
  ])("%j gives %s = %d, in a message and in a table", async (fields, what, expected) => {
    const record = { error: 0.5, ...fields };
    const message = decoded(record);
    expect([message.of(what), message.of("horizontal"), message.error]).toEqual([near(expected), 0.5, null]);
    const table = await read(`${Object.keys(record)}\n${Object.values(record)}\n`);
    expect([table.of(what), table.of("horizontal"), table.bad]).toEqual([[near(expected)], [0.5], []]);
  });

  it.each([
    [{ covariance: [0.09, 0, 0, 0, 0.16, 0, 0, 0, 9] }, 1],
    [
      {
        position_covariance: [
          [0.09, 0],
          [0, 0.16],
        ],
      },
      1,
    ],
    [{ speed: 3, sigma: { x: 0.03, y: 0.04 } }, 10],
    [{ covariance: [0, 0, 0, 0] }, Number.MAX_VALUE],
    [{ covariance: [-1, 0, 0, 0] }, NONE],
    [{ covariance: [9999, 0, 0, 9999] }, NONE],
  ])("%j gives a sigma multiple of %d", (fields, expected) => {
    const { of, error } = decoded({ error: 0.5, ...fields }, { sentinel: ["9999"] });
    expect([of("sigma"), error]).toEqual([near(expected), null]);
  });
});

it.each([
  [0, 0],
  [null, NONE],
  [-1e-9, Number.MAX_VALUE],
])("an error of %s at a claim of zero, on a fleet's own axis, is a ratio of %d", (vertical, ratio) => {
  const config = scratch.write("zero.yaml", "extra-axes: [{name: own, column: vertical, per: vpl}]");
  expect(decoded({ error: 1, vertical, vpl: 0 }, { config, axis: ["own"] }).of("own")).toBe(ratio);
});

it("359° is −1°", () => {
  expect(decoded({ heading_error: 359 }, { sign: "raw" }).of("heading")).toBe(-1);
});

it("two poses give every axis, and height stays out of the horizontal error", () => {
  const { of } = decoded({ truth: { x: 10, y: 0, z: 5, heading: 1 }, estimate: { x: 13, y: 4, z: 3, heading: 358 } });
  expect(["horizontal", "vertical", "heading"].map(of)).toEqual([5, 2, 3]);
});

it.each([
  [{ error: 1, yaw_error: 0.1 }, {}, "heading"],
  [{ vertical: 1, unit: "cubits" }, {}, "vertical"],
  [{ error: 50, covariance: [900, 0, 0, 1600] }, { unit: "cm" }, "sigma"],
  [{ error: 50, var_x: 900, var_y: 1600, unit: "cm" }, {}, "sigma"],
])("the unit in %j with %j is not guessed", (message, settings, axis) => {
  const { of, error } = decoded(message, settings);
  expect([of(axis), error.code]).toEqual([NONE, "bad-unit"]);
});

it("a lone heading column is read with its axis, and never as metres", async () => {
  const text = "heading_error\n1.5\n358\n";
  expect((await read(text, { axis: ["heading"] })).of("heading")).toEqual([1.5, 2]);
  await expect(read(text, {})).rejects.toThrow("--axis heading reads it");
});

it("the notice of unread columns names the axis that would read each", async () => {
  const text = "error,vertical_m,hpl,sigma_x,vertical_error\n1,2,3,4,5\n";
  expect((await read(text, {})).notes).toMatch(
    '"vertical_m" (--axis vertical reads it), "hpl" (--axis protection-level reads it), "sigma_x" (--axis sigma reads it)',
  );
  expect((await read(text, { axis: ALL })).notes).toMatch('covers: "vertical_error".');
});

it.each([
  "error,speed\n0.5,fast\n0.25,\n",
  "error,speed (furlongs)\n0.5,1\n0.25,2\n",
  "error,speed_mps,speed_kmh\n0.5,1,3.6\n0.25,inf,?\n",
  'error,odometer\n0.5,"1,250"\n0.25,7\n',
  "error,speed\n0.5\n0.25,3\n",
])("a doubtful speed or odometer costs no sample: %j", async (text) => {
  const { of, bad } = await read(text, {});
  expect([of("horizontal"), bad]).toEqual([[0.5, 0.25], []]);
});

it("a speed on a row of its own goes with the next error", async () => {
  const { of } = await read("time,error,speed\n0,,7\n0.1,0.5,\n0.2,,8\n0.3,0.25,\n0.4,0.75,\n", {});
  expect([of("horizontal"), of("speed")]).toEqual([
    [0.5, 0.25, 0.75],
    [7, 8, NONE],
  ]);
});

it("a limit rule adds its axis, and overrides the protection level's limit of 1", () => {
  const settingsOf = (yaml) => modelSettingsOf(loadConfig({ config: scratch.write("c.yaml", yaml) }, {}));
  expect(settingsOf("limits: [{axis: heading, limit: 2}]").axes).toEqual([
    "horizontal",
    "lateral",
    "longitudinal",
    "heading",
  ]);
  const file = scratch.write("claims.csv", "time_s,error,protection_level\n0,0.7,1\n1,0.1,1\n");
  const levelWith = (yaml) =>
    analyze([file, "--config", scratch.write("c.yaml", yaml)]).find(({ axis }) => axis === "protection-level")
      .levels[0];
  expect(levelWith("axis: [protection-level]")).toMatchObject({ limit: 1, verdict: "unknown" });
  expect(levelWith("limits: [{axis: protection-level, limit: 0.5}]").limit).toBe(0.5);
});

it.each([
  ["go on", 24_000, true],
  ["stop", 22_000, false],
  ["never come", 0, false],
])("a vehicle whose claims %s", async (_, claims, isWithin) => {
  const messages = drive(rayleigh(24_000, 1)).map((each, i) => (i < claims ? { ...each, protection_level: 9 } : each));
  const events = await eventsOf(messages, { axes: ["horizontal", "protection-level"], period: "1h", limit: 9 });
  const last = (axis) =>
    events.findLast((event) => event.type === "bound" && event.vehicle === "v" && event.axis === axis);
  expect(last("horizontal")).toMatchObject({ samples: 24_000, skipped: 0, levels: [{ verdict: "within" }] });
  expect(last("protection-level")).toMatchObject({ samples: claims, skipped: 24_000 - claims });
  expect(last("protection-level").levels[0].verdict === "within").toBe(isWithin);
});

describe("replay", () => {
  it("gives run what analyze finds, on every axis and in distance", () => {
    const rows = [...rayleigh(300, 1)].map((e, i) => [i / 10, e, -200 * e, 360 - e, i % 9 ? 2 : -1, e + 1, 1, 72, 300]);
    const header = "time_s,error,vertical_cm,heading_error,hpl,sigma_x,sigma_y,speed_kmh,vpl_cm";
    const file = scratch.write("all.csv", [header, ...rows, ""].join("\n"));
    const config = [
      "--config",
      scratch.write("own.yaml", "extra-axes: [{name: own, column: vertical_cm, per: vpl_cm}]"),
    ];
    const watching = [...config, ...flags([...ALL, "own"])];
    const input = tailbound(["replay", file, "--speed", "0", ...config]).stdout;
    const events = jsonLines(tailbound(["run", "--input", "-", "--port", "0", ...watching], { input }).stdout);
    const streams = analyze([file, ...watching]).filter(({ vehicle }) => vehicle);
    expect(streams).toHaveLength(6);
    for (const { axis, samples, skipped, largest, drivenMeters } of streams) {
      expect(drivenMeters).toBeGreaterThan(500);
      const last = events.findLast((event) => event.type === "bound" && event.vehicle && event.axis === axis);
      expect(last).toMatchObject({ samples, skipped, largest: near(largest), drivenMeters });
    }
  });

  it("keeps a diverged heading, and is not stopped by a measure that it was not asked for", () => {
    const file = scratch.write("odd.csv", "error,heading_error,vertical,sigma (cubits)\n0.5,inf,high,1\n");
    expect(jsonLines(tailbound(["replay", file, "--speed", "0"]).stdout).flat()).toEqual([
      { vehicle: "odd", error: 0.5, heading_error: "inf" },
    ]);
    expect(tailbound(["replay", file, "--axis", "sigma"]).stderr).toMatch('"sigma (cubits)" is not known');
  });
});

const DETAILED = join(ROOT, "../shared/data/detailed");

describe.runIf(existsSync(DETAILED))("real recordings", () => {
  const streamsOf = (name, args) => analyze([join(DETAILED, name), ...args]).filter(({ vehicle }) => vehicle);

  it("one sample of the EGNOS flight breaks its protection level, and a fleet's own axis is read", () => {
    const yaml = "extra-axes:\n  - { name: vertical-integrity, column: vertical_m, per: vertical_protection_level_m }";
    const args = ["--config", scratch.write("egnos.yaml", yaml), ...flags(["protection-level", "vertical-integrity"])];
    const streams = Object.fromEntries(streamsOf("egnos_flight.csv", args).map((stream) => [stream.axis, stream]));
    const { levels, worst } = streams["protection-level"];
    expect([levels[0].verdict, worst[0].error, worst[1].error < 1]).toEqual([
      "exceeded",
      expect.closeTo(6.06, 2),
      true,
    ]);
    expect(streams["vertical-integrity"]).toMatchObject({ unit: "ratio", largest: expect.closeTo(0.26351, 4) });
  });

  it.each([
    ["nagoya_rtklib.csv", "sigma", 1891, 0],
    ["kitti_releases.csv", "heading", 2.22, 2],
  ])("in %s the largest %s is %d", (name, axis, expected, digits) => {
    expect(Math.max(...streamsOf(name, flags([axis])).map(({ largest }) => largest))).toBeCloseTo(expected, digits);
  });
});
