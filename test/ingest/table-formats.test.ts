import { mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { InputError } from "../../dist/errors.js";
import { analyze } from "../../dist/index.js";
import { readSamples } from "../../dist/ingest/files/read-samples.js";
import { readRecordings } from "../../dist/recordings/read-files.js";
import { decodeOptions, readFile, samplesIn } from "../support/decode.js";
import { useScratch } from "../support/scratch.js";
import { compared } from "../support/trajectories.js";

const scratch = useScratch();
const fixture = (name) => join(import.meta.dirname, "../fixtures/tables", name);
const START = Date.UTC(2026, 2, 4, 9, 20) / 1000;
const DRIVE = Array.from({ length: 20 }, (_, i) => [
  expect.closeTo(START + i / 10, 5),
  expect.closeTo(((i % 5) + 1) / 8, 9),
]);
const pairs = ({ samples }) => samples.map(({ time, horizontal }) => [time, horizontal]);

function tally(samples) {
  const counts = {};
  for (const { vehicle } of samples) counts[vehicle] = (counts[vehicle] ?? 0) + 1;
  return counts;
}

async function recorded(...paths) {
  const samples = [];
  const hooks = { onNote() {}, onBadLine: ({ reason }) => expect.fail(reason) };
  for await (const batch of readRecordings(paths, loadConfig({}, {}), hooks)) samples.push(...samplesIn(batch));
  return samples;
}

function written(name, text) {
  mkdirSync(dirname(scratch.path(name)), { recursive: true });
  return scratch.write(name, text);
}

it.each([
  "index.csv",
  "index.parquet",
  "date-and-time.parquet",
  "sparse.parquet",
  "notes.xlsx",
  "date-and-time.xlsx",
  "titled-1904.xlsx",
  "summary.xlsx#drive",
])("%s gives the drive's times and errors", async (name) => {
  const found = await readFile(fixture(name));
  expect([pairs(found), found.bad]).toEqual([DRIVE, []]);
});

it.each([
  ["truth.parquet", "estimate.parquet"],
  ["poses.xlsx#truth", "poses.xlsx#estimate"],
  ["truth.parquet", "poses.xlsx#estimate"],
])("the poses of %s and %s give them too", async (truth, estimate) => {
  expect(pairs(await compared({ truth: fixture(truth), estimate: fixture(estimate) }))).toEqual(DRIVE);
});

it("sheets under one header are vehicles, and the user chooses among others", async () => {
  expect(tally((await readFile(fixture("vehicles.xlsx"))).samples)).toEqual({ "vehicles/a": 20, "vehicles/b": 20 });
  await expect(readFile(fixture("summary.xlsx"))).rejects.toThrow(/"Drive", "Means".*summary.xlsx#Drive/);
  await expect(readFile(fixture("summary.xlsx#typo"))).rejects.toThrow(/no sheet "typo". It has "Drive", "Means"/);
  const both = { truth: fixture("poses.xlsx"), estimate: fixture("poses.xlsx") };
  await expect(compared(both)).rejects.toThrow("poses.xlsx#truth");
});

it.each(["index.parquet", "notes.xlsx"])("--explain has the conditions of %s", async (name) => {
  const weather = [];
  for await (const { conditions } of readSamples(fixture(name), { ...decodeOptions(), keepsConditions: true }, {}))
    weather.push(...conditions.map(({ names, values }) => values[names.indexOf("weather")]));
  expect(weather).toEqual(DRIVE.map((_, i) => (i % 5 === 4 ? "rain" : "dry")));
  // The drive is far too short for a finding, but its columns reach the search.
  const { search } = await analyze(fixture(name), { explain: true });
  expect([...search.searched, ...search.leftOut.map(({ name }) => name)]).toContain("weather");
});

it.each(["fleet", "fleet/*", "fleet/*/*/*.parquet", "fleet/**/part-0.parquet"])(
  "%s takes its vehicles from the folders' names",
  async (path) => {
    expect(tally(await recorded(fixture(path)))).toEqual({ "av 1": 40, "av-2": 40 });
  },
);

it("folders give labels and dates to text too, and a row's own column wins", async () => {
  written("log/context=town/date=2026-03-04/part-0.csv", "time,error\n09:20:00,1\n");
  written("log/context=town/date=2026-03-05/part-0.jsonl", '{"error":2,"context":"yard"}\n');
  written("log/_SUCCESS", "");
  expect(await recorded(scratch.path("log"))).toMatchObject([
    { vehicle: "context=town", context: "town", time: START },
    { vehicle: "context=town", context: "yard" },
  ]);
});

it("a plain folder is its recordings, or the parts of one trajectory", async () => {
  for (const name of ["a", "b"]) written(`plain/${name}.csv`, `error\n${name.charCodeAt(0)}\n`);
  expect(tally(await recorded(scratch.path("plain")))).toEqual({ a: 1, b: 1 });
  const part = (from) => `time,x,y\n${[0, 1, 2].map((i) => `${START + (from + i) / 10},${from + i},0\n`).join("")}`;
  for (const from of [0, 3]) written(`parts/${from}.csv`, part(from));
  const both = { truth: scratch.path("parts"), estimate: scratch.path("parts") };
  expect((await compared(both)).samples).toHaveLength(6);
  written("parts/6.csv", part(6).replace("x,y", "y,x"));
  await expect(compared(both)).rejects.toThrow(/6.csv: its header is not that of/);
});

it("a workbook that expands is refused, whatever size it states", async () => {
  await expect(readFile(fixture("bomb.xlsx"))).rejects.toThrow(/unpacks to over 1 MB.*CSV/);
  await expect(readFile(fixture("far-cell.xlsx"))).rejects.toThrow(/far more memory or time.*CSV/);
  const bytes = readFileSync(fixture("bomb.xlsx"));
  // The unpacked size is 24 bytes into an entry of the central directory.
  bytes.writeUInt32LE(1000, bytes.lastIndexOf("PK\x01\x02") + 24);
  await expect(readFile(scratch.write("lying.xlsx", bytes))).rejects.toThrow(/damaged.*too many bytes/);
});

it("a workbook with a changed byte, or cut off, gives its drive or a clear error", async () => {
  const whole = readFileSync(fixture("date-and-time.xlsx"));
  const place = fc.noBias(fc.integer({ min: 4, max: whole.length - 1 }));
  await fc.assert(
    fc.asyncProperty(place, fc.nat(255), fc.boolean(), async (at, value, isCut) => {
      const path = scratch.write("changed.xlsx", isCut ? whole.subarray(0, at) : whole.with(at, value));
      const result = await readFile(path).catch((error) => error);
      if (result instanceof Error) expect(result).toBeInstanceOf(InputError);
      else expect(pairs(result)).toEqual(DRIVE);
    }),
    { numRuns: 80, seed: 27 },
  );
});
