import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InputError } from "../../dist/errors.js";

import { fixesIn } from "../../dist/ingest/files/receiver-log.js";
import { bytesOf, DRIVE, fixture, readBag, TRUTH } from "../support/bags.js";
import { tailbound } from "../support/cli.mjs";
import { useScratch } from "../support/scratch.js";
import { compared } from "../support/trajectories.js";

const scratch = useScratch();
const ESTIMATE = DRIVE.flatMap((row) => [row[3], row[4], 0.5]);
const near = (values, digits = 5) => values.map((value) => expect.closeTo(value, digits));

async function read(path, ...topics) {
  const notes = [];
  const poses = await readBag(path, topics, { onNote: (note) => notes.push(note) });
  return { poses, positions: poses.map(({ positions }) => [...positions]), notes: notes.join("\n") };
}

describe.each(["frames.bag", "frames.db3.zstd"])("transforms in %s", (name) => {
  const path = fixture(name);

  it.each(["/tf:map:base_link", "tf:/map.base_link", "/one/tf", "/fixed/tf"])(
    "give the estimate as %s",
    async (topic) => {
      const { poses, positions } = await read(path, "/mocap", topic);
      expect(positions).toEqual([near(TRUTH), near(ESTIMATE)]);
      const { quaternions: q, times } = poses[1];
      expect(DRIVE.map((_, i) => 2 * Math.atan(q[4 * i + 2] / q[4 * i + 3]))).toEqual(near(DRIVE.map((row) => row[5])));
      expect([...times]).toEqual(near(DRIVE.map(([nanos]) => nanos / 1e9)));
    },
  );

  it("give both sides, and points have no orientation", async () => {
    const { poses, positions } = await read(path, "/tf:map:marker", "/tf:map:base_link", "/prism");
    expect([positions, poses[2].quaternions]).toEqual([[near(TRUTH), near(ESTIMATE), TRUTH], null]);
  });

  it("are followed up the tree as well as down", async () => {
    const ahead = DRIVE.flatMap(([, tx, ty, ex, ey, yaw]) => {
      const [x, y, cos, sin] = [ex - tx, ey - ty, Math.cos(yaw), Math.sin(yaw)];
      return [cos * x + sin * y, cos * y - sin * x, 0];
    });
    expect((await read(path, "/tf:marker:base_link")).positions).toEqual([near(ahead)]);
  });

  it("are void once a link is no longer sent", async () => {
    const { positions, notes } = await read(path, "/stops/tf:map:footprint");
    expect([positions[0].slice(0, 30).every(Number.isFinite), positions[0].slice(33).every(Number.isNaN)]).toEqual([
      true,
      true,
    ]);
    expect(notes).toMatch(/1[34] of 24 poses are void/);
  });

  it.each([
    [
      "/tf",
      /3 transforms that move.*--estimate-topic \/tf:map:footprint.*map -> odom {2}\(moves.*lidar.top {2}\(fixed/s,
    ],
    ["/tf:map:typo", /no transforms that lead from "map" to "typo"/],
    ["/tf:map", /no two frames/],
    ["/tf:base_link.lidar.top", /nothing that moves between "base_link" and "lidar.top"/],
    ["/tf_static", /only fixed transforms.*\n {2}\/tf /s],
    ["/tf:map.marker", /the same topic/],
  ])("are refused as %s", async (topic, reason) => {
    await expect(read(path, "/tf:map:marker", topic)).rejects.toThrow(reason);
  });
});

describe("--truth and --estimate", () => {
  const tum = (column) =>
    scratch.write(
      `${column}.tum`,
      DRIVE.map((row) => `${row[0] / 1e9} ${row[column]} ${row[column + 1]} 0.5 0 0 0 1\n`).join(""),
    );

  it.each([
    ["a file and a bag", () => ({ truth: tum(1), estimate: fixture("none.db3"), estimateTopic: "/odom" })],
    ["a bag with one topic and a file", () => ({ truth: fixture("only-truth.mcap"), estimate: tum(3) })],
    [
      "one bag twice",
      () => ({ truth: fixture("lz4.bag"), estimate: fixture("lz4.bag"), truthTopic: "/truth", estimateTopic: "/amcl" }),
    ],
  ])("take %s as they take two files", async (_, sides) => {
    const [{ samples }, plain] = [await compared(sides()), await compared({ truth: tum(1), estimate: tum(3) })];
    const errorsOf = (all) => all.map((sample) => sample.horizontal);
    expect([samples.length, errorsOf(samples)]).toEqual([DRIVE.length, near(errorsOf(plain.samples))]);
  });

  it("take two bags whose topics have one name, and say that their frames differ", () => {
    const [truth, estimate] = [fixture("only-truth.mcap"), fixture("only-estimate.mcap")];
    const flags = ["--truth", truth, "--estimate", estimate, "--truth-topic", "/pose", "--estimate-topic", "/pose"];
    const { stdout, stderr } = tailbound(["analyze", "--json", ...flags]);
    const largest = Math.max(...DRIVE.map(([, tx, ty, ex, ey]) => Math.hypot(ex - tx, ey - ty)));
    expect(JSON.parse(stdout).streams[0].largest).toBeCloseTo(largest, 4);
    expect(stderr).toMatch(/frame_ids "world" and "map"/);
  });

  it("serve compare, which gives each file's own hash", () => {
    const [truth, baseline, candidate] = ["only-truth.mcap", "none.db3", "whole.mcap.zstd"].map(fixture);
    const flags = ["--truth", truth, "--baseline", baseline, "--candidate", candidate, "--estimate-topic", "/odom"];
    const { inputs } = JSON.parse(tailbound(["compare", "--json", ...flags]).stdout);
    const hashOf = (file) => createHash("sha256").update(readFileSync(file)).digest("hex");
    for (const file of [truth, baseline, candidate])
      expect(inputs).toContainEqual(
        expect.objectContaining({ file, sha256: hashOf(file), samples: file === truth ? 0 : 24 }),
      );
  });

  it("are advised for a bag that holds only one side", async () => {
    await expect(read(fixture("only-estimate.mcap"))).rejects.toThrow(/give it as --truth and this bag as --estimate/);
  });

  it("ask for the topic of a bag that has several", async () => {
    await expect(compared({ truth: tum(1), estimate: fixture("none.bag") })).rejects.toThrow(
      /Name one of these topics with --estimate-topic:/,
    );
  });
});

describe("an SQLite bag", () => {
  const PAGE = 512;
  /** Null for a clear refusal; any other error fails the test. */
  const readOrRefuse = (bytes, name = "changed.db3") =>
    read(scratch.write(name, bytes), "/truth", "/odom").catch((error) => {
      expect(error).toBeInstanceOf(InputError);
      return null;
    });
  const changesTo = (name) =>
    fc.array(fc.tuple(fc.noBias(fc.nat(bytesOf(name).length - 1)), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const changed = (name, list) => Object.assign(bytesOf(name), Object.fromEntries(list));

  it("that was not closed is read with its log, up to the last sound commit", async () => {
    const { positions, notes } = await read(fixture("open.db3"), "/truth", "/odom");
    expect([positions, notes]).toEqual([[TRUTH, ESTIMATE], expect.stringMatching(/open.db3-wal was read/)]);
    const isBefore = async (list) => {
      const log = changed("open.db3-wal", list);
      fc.pre(!log.equals(bytesOf("open.db3-wal")));
      scratch.write("logged.db3-wal", log);
      const result = await readOrRefuse(bytesOf("open.db3"), "logged.db3");
      expect([result.positions[0], result.notes]).toEqual([
        TRUTH.slice(0, 3 * 20),
        expect.stringMatching(/-wal is cut off or damaged/),
      ]);
    };
    await fc.assert(fc.asyncProperty(changesTo("open.db3-wal"), isBefore), { numRuns: 30 });
  });

  it("whose pages point back at themselves loses only what was under them", async () => {
    const bytes = bytesOf("none.db3");
    for (let at = PAGE; at < bytes.length; at += PAGE)
      if (bytes[at] === 5 && bytes.readUInt16BE(at + 3) > 10) bytes.writeUInt32BE(at / PAGE + 1, at + 8);
    const { positions, notes } = await readOrRefuse(bytes);
    expect(notes).toMatch(/a page is used twice/);
    expect(positions[0].length).toBeGreaterThan(3 * 20);
    expect(positions[0].length).toBeLessThanOrEqual(TRUTH.length);
  });

  it("that is cut off gives a warning or a clear error", async () => {
    const whole = bytesOf("none.db3");
    const isNoticed = async (length) => {
      const result = await readOrRefuse(whole.subarray(0, length));
      if (result?.notes === "") expect(result.positions).toEqual([TRUTH, ESTIMATE]);
    };
    await fc.assert(fc.asyncProperty(fc.noBias(fc.nat(whole.length - 1)), isNoticed), { numRuns: 40 });
  });

  it.each([
    ["anywhere", (at) => at],
    ["in the heads of pages", (at) => at - (at % PAGE) + (at % 16)],
  ])("with bytes changed %s loses no pose in silence", async (_, aimed) => {
    const isNoticed = async (list) => {
      const result = await readOrRefuse(
        changed(
          "none.db3",
          list.map(([at, value]) => [aimed(at), value]),
        ),
      );
      // A message whose topic's number has changed is a sound message of another topic.
      for (const { times } of result?.notes === "" ? result.poses : [])
        expect(Math.abs(times.length - DRIVE.length)).toBeLessThanOrEqual(list.length);
    };
    await fc.assert(fc.asyncProperty(changesTo("none.db3"), isNoticed), { numRuns: 150 });
  });

  it("in zstd with a checksum is never changed in silence", async () => {
    const name = "packed/drive_0.db3.zstd";
    const isNoticed = async (list) => {
      const result = await readOrRefuse(changed(name, list), "changed.db3.zstd");
      if (result?.notes === "") expect(result.positions[0]).toEqual(TRUTH.slice(0, 3 * 12));
    };
    await fc.assert(fc.asyncProperty(changesTo(name), isNoticed), { numRuns: 30 });
  });

  it("in zstd that would fill the disk is refused", async () => {
    // RFC 8878: each block of four bytes repeats a zero 131,072 times. These would be 13 GB.
    const bomb = Buffer.from(`28b52ffd0058${"02001000".repeat(100_000)}`, "hex");
    await expect(read(scratch.write("bomb.db3.zstd", bomb), "/truth")).rejects.toThrow(
      /grows to over 200 times.*zstd -d/,
    );
  });
});

describe("a receiver's log", () => {
  const nmea = (name) => join(import.meta.dirname, "../fixtures/nmea", name);
  const log = readFileSync(nmea("drive.ubx"));

  it.each([
    ["as it is", log],
    ["from the middle of a message", log.subarray(32)],
    ["in gzip", gzipSync(log)],
  ])("gives the finer of each RMC and GGA %s", async (_, bytes) => {
    const { samples, bad } = await compared({ truth: nmea("drive.nmea"), estimate: scratch.write("log", bytes) });
    expect([samples.map((sample) => sample.horizontal), bad]).toEqual([near(Array(20).fill(0)), []]);
  });

  it("with no NMEA is refused", async () => {
    await expect(compared({ truth: nmea("drive.nmea"), estimate: nmea("no-nmea.ubx") })).rejects.toThrow(
      /no NMEA.*NAV-PVT/,
    );
  });

  it("gives its sentences whatever lies between them, and however it arrives", async () => {
    const sentences = String(readFileSync(nmea("drive.nmea")))
      .trim()
      .split("\n");
    const noise = fc.array(fc.uint8Array({ maxLength: 300 }), { minLength: 40, maxLength: 40 });
    const isWhole = async (between, size) => {
      const bytes = Buffer.concat(sentences.flatMap((sentence, i) => [between[i], Buffer.from(sentence)]));
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
        bytes.subarray(i * size, (i + 1) * size),
      );
      let text = "";
      for await (const part of fixesIn(chunks)) text += part;
      expect(text.trim().split("\n")).toEqual(sentences);
    };
    await fc.assert(fc.asyncProperty(noise, fc.integer({ min: 1, max: 500 }), isWhole), { numRuns: 40 });
  });
});
