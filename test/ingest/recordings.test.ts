import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { mean, median } from "../../dist/estimators/numerics/descriptive.js";
import { analyze, tailbound } from "../support/cli.mjs";
import { hasShared, reference, sharedColumn, sharedPath } from "../support/data.mjs";
import { expectRelative, expectWithin } from "../support/expect.js";
import { useScratch } from "../support/scratch.js";
import { compared } from "../support/trajectories.js";

const scratch = useScratch();
const drive = (name) => sharedPath(`drives/${name}`);
const compare = async (comparison, settings) =>
  (await compared(comparison, settings)).samples.filter(({ horizontal }) => !Number.isNaN(horizontal));

/** The reference errors come from evo, which takes the nearest true pose: so the estimate is put on those stamps. */
function onNearestStamps({ truth, estimate }) {
  const rowsOf = (path) =>
    readFileSync(path, "utf8")
      .match(/^\d.*/gm)
      .map((line) => line.split(" "));
  const stamps = [...new Set(rowsOf(truth).map(([time]) => Number(time)))];
  let at = 0;
  const moved = rowsOf(estimate).flatMap(([time, ...pose]) => {
    while (Math.abs(stamps[at + 1] - Number(time)) < Math.abs(stamps[at] - Number(time))) at++;
    return Math.abs(stamps[at] - Number(time)) <= 0.01 ? [[stamps[at], ...pose].join(" ")] : [];
  });
  return scratch.write("restamped", moved.join("\n"));
}

/** The reference errors are of the fixes on the truth's own stamps. The others are interpolated. */
const onFifthsOfSeconds = ({ estimate }) =>
  scratch.write("fifths", readFileSync(estimate, "utf8").replace(/^\d+ +\d+\.(?![02468]00).*/gm, ""));

describe.skipIf(!hasShared)("real recordings", () => {
  it("Valeo as recorded gives the bounds of the clean file, once its time unit is named", () => {
    const asRecorded = drive("valeo_drive1_as_recorded.csv");
    expect(tailbound(["analyze", asRecorded])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("--time-unit"),
    });
    const [[raw], [clean]] = [analyze([asRecorded, "--time-unit", "us"]), analyze([drive("valeo_drive1.csv")])];
    expect([raw.samples, raw.status, raw.levels[0].periodSamples]).toEqual([
      clean.samples,
      clean.status,
      clean.levels[0].periodSamples,
    ]);
    expect(raw.levels[0].upper).toBe(clean.levels[0].upper);
    // The clean file is rounded to a micrometre.
    for (const key of ["estimate", "lower"]) expectRelative(raw.levels[0][key], clean.levels[0][key], 1e-3);
  });

  const kitti = {
    truth: drive("kitti00_truth.txt"),
    estimate: drive("kitti00_orb.txt"),
    times: drive("kitti00_times.txt"),
    align: true,
  };
  it.each([
    [
      "nagoya_rtk",
      { truth: drive("nagoya_reference.csv"), estimate: drive("nagoya_rover.pos"), tolerance: 0.0005 },
      1e-3,
    ],
    ["kitti00_orb", kitti, 1e-6],
    [
      "tum_desk_orb",
      { truth: drive("tum_desk_truth.txt"), estimate: drive("tum_desk_orb.txt"), align: true, plane: "xyz" },
      1e-6,
    ],
  ])("the pair behind %s gives its errors", async (name, comparison, margin) => {
    const prepare = { tum_desk_orb: onNearestStamps, nagoya_rtk: onFifthsOfSeconds }[name];
    const estimate = prepare?.(comparison) ?? comparison.estimate;
    const [samples, expected] = [
      await compare({ ...comparison, estimate }),
      sharedColumn(`drives/${name}.csv`, "error_m"),
    ];
    expect(samples).toHaveLength(expected.length);
    expect(Math.max(...samples.map(({ horizontal }, i) => Math.abs(horizontal - expected[i])))).toBeLessThan(margin);
  });

  it("KITTI in three dimensions matches evo's published figures", async () => {
    const errors = (await compare({ ...kitti, plane: "xyz" })).map(({ horizontal }) => horizontal);
    const found = {
      mean: mean(errors),
      median: median(errors),
      max: Math.max(...errors),
      min: Math.min(...errors),
      rmse: Math.sqrt(mean(errors.map((error) => error ** 2))),
    };
    for (const [key, value] of Object.entries(found))
      expectWithin(value, reference("kitti00_orb_ape").value[key], 1e-9, key);
  });

  it("analyze says how many poses matched", () => {
    const { stdout, stderr } = tailbound([
      "analyze",
      "--truth",
      drive("nagoya_reference.csv"),
      "--estimate",
      drive("nagoya_rover.pos"),
    ]);
    expect(stderr).toMatch(/Matched 5395 of \d+ estimated poses within 10 ms/);
    expect(stdout).toMatch(/nagoya_rover +lateral +18 min/);
  });
});

describe("an estimate 0.3 m to the left and 0.4 m ahead", () => {
  const lines = (line) => [0, 1, 2, 3].map(line).join("\n");
  // On the equator a metre north is 1 / 110,574.28 degrees, and a metre east 1 / 111,319.49.
  const [north, east] = [1 / 110_574.28, 1 / 111_319.49];
  it.each([
    [
      "TUM, driving along y",
      lines((i) => `${i} 0 ${i} 0 0 0 0 1`),
      lines((i) => `${i}.004 -0.3 ${i + 0.404} 7 0 0 0 1`),
    ],
    [
      "KITTI, facing along z",
      lines((i) => `1 0 0 0 0 1 0 0 0 0 1 ${i}`),
      lines((i) => `1 0 0 -0.3 0 1 0 7 0 0 1 ${i + 0.4}`),
    ],
    [
      "a table and RTKLIB dates, standing and facing east",
      `Time;Latitude;Longitude;Heading (deg)\n${lines((i) => `2026-03-02T08:15:0${i}Z;0,0;0,0;90`)}`,
      `%  GPST  latitude(deg) longitude(deg)\n${lines((i) => `2026/03/02 08:15:${18 + i}.000 ${0.3 * north} ${0.4 * east} 40 1`)}`,
    ],
  ])("%s", async (_, truth, estimate) => {
    const samples = await compare(
      { truth: scratch.write("truth", truth), estimate: scratch.write("estimate", estimate) },
      { sign: "raw" },
    );
    expect(samples).toHaveLength(4);
    for (const sample of samples)
      for (const [axis, value] of Object.entries({ horizontal: 0.5, lateral: 0.3, longitudinal: 0.4 }))
        expectWithin(sample[axis], value, 1e-6, axis);
  });
});

it.each([
  ["1,2,3,4,5,6,7\n", /7 columns and no header/],
  ["stamp,px_long_name,other\n1,2,3\n", /the columns are "stamp", "px_long_name", "other"; map two to estimate.x/],
  ['<?xml version="1.0"?><gpx></gpx>', /it is XML, such as a GPX/],
  ["50 0 0 0 0 0 0 1", /Matched 0 of 1.*under three valid poses/],
  ["time,lat,lon\n0,1,2", /in metres and the estimate in degrees/],
])("the estimate %j is refused with its cause", async (estimate, message) => {
  await expect(
    compare({ truth: scratch.write("truth", "0 0 0 0 0 0 0 1"), estimate: scratch.write("estimate", estimate) }),
  ).rejects.toThrow(message);
});
