import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { InputError } from "../../dist/errors.js";
import { InputTracker } from "../../dist/ingest/files/bookmark.js";
import { decodeOptions, readFile, readJoined, samplesIn } from "../support/decode.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const fixture = (name) => join(import.meta.dirname, "../fixtures/bags", `${name}.parquet`);
const FORMS = "none snappy gzip brotli zstd lz4 micros millis int96 decimal nested".split(" ");
const ERRORS = readFileSync(join(fixture(""), "../drive.csv"), "utf8")
  .trim()
  .split("\n")
  .slice(1)
  .map((line) => line.split(",").map(Number))
  .map(([nanos, x, y, estimateX, estimateY]) => [nanos / 1e9, Math.hypot(estimateX - x, estimateY - y)]);

async function read(path, options = decodeOptions(), tracker = undefined) {
  const [samples, bad, notes] = [[], [], []];
  const hooks = { onBadLine: (line) => bad.push(line), onNote: (note) => notes.push(note), tracker };
  for await (const batch of readJoined(path, options, hooks)) samples.push(...samplesIn(batch));
  return { samples, bad, notes };
}

it.each([...FORMS, "sparse"])("gives the errors of its CSV from a drive that pyarrow wrote as %s", async (name) => {
  const { samples, bad } = await read(fixture(name));
  const digits = name === "millis" ? 3 : 6;
  expect(samples.map(({ time, horizontal }) => [time, horizontal])).toEqual(
    ERRORS.map(([time, error]) => [expect.closeTo(time, digits), expect.closeTo(error, 10)]),
  );
  expect(bad).toEqual([]);
});

it("says how it read the file", async () => {
  expect((await read(fixture("decimal"))).notes).toEqual([expect.stringMatching(/Parquet; .*truth_x_cm.*time_ns/)]);
});

it("reads nulls, NaN, infinity, sentinels and long numbers as a table does", async () => {
  const rows = ["0.5", "", "nan", "inf", "-999.9", "2"].map((error, i) => `9007199254740993,${i + 1},${error}`);
  const options = { ...decodeOptions(), sentinels: [-999.9] };
  const table = await readFile(scratch.write("odd.csv", `vehicle,time_s,error\n${rows.join("\n")}\n`));
  const { samples, bad } = await read(fixture("odd"), options);
  expect(samples).toEqual(table.samples.with(4, { ...table.samples[4], horizontal: NaN }));
  expect(bad).toHaveLength(table.bad.length);
});

it("keeps rows in step past a struct that is null", async () => {
  const { samples } = await read(fixture("odd"), decodeOptions({ column: "inner.miss" }));
  expect(samples.map(({ horizontal }) => horizontal)).toEqual([0.5, NaN, NaN, 1, NaN, 2]);
});

it("refuses x and y that are degrees", async () => {
  await expect(read(fixture("degrees"))).rejects.toThrow(/, row \d+: x and y look like degrees/);
});

it("lists the columns when none is the one asked for", async () => {
  await expect(read(fixture("odd"), decodeOptions({ column: "typo" }))).rejects.toThrow(/"inner.miss"; none is "typo"/);
});

it("gives no row that an earlier run took in", async () => {
  const first = new InputTracker("drive", []);
  expect((await read(fixture("zstd"), decodeOptions(), first)).samples).toHaveLength(24);
  expect((await read(fixture("zstd"), decodeOptions(), new InputTracker("drive", first.current()))).samples).toEqual(
    [],
  );
});

it("refuses a file that is cut off, or fails its checksum", async () => {
  const bytes = readFileSync(fixture("none"));
  await expect(read(scratch.write("cut", bytes.subarray(0, -100)))).rejects.toThrow(/cut off/);
  bytes[60] ^= 1;
  await expect(read(scratch.write("flipped", bytes))).rejects.toThrow(/damaged.*checksum/);
});

it.each(FORMS)("gives all rows or a clear error when bytes of %s change", async (name) => {
  const [whole, options] = [readFileSync(fixture(name)), decodeOptions()];
  const isWholeOrRefused = async (at, value) => {
    const result = await read(scratch.write("changed", whole.with(at, value)), options).catch((error) => error);
    if (result instanceof Error) expect(result).toBeInstanceOf(InputError);
    else expect(result.samples).toHaveLength(ERRORS.length);
  };
  await fc.assert(fc.asyncProperty(fc.noBias(fc.nat(whole.length - 1)), fc.nat(255), isWholeOrRefused), {
    numRuns: 40,
  });
});
