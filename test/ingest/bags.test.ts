import { mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import { Progress } from "../../dist/cli/progress.js";
import { InputError } from "../../dist/errors.js";
import { fileKind } from "../../dist/ingest/files/file-kind.js";

import { bytesOf, DRIVE, fixture, readBag, TRUTH } from "../support/bags.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const FILES = [
  "none.mcap",
  "zstd.mcap",
  "lz4.mcap",
  "ros1.mcap",
  "each-message.mcap",
  "none.bag",
  "bz2.bag",
  "lz4.bag",
  "no-schemas.mcap",
];

async function read(path, topics = ["/truth", "/odom"]) {
  const notes = [];
  let bytes = 0;
  const hooks = { onBadLine() {}, onNote: (note) => notes.push(note), onBytes: (count) => (bytes += count) };
  return { poses: await readBag(path, topics, hooks), notes: notes.join("\n"), bytes };
}

/** Null for a clear refusal; any other error fails the test. */
const readOrRefuse = (bytes) =>
  read(scratch.write("changed", bytes)).catch((error) => {
    expect(error).toBeInstanceOf(InputError);
    return null;
  });

describe("a drive written by rosbags", () => {
  it.each([...FILES, "split", "none.db3", "each-message.db3", "packed", "whole.mcap.zstd"])(
    "gives the poses of its CSV from %s",
    async (name) => {
      const { poses, notes } = await read(fixture(name), ["/truth", "odom", "/amcl"]);
      const [fixes] = (await read(fixture(name), ["/fix"])).poses;
      const estimate = DRIVE.flatMap((row) => [row[3], row[4], 0.5]);
      const turns = DRIVE.flatMap((row) => [0, 0, Math.sin(row[5] / 2), Math.cos(row[5] / 2)]);
      expect(poses.map(({ positions }) => [...positions])).toEqual([TRUTH, estimate, estimate]);
      for (const { times } of [...poses, fixes])
        expect([...times]).toEqual(DRIVE.map(([nanos]) => expect.closeTo(nanos / 1e9, 6)));
      for (const { quaternions } of poses) expect([...quaternions]).toEqual(turns.map((q) => expect.closeTo(q, 12)));
      expect([poses[0].frame, fixes.frame, fixes.quaternions, notes]).toEqual(["metres", "degrees", null, ""]);
      expect([...fixes.positions]).toEqual(
        DRIVE.flatMap((row, i) => (i === 5 ? [NaN, NaN, NaN] : [row[6], row[7], 520])),
      );
    },
  );

  it.each(["zstd.mcap", "lz4.bag", "none.db3", "whole.mcap.zstd"])("counts each byte of %s once", async (name) => {
    expect((await read(fixture(name))).bytes).toBe(statSync(fixture(name)).size);
  });
});

describe("topics", () => {
  const LIST = /--truth-topic and --estimate-topic:\n {2}\/amcl .*\n {2}\/fix .*\n {2}\/odom .*\n {2}\/truth [^\n]*$/;

  it.each(["zstd.mcap", "bz2.bag"])("of %s that fit are listed, with its index or without", async (name) => {
    for (const path of [fixture(name), scratch.write(name, bytesOf(name).subarray(0, -50))])
      for (const topics of [[], ["/truth", "/typo"], ["/truth", "/chatter"]])
        await expect(read(path, topics)).rejects.toThrow(LIST);
  });

  it.each([
    ["/zero", /stamps are mostly zero/],
    ["/constant", /stamps are mostly repeated/],
    ["/coarse", /stamps are mostly repeated/],
    ["/mixed", /mixes poses of the frames "map" and "odom".*--estimate-topic "\/mixed:odom"/],
    ["/mixed:earth", /name one of "map" and "odom"/],
    ["truth", /the same topic/],
  ])("such as %s are refused", async (topic, reason) => {
    await expect(read(fixture("odd.mcap"), ["/truth", topic])).rejects.toThrow(reason);
  });

  it.each([
    ["/late", 21, /3 of 24 messages have a stamp of zero/],
    ["/mixed:map", 12, /^$/],
    ["/simulated", 24, /^$/],
    ["/elsewhere", 24, /frame_ids "map" and "odom"/],
  ])("such as %s give %i poses, and what is odd is said", async (topic, count, remark) => {
    const { poses, notes } = await read(fixture("odd.mcap"), ["/truth", topic]);
    expect([poses[1].times.length, notes]).toEqual([count, expect.stringMatching(remark)]);
  });
});

describe("a folder", () => {
  const folderOf = (name, files) => {
    mkdirSync(scratch.path(name));
    for (const [file, content] of Object.entries(files)) scratch.write(join(name, file), content);
    return scratch.path(name);
  };
  const mcap = bytesOf("zstd.mcap");

  it("warns of a file that is listed and gone, and of one that is empty", async () => {
    const listing = "rosbag2_bagfile_information: {relative_file_paths: [a_0.mcap, a_1.mcap]}";
    const { notes } = await read(folderOf("gone", { "a_0.mcap": mcap, "a_2.mcap": "", "metadata.yaml": listing }));
    expect(notes).toMatch(/lacks "a_1.mcap".*\n.*a_2.mcap is cut off/);
  });

  it.each([
    ["two", { "a.mcap": mcap, "b.mcap": mcap }, /several recordings/],
    ["sqlite", { "a_0.db3": "SQLite format 3\0" }, /topics cannot be read.*another copy/],
    ["packed", { "a_0.mcap.zstd": "(\xb5/\xfd" }, /ends before its first topic.*another copy/],
  ])("that cannot be read (%s) says what to do", async (name, files, advice) => {
    await expect(read(folderOf(name, files))).rejects.toThrow(advice);
  });
});

describe("damage", () => {
  it("from a recorder that stopped before it closed its chunk leaves that chunk's poses", async () => {
    const bytes = bytesOf("none.bag");
    // The first chunk follows a bag header of 4096 bytes; its length is 0 until it is closed.
    const lengthAt = 13 + 4096 + 4 + bytes.readUInt32LE(13 + 4096);
    const end = lengthAt + 4 + bytes.readUInt32LE(lengthAt);
    bytes.writeUInt32LE(0, lengthAt);
    const { poses, notes } = await read(scratch.write("a.bag.active", bytes.subarray(0, end)));
    expect([[...poses[0].positions], notes]).toEqual([TRUTH.slice(0, 3 * 8), expect.stringMatching(/cut off/)]);
  });

  it.each([
    ["zstd.mcap", "(\xb5/\xfd"],
    ["lz4.bag", '\x04"M\x18'],
    ["bz2.bag", "BZh9"],
  ])("to the first chunk of %s costs only that chunk", async (name, magic) => {
    const bytes = bytesOf(name);
    bytes[bytes.indexOf(magic, 0, "latin1")] = 0xff;
    const { poses, notes } = await read(scratch.write(name, bytes));
    expect([...poses[0].positions]).toEqual(TRUTH.slice(3 * 8));
    expect(notes).toMatch(/is damaged: 1 of its records/);
  });

  it.each(FILES)("that cuts off %s leaves its first poses and a warning, or a clear error", async (name) => {
    const whole = bytesOf(name);
    expect((await readOrRefuse(whole.subarray(0, -1))).poses[0].times).toHaveLength(DRIVE.length);
    const isPrefix = async (length) => {
      const result = await readOrRefuse(whole.subarray(0, length));
      if (result === null) return;
      const { positions } = result.poses[0];
      expect([...positions]).toEqual(TRUTH.slice(0, positions.length));
      expect(result.notes).toMatch(/cut off/);
    };
    await fc.assert(fc.asyncProperty(fc.nat(whole.length - 1), isPrefix), { numRuns: 15 });
  });

  it.each(FILES)("to any bytes of %s loses no pose in silence", async (name) => {
    const changes = fc.array(fc.tuple(fc.noBias(fc.nat(bytesOf(name).length - 1)), fc.nat(255)), { maxLength: 3 });
    const isNoticed = async (list) => {
      const bytes = bytesOf(name);
      for (const [at, value] of list) bytes[at] = value;
      const result = await readOrRefuse(bytes);
      // Without a checksum, a message whose channel number has changed is a sound message of another topic.
      if (result?.notes === "") expect(result.poses[0].times.length).toBeGreaterThanOrEqual(DRIVE.length - list.length);
    };
    await fc.assert(fc.asyncProperty(changes, isNoticed), { numRuns: 25 });
  });
});

it("tells the kind of a file from its bytes", () => {
  const kinds = [
    [scratch.write("unnamed", bytesOf("lz4.mcap")), "bag"],
    [fixture("none.bag"), "bag"],
    [fixture("split"), "bag"],
    [scratch.write("a.db3", "SQLite format 3\0"), "bag"],
    [fixture("gzip.parquet"), "parquet"],
    [scratch.write("table.parquet", "PAR1,error\n1,2\n"), "text"],
    [scratch.path("absent"), "text"],
    ["-", "text"],
  ];
  expect(kinds.map(([path]) => [path, fileKind(path)])).toEqual(kinds);
});

it("draws a bar that is half full after half of a folder", () => {
  const clock = vi.spyOn(performance, "now").mockReturnValue(0);
  const written = [];
  const progress = new Progress([fixture("split")], { isTTY: true, columns: 80, write: (text) => written.push(text) });
  clock.mockReturnValue(3000);
  progress.onBytes((bytesOf("split/drive_9.mcap").length + bytesOf("split/drive_10.mcap").length) / 2);
  progress.end();
  clock.mockRestore();
  expect(written).toEqual([`\r[${"#".repeat(15)}${"-".repeat(15)}] Read 0 MB (50%), 3 s left\x1b[K`, "\r\x1b[K"]);
});
