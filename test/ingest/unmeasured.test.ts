import { describe, expect, it } from "vitest";
import { compareTrajectories } from "../../dist/ingest/trajectories/compare.js";
import { TimeSource } from "../../dist/model/sample.js";
import { jsonLines, tailbound } from "../support/cli.mjs";
import { rowsOf, topicReader } from "../support/columns.js";
import { decodeOptions, readJoined } from "../support/decode.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const HOOKS = { onBadLine() {} };
const write = (lines, name = "drive") => scratch.write(name, `${lines.join("\n")}\n`);
const recorded = (lines) => rowsOf(readJoined(write(lines), decodeOptions(), HOOKS));
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const invalidIn = (rows) => rows.filter(({ horizontal }) => Number.isNaN(horizontal));

describe("the sample after damage", () => {
  const markedIn = (rows) =>
    rows.filter(({ timeSource }) => timeSource === TimeSource.afterDamage).map(({ time }) => time);
  const at = (time_s, more = {}) => ({ time_s, error: 1, ...more });

  it("is the next of each vehicle of a file, but not after a row that gave a sample or a total", async () => {
    const rows = ["a,1,1", "b,2,1", "a,3,?", "Total,,2", "a,4,1", "a", "a,5,1", "a,6,1", "b,7,1", "b,8,1"];
    expect(markedIn(await recorded(["vehicle,time_s,error", ...rows]))).toEqual([5, 7]);
  });

  it("is the next of each release under the record's key, in a later fetch too", async () => {
    const read = topicReader();
    await read([
      ["a", at(1)],
      ["a", "{"],
    ]);
    const { rows } = await read([
      ["b", at(2)],
      ["a", at(3)],
      ["a", at(4, { release: "2" })],
      ["a", at(5)],
    ]);
    expect(markedIn(rows)).toEqual([3, 4]);
  });

  it("is the next with its own time of each vehicle of a damaged batch's partition, and of no other", async () => {
    const read = topicReader();
    await read([[null, "offsets 0 to 0 are damaged", { lost: { firstOffset: 0, fingerprint: "x" } }]]);
    expect(markedIn((await read([["c", at(1)]], 1)).rows)).toEqual([]);
    const { rows } = await read([
      ["a", { error: 1 }],
      ["a", at(2)],
      ["b", at(3)],
      ["a", at(4)],
    ]);
    expect(markedIn(rows)).toEqual([2, 3]);
  });

  it("follows a bad item of an array", async () => {
    expect(markedIn((await topicReader()([["a", [at(1), "?", at(2), at(3)]]])).rows)).toEqual([2]);
  });

  it("keeps its unit of time through replay", () => {
    const file = write([JSON.stringify(at(1)), "{", JSON.stringify(at(2))]);
    const messages = jsonLines(tailbound(["replay", file, "--speed", "0"]).stdout).flat();
    expect(messages.map(({ time_s }) => time_s)).toEqual([1, 2]);
  });
});

describe("an invalid sample keeps what is known", () => {
  const known = { time_s: 7, context: "tunnel", truth_x: 30, truth_y: 40, speed: 9, odometer: 500 };
  const kept = { time: 7, context: "tunnel", position: { x: 30, y: 40 }, speed: 9, odometer: 500 };

  it.each(["", "broken"])("of a row and a message whose error is %j", async (error) => {
    const record = { ...known, error };
    expect(invalidIn(await recorded([Object.keys(record), Object.values(record)]))).toMatchObject([kept]);
    expect(invalidIn(await recorded([JSON.stringify(record)]))).toMatchObject([kept]);
  });

  it("of one vehicle's outage in a sparse export, from its start, while another's errors go on", async () => {
    const lines = range(0, 200).flatMap((s) => [
      `a,${s},,${s}`,
      `b,${s},,5`,
      `b,${s}.5,0.1,`,
      ...(s < 100 ? [`a,${s}.5,0.1,`] : []),
    ]);
    // Under half of the rows are errors, which rounds up to one in three.
    const due = range(1, 34).map((k) => 99 + 3 * k);
    expect(invalidIn(await recorded(["vehicle,time_s,error,speed", ...lines]))).toMatchObject(
      due.map((s) => ({ vehicle: "a", time: s, speed: s })),
    );
  });

  it("of a sparse truth that goes on without its estimate", async () => {
    const lines = range(0, 200).flatMap((i) => [
      `${i / 10},,,,,${i}`,
      `${i / 10},${i + 1},5,,,`,
      ...(i < 150 ? [`${i / 10},,,${i + 1},5.1,`] : []),
    ]);
    const lost = invalidIn(await recorded(["time_s,truth_x,truth_y,est_x,est_y,speed", ...lines]));
    const due = range(150, 200).map((i) => ({ time: expect.closeTo(i / 10, 6), position: { x: i + 1, y: 5 } }));
    expect(lost).toMatchObject(due);
    expect(lost.every(({ speed, time }) => Math.abs(speed - 10 * time) < 1.01)).toBe(true);
  });

  describe("of a pair of poses", () => {
    const poses = (name, tenths) => write(["time_s,x,y", ...tenths.map((i) => `${i / 10},${100 + i},50`)], name);
    async function lostOf(truth, estimate) {
      const files = { truth: poses("truth", truth), estimate: poses("estimate", estimate), tolerance: 0.02 };
      return invalidIn(await rowsOf(compareTrajectories(files, decodeOptions(), HOOKS)));
    }
    const placed = (i) => ({ time: expect.closeTo(i / 10), position: { x: expect.closeTo(100 + i), y: 50 } });
    const around = [...range(0, 100), ...range(200, 300)];

    it("where the truth goes on alone", async () => {
      expect(await lostOf(range(0, 300), around)).toMatchObject(range(100, 200).map(placed));
    });

    it("where the truth goes on alone, and slower than usual", async () => {
      const slow = range(11, 20).map((k) => 10 * k);
      const truth = [...range(0, 100), ...slow, ...range(200, 300)];
      expect(await lostOf(truth, around)).toMatchObject(slow.map(placed));
    });

    it("where the estimate goes on alone", async () => {
      const unplaced = range(100, 200).map((i) => ({ time: i / 10, position: null }));
      expect(await lostOf(around, range(0, 300))).toMatchObject(unplaced);
    });
  });
});
