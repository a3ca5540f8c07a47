import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { libraryConfig } from "../../dist/config/load.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { Counters } from "../../dist/model/counters.js";
import { SampleBatch } from "../../dist/model/sample-batch.js";
import { sourceId, sourceOf } from "../../dist/model/source.js";
import { RecordingSorter } from "../../dist/ordering/recording-sorter.js";
import { Analysis } from "../../dist/recordings/analysis.js";
import { analyze, tailbound } from "../support/cli.mjs";
import { START } from "../support/fleet.js";
import { chunksOf, sortedBy, wandering } from "../support/roads.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
let written = 0;
const table = (rows) =>
  scratch.write(
    `${written++}.csv`,
    `vehicle,time,error,context\n${rows.map((row) => `${row.vehicle},${row.time},${row.error},${row.context ?? ""}\n`).join("")}`,
  );
const fromZero = (rows) => rows.map((row, i) => ({ ...row, time: i / 5 }));

it("gives what a plain sort gives, however little it may keep in memory", () => {
  const row = fc.record({ vehicle: fc.constantFrom("a", "b", "c"), time: fc.nat(5000), error: fc.nat(99) });
  const rows = fc.uniqueArray(row, { selector: ({ vehicle, time }) => vehicle + time, maxLength: 3000, size: "max" });
  fc.assert(
    fc.property(rows, fc.integer({ min: 1, max: 2500 }), (given, inMemory) => {
      const [sorter, batch] = [
        new RecordingSorter(new Counters(), undefined, { rowsInMemory: inMemory }),
        new SampleBatch(),
      ];
      for (const { vehicle, time, error } of given)
        batch.push({
          vehicle,
          context: null,
          time: START / 1000 + time,
          timeSource: 0,
          axes: ["horizontal"],
          errors: [error],
        });
      sorter.open("file");
      sorter.add(batch);
      const sorted = [];
      for (const { length, sources, time, errors } of sorter.sorted())
        for (let i = 0; i < length; i++)
          sorted.push({ vehicle: sources.at(i), time: time[i] - START / 1000, error: errors.horizontal[i] });
      sorter.close();
      expect(sorted).toEqual(given.toSorted((a, b) => a.vehicle.localeCompare(b.vehicle) || a.time - b.time));
    }),
    { numRuns: 30, endOnFailure: true },
  );
});

it.each([
  ["dates", (rows) => rows, 3],
  ["a clock that starts at zero", fromZero, 1],
])("the order of rows and files does not change analyze, with %s", (_, stamp, mostFiles) => {
  const rows = ["a", "b", "c"].flatMap((vehicle, seed) =>
    stamp(wandering(seed, 15, { vehicle }))
      .map((row, i) => ({ ...row, context: i % 900 < 300 ? "town" : "freeway", error: i % 97 ? row.error : "" }))
      .toSpliced(2000, 400),
  );
  const flags = ["--period", "10h", "--limit", "0.2"];
  const tidy = analyze([table(rows), ...flags]);
  // One row in 97 is blank.
  expect(tidy[0].drivingSeconds / 820).toBeCloseTo(96 / 97, 2);
  const sizes = fc.constantFrom(1, 7, 300);
  fc.assert(
    fc.property(fc.nat(), sizes, fc.integer({ min: 1, max: mostFiles }), (seed, size, files) => {
      const shuffled = sortedBy(chunksOf(rows, size), seededRandom(seed)).flat();
      expect(analyze([...chunksOf(shuffled, Math.ceil(rows.length / files)).map(table), ...flags])).toEqual(tidy);
    }),
    { numRuns: 4, endOnFailure: true },
  );
});

describe("the same vehicle and time twice", () => {
  const night = wandering(1, 10);
  const copy = night.map((row) => ({ ...row, error: 0.98 * row.error }));
  const coarse = (rows) => rows.map((row) => ({ ...row, time: row.time - (row.time % 1000) }));
  const driven = (...files) =>
    analyze(files.map(table)).map(({ samples, drivingSeconds }) => [samples, Math.round(drivingSeconds / 10)]);

  it.each([
    [
      "two files",
      [night, copy.slice(1500)],
      /\d\.csv and .*\d\.csv give different errors for "v" from \S+T00:05:00.000Z to \S+T00:09:59.800Z/,
    ],
    ["one file", [[...night, ...copy]], /\d\.csv gives two sets of errors/],
    [
      "one patched value",
      [night, night.with(700, { ...night[700], error: 0 })],
      /from \S+T00:02:20.000Z to \S+T00:02:20.000Z/,
    ],
    ["stamps to the second", [coarse(night), coarse(copy)], /give different errors/],
  ])("with other values is refused: %s", (_, files, message) => {
    expect(tailbound(["analyze", ...files.map(table)])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
  });

  it("with the same values counts once", () => {
    expect(driven(night.slice(0, 2000), night.slice(1000))).toEqual([[3000, 60]]);
    expect(driven(coarse(night).slice(0, 2000), coarse(night).slice(1000))).toEqual([[3000, 60]]);
  });

  it("is no conflict where a coarse stamp is cut between files", () => {
    expect(driven(coarse(night).slice(1002), coarse(night).slice(0, 1002))).toEqual([[3000, 60]]);
  });

  it("is two recordings where each clock starts at zero", () => {
    const [first, second] = [fromZero(night), fromZero(wandering(2, 10))];
    expect(driven(first, second)).toEqual([[6000, 120]]);
    const files = [first, second].map(table);
    expect(analyze(files.toReversed())).toEqual(analyze(files));
    expect(driven([...first, ...second])).toEqual([[6000, 120]]);
  });
});

const DATE = START / 1000;

/** Adds each list of rows as a file. Times are in seconds. */
function addFiles(sink, files) {
  for (const [i, rows] of files.entries()) {
    const batch = new SampleBatch();
    for (const { vehicle = "v", release = null, time, error } of rows) {
      const source = sourceId(vehicle, release);
      batch.push({ vehicle: source, context: null, time, timeSource: 0, axes: ["horizontal"], errors: [error] });
    }
    sink.open(`file ${i}`);
    sink.add(batch);
  }
}

/** Each row's release and error, as they are given back. */
function sortedRows(files, options = {}) {
  const sorter = new RecordingSorter(new Counters(), undefined, options);
  addFiles(sorter, files);
  const rows = [];
  for (const { length, sources, errors } of sorter.sorted())
    for (let i = 0; i < length; i++) rows.push([sourceOf(sources.at(i)).release, errors.horizontal[i]]);
  sorter.close();
  return rows;
}

describe("a conflict", () => {
  const version = (from, to, errorAt) =>
    Array.from({ length: to - from }, (_, i) => ({ time: DATE + from + i, error: errorAt(from + i) }));
  const [first, second] = [version(0, 100, (s) => 1 + s / 1000), version(40, 80, (s) => (s % 2 ? 0.5 : 2) + s / 1000)];
  const excluding = (from, to, vehicle = "v") => ({
    exclude: [{ vehicle, from: DATE + from, to: DATE + to, why: "" }],
  });

  it("is refused only for what no exclusion covers", () => {
    expect(sortedRows([first, second], excluding(40, 79))).toHaveLength(100);
    expect(() => sortedRows([first, second], excluding(40, 74))).toThrow(/from \S+T00:01:15.000Z to \S+T00:01:19.000Z/);
    expect(() => sortedRows([first, second], excluding(40, 79, "other"))).toThrow(/give different errors/);
  });

  it("on a topic counts once with the larger errors, and is held against its vehicle alone", async () => {
    const counters = new Counters();
    const analysis = new Analysis(libraryConfig({ period: "1h" }), counters, false);
    const seen = [];
    analysis.observers.push({
      add: ({ samples, from, to }) =>
        samples.vehicle === "v" && seen.push(...samples.errors.horizontal.slice(from, to)),
    });
    analysis.recording.open("topic", true);
    addFiles(analysis.recording, [[...first, ...second, ...first.map((row) => ({ ...row, vehicle: "w" }))]]);
    await analysis.finish().finally(() => analysis.close());
    expect(seen).toEqual(first.map(({ error }, s) => Math.max(error, second[s - 40]?.error ?? 0)));
    expect(counters.conflicts).toBe(40);
    const hasConflict = (name) =>
      analysis.streams
        .find(({ vehicle }) => vehicle === name)
        .reasons.some(({ code }) => code === "conflicting-samples");
    expect([hasConflict("v"), hasConflict("w")]).toEqual([true, false]);
  });
});

describe("rows with no release", () => {
  const labels = fc.array(fc.constantFrom(null, null, "a", "b"), { minLength: 1, maxLength: 60 });
  /** Each row's error is its place, by which it is known again. */
  const expected = (releases) =>
    releases.map((_, i) => [releases.slice(0, i + 1).findLast(Boolean) ?? releases.find(Boolean) ?? null, i]);
  const byPlace = (rows) => rows.toSorted((a, b) => a[1] - b[1]);

  it("are of the one that was running or of the first, in any order of dated rows and files", () => {
    fc.assert(
      fc.property(labels, fc.nat(), fc.integer({ min: 1, max: 70 }), (releases, seed, rowsInMemory) => {
        const rows = releases.map((release, i) => ({ release, time: DATE + i, error: i }));
        const files = chunksOf(sortedBy(rows, seededRandom(seed)), 25);
        expect(byPlace(sortedRows(files, { rowsInMemory }))).toEqual(expected(releases));
      }),
    );
  });

  it.each([
    ["a counter", (i) => i],
    ["no times", () => Number.NaN],
  ])("go by the order in the file, with %s", (_, timeOf) => {
    fc.assert(
      fc.property(labels, (releases) => {
        const rows = releases.map((release, i) => ({ release, time: timeOf(i), error: i }));
        expect(sortedRows([rows])).toEqual(expected(releases).sort(([a], [b]) => String(a).localeCompare(String(b))));
      }),
    );
  });

  it("are no conflict with the labelled rows of their coarse stamp", () => {
    const rows = Array.from({ length: 80 }, (_, i) => ({
      release: i % 2 ? "a" : null,
      time: DATE + (i >> 1),
      error: i,
    }));
    expect(sortedRows([rows])).toEqual(rows.map(({ error }) => ["a", error]));
  });
});

it("spills only the columns that vary", () => {
  const rows = Array.from({ length: 1000 }, (_, i) => ({ time: START / 1000 + i, error: (i * 7) % 13 }));
  const sorter = new RecordingSorter(new Counters(), undefined, { rowsInMemory: 100 });
  addFiles(sorter, [rows]);
  expect(sorter.spool.length).toBe(2 * rows.length);
  sorter.close();
});
