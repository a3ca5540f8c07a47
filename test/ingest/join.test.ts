import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { poseSettingsOf } from "../../dist/config/model.js";
import { MessageDecoder } from "../../dist/ingest/decode/message.js";
import { NO_FALLBACK } from "../../dist/ingest/decode/record.js";
import { readUntil, throughJoin } from "../../dist/ingest/join/join-poses.js";
import { PoseStore } from "../../dist/ingest/join/pose-store.js";
import { TimeSource } from "../../dist/model/sample.js";
import { SampleBatch } from "../../dist/model/sample-batch.js";
import { ArchiveReader, ArchiveWriter } from "../../dist/state/archive.js";
import { rowsIn } from "../support/columns.js";
import { decodeOptions } from "../support/decode.js";
import { errorsAt, merged, onOneTopic, posesOf, START } from "../support/poses.js";

function joiner(settings = {}) {
  const problems = [];
  const open = () => new PoseStore(poseSettingsOf(loadConfig(settings, {})), ({ message }) => problems.push(message));
  const decoder = new MessageDecoder(decodeOptions(settings));
  const [rows, log] = [[], []];
  let store = open();
  const unknown = { lateral: Number.NaN, longitudinal: Number.NaN };
  const take = (input) =>
    rows.push(
      ...throughJoin(store, input)
        .flatMap(rowsIn)
        .map((row) => ({ ...unknown, ...row })),
    );
  return {
    rows,
    problems,
    feed(messages) {
      const batch = new SampleBatch();
      decoder.decode(messages, NO_FALLBACK, batch);
      take(batch);
    },
    /** Stores what has changed, goes on from all that was stored, and gives the bytes that this took. */
    restart(dropsPositions = false) {
      const writer = new ArchiveWriter();
      store.persist(writer, { isWhole: false, dropsPositions });
      log.push(Buffer.concat(writer.parts()));
      store = open();
      for (const bytes of log) store.persist(new ArchiveReader(bytes), { isWhole: false, dropsPositions: false });
      return writer.size;
    },
    fallQuiet: () => take(readUntil(Date.now() + 5000)),
    end() {
      take(readUntil(Infinity));
      return rows;
    },
  };
}

function joined(messages, settings?) {
  const join = joiner(settings);
  join.feed(messages);
  return join.end();
}

const valid = (rows) => rows.filter(({ horizontal }) => !Number.isNaN(horizontal));
const lacking = (rows, side) => rows.filter(({ timeSource }) => timeSource === TimeSource[side]);
const outside =
  (from, to) =>
  ({ time }) =>
    time < 1000 * (START + from) || time >= 1000 * (START + to);
const delayed = (messages, side, seconds) =>
  messages.toSorted((a, b) => a.time - b.time + 1000 * seconds * (+(side in a) - +(side in b)));

describe("the errors are those that were put in", () => {
  // With no heading, the way is that of the last move, which lags by 0.05 rad a second for one step of the truth.
  it.each([
    ["a quick truth", { hasHeading: true }, {}, 2e-4],
    ["a truth with no heading", {}, {}, 3e-4],
    ["a truth at 1 Hz", { truthRate: 1, hasHeading: true }, {}, 5e-3],
    ["a lever arm", { hasHeading: true, arm: [1.2, -0.3] }, { leverArm: "1.2,-0.3" }, 2e-4],
    ["a lever arm and no heading", { arm: [1.2, -0.3] }, { leverArm: "1.2,-0.3" }, 5e-3],
  ])("with %s", (_, drive, settings, tolerance) => {
    const rows = joined(merged(posesOf(1, 20, drive)), settings);
    expect(rows).toHaveLength(200);
    for (const { time, lateral, longitudinal } of rows) {
      const [left, ahead] = errorsAt(1, time - START);
      expect(Math.hypot(lateral - Math.abs(left), longitudinal - Math.abs(ahead))).toBeLessThan(tolerance);
    }
  });

  it("with a time offset", () => {
    const messages = merged(posesOf(1, 20));
    const late = messages.map((each) => ("estimate" in each ? { ...each, time: each.time + 120 } : each));
    const errors = (rows) => rows.map(({ horizontal }) => expect.closeTo(horizontal, 4));
    expect(joined(late, { timeOffset: "-120ms" }).map(({ horizontal }) => horizontal)).toEqual(
      errors(joined(messages)),
    );
  });

  it("on the further axes", () => {
    const truth = (time, x, heading) => ({ vehicle: "a", time, truth: { x, y: 500, z: 2, heading_deg: heading } });
    const estimate = {
      vehicle: "a",
      time: START + 0.05,
      estimate: { x: 500.5, y: 500.3, z: 2.25, heading_deg: 1 },
      protection_level: 0.6,
    };
    const settings = { axis: ["vertical", "heading", "protection-level"], sign: "raw" };
    expect(valid(joined([truth(START, 500, 358), estimate, truth(START + 0.1, 501, 0)], settings))).toMatchObject([
      { vertical: 0.25, heading: expect.closeTo(2, 4), "protection-level": expect.closeTo(0.5, 4) },
    ]);
  });

  it("though the stated heading is a quarter turn off the travel", () => {
    const { truth, estimate } = posesOf(1, 20, { hasHeading: true });
    const rows = joined(merged({ truth: truth.map((each) => ({ ...each, heading: each.heading + 90 })), estimate }));
    for (const { time, lateral } of rows.slice(5))
      expect(lateral).toBeCloseTo(Math.abs(errorsAt(1, time - START)[0]), 3);
  });
});

it("gives the same samples however the sides take turns, and wherever it is restored", () => {
  const gap = fc.tuple(fc.integer({ min: 0, max: 20 }), fc.integer({ min: 0, max: 6 }));
  const turns = fc.array(fc.record({ truths: fc.nat(60), estimates: fc.nat(30), restarts: fc.boolean() }), {
    maxLength: 30,
  });
  fc.assert(
    fc.property(
      fc.constantFrom(1, 5, 20),
      fc.boolean(),
      gap,
      gap,
      turns,
      (truthRate, hasArm, truthGap, ownGap, turns) => {
        const settings = hasArm ? { leverArm: "1,0" } : {};
        const whole = posesOf(1, 25, { truthRate });
        const [truth, estimate] = [
          [whole.truth, truthGap],
          [whole.estimate, ownGap],
        ].map(([poses, [from, seconds]]) => poses.filter(outside(from, from + seconds)));
        const expected = joined(merged({ truth, estimate }), settings);
        const join = joiner(settings);
        for (const { truths, estimates, restarts } of [...turns, { truths: 1e4, estimates: 1e4 }]) {
          join.feed([
            ...estimate.splice(0, estimates).map(onOneTopic("estimate")),
            ...truth.splice(0, truths).map(onOneTopic("truth")),
          ]);
          if (restarts) join.restart();
        }
        expect(join.end()).toEqual(expected);
      },
    ),
  );
});

describe("a side that", () => {
  const drive = posesOf(1, 200, { truthRate: 10 });

  it.each(["truth", "estimate"])("is late by less than the wait loses nothing, and by more all: the %s", (side) => {
    const late = delayed(merged(drive), side, 60);
    expect(joined(late, { maxWait: "70s" })).toEqual(joined(merged(drive)));
    expect(valid(joined(late))).toEqual([]);
  });

  it.each([
    ["truth", "noTruth"],
    ["estimate", "noEstimate"],
  ])("stops is named once the wait is over: the %s", (side, mark) => {
    const join = joiner();
    join.feed(merged({ ...drive, [side]: drive[side].filter(outside(100, 999)) }));
    expect(Math.abs(lacking(join.rows, mark).length - 700)).toBeLessThanOrEqual(2);
    expect(Math.abs(lacking(join.end(), mark).length - 1000)).toBeLessThanOrEqual(2);
  });

  it("never comes takes bounded room, even with a stamp that has stuck", () => {
    const join = joiner({ maxWait: "1s" });
    const sizes = [0, 1].map(() => {
      join.feed(Array.from({ length: 5000 }, (_, x) => ({ vehicle: "a", time: START, estimate: { x, y: 1 } })));
      return join.restart();
    });
    expect(sizes[1]).toBeLessThan(1.05 * sizes[0]);
    expect(join.end()).toHaveLength(10_000);
  });

  it("is a little out of order still gives every error", () => {
    const messages = merged(drive);
    const swapped = messages.slice(1000, 1020).filter((each) => "truth" in each);
    const rest = messages.filter((each) => !swapped.includes(each));
    rest.splice(1020, 0, ...swapped);
    const errors = (rows) => new Set(valid(rows).map(({ time }) => time));
    expect(errors(joined(rest))).toEqual(errors(joined(messages)));
  });
});

it("joins a backlog that comes beside the live poses, and is not put off by a wild stamp", () => {
  const messages = merged(posesOf(1, 300, { truthRate: 10 }));
  const [backlog, live] = [messages.slice(0, 2001), messages.slice(4002)];
  const wild = { vehicle: "av-1", time: 4e12, estimate: { x: 1, y: 1 } };
  const both = backlog.flatMap((each, i) => [each, ...live.slice(i, i + 1), ...(i === 500 ? [wild] : [])]);
  const rows = joined([...messages.slice(4000, 4002), ...both]);
  expect(valid(rows)).toHaveLength(2000);
});

it("pairs a lone truth and estimate once their vehicle falls quiet", () => {
  const join = joiner();
  join.feed([
    { vehicle: "a", time: START, truth: { x: 500, y: 0 } },
    { vehicle: "a", time: START, estimate: { x: 530, y: 0 } },
  ]);
  join.fallQuiet();
  expect(join.rows).toMatchObject([{ horizontal: 30 }]);
});

it("takes a lone truth among whole pairs for an invalid sample, in its place", () => {
  const at = (i) => ({
    vehicle: "a",
    time: START + i / 10,
    truth: { x: 500 + i, y: 0 },
    ...(i % 3 !== 1 && { estimate: { x: 500 + i, y: 1 } }),
  });
  expect(joined([0, 1, 2, 3, 4, 5].map(at)).map(({ horizontal }) => horizontal)).toEqual([
    1,
    Number.NaN,
    1,
    1,
    Number.NaN,
    1,
  ]);
});

it("does not take degrees in x and y for tiny errors in metres", () => {
  const inDegrees = (poses) => poses.map((each) => ({ ...each, x: 11 + each.x / 1e5, y: 48 + each.y / 1e5 }));
  const { truth, estimate } = posesOf(1, 20);
  const join = joiner();
  join.feed(merged({ truth: inDegrees(truth), estimate: inDegrees(estimate) }));
  expect(valid(join.end()).length).toBeLessThan(10);
  expect(join.problems[0]).toContain("look like degrees");
});

it("stores no position where they are dropped, and counts the poses that waited as unmeasured", () => {
  const { truth, estimate } = posesOf(1, 5);
  const join = joiner();
  join.feed(estimate.slice(0, 10).map(onOneTopic("estimate")));
  join.restart(true);
  join.feed(merged({ truth, estimate: estimate.slice(10) }));
  expect([valid(join.end()).length, join.rows.length]).toEqual([40, 50]);
});
