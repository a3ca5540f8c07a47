import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { fixture } from "../support/bags.js";
import { jsonLines, tailbound } from "../support/cli.mjs";
import { figuresOf, fleetOf, merged, posesOf, START } from "../support/poses.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const MODEL = ["--period", "1h"];
const asLines = (messages) => messages.map((each) => `${JSON.stringify(each)}\n`).join("");
const asTable = (rows, header = Object.keys(rows[0])) => `${[header, ...rows.map(Object.values)].join("\n")}\n`;
const files = (truth, estimate) => [
  "--truth",
  scratch.write("truth.csv", truth),
  "--estimate",
  scratch.write("est.csv", estimate),
];

function analyzed(args) {
  const { stdout, stderr, status } = tailbound(["analyze", "--json", ...MODEL, ...args]);
  expect([0, 3], stderr).toContain(status);
  return JSON.parse(stdout);
}
const ran = (input, ...more) =>
  jsonLines(tailbound(["run", "--input", "-", "--port", "0", ...MODEL, ...more], { input }).stdout).filter(
    ({ type, trigger }) => type === "bound" && trigger === "final",
  );

describe("the same poses give the same samples and bounds", () => {
  it("from two tables, two files of messages, one file, a sparse table and the service", () => {
    const fleet = fleetOf(3, 300, { truthRate: 20 });
    const { streams } = analyzed(files(asTable(fleet.truth), asTable(fleet.estimate)));
    const expected = figuresOf(streams);
    expect(streams.filter(({ vehicle }) => vehicle).map(({ samples, status }) => [samples, status])).toEqual(
      Array(9).fill([3000, "ok"]),
    );

    const messages = merged(fleet);
    const sparse = messages.map(({ vehicle, time, truth, estimate }) => [
      vehicle,
      time,
      truth?.x,
      truth?.y,
      estimate?.x,
      estimate?.y,
    ]);
    const truthLast = messages.toSorted((a, b) => +("truth" in a) - +("truth" in b));
    expect(figuresOf(analyzed(files(asLines(fleet.truth), asLines(fleet.estimate))).streams)).toEqual(expected);
    expect(figuresOf(analyzed([scratch.write("all.jsonl", asLines(truthLast))]).streams)).toEqual(expected);
    expect(
      figuresOf(
        analyzed([scratch.write("sparse.csv", asTable(sparse, "vehicle,time,gt_x,gt_y,est_x,est_y".split(",")))])
          .streams,
      ),
    ).toEqual(expected);
    expect(figuresOf(ran(asLines(messages)))).toEqual(expected);
  });

  it("from a bag, and from the messages that replay makes of it", () => {
    const bag = [fixture("claims.mcap"), "--truth-topic", "/truth", "--estimate-topic", "/odom"];
    const axes = ["--axis", "horizontal,lateral,vertical,sigma"];
    const expected = figuresOf(analyzed([...bag, ...axes]).streams);
    expect(expected).toHaveLength(4);
    expect(figuresOf(ran(tailbound(["replay", ...bag, "--poses"]).stdout, ...axes))).toEqual(expected);
  });

  it("as the errors that simulate made them from", () => {
    const simulated = (...more) => tailbound(["simulate", "--vehicles", "2", "--duration", "2min", ...more]).stdout;
    const largest = (streams) =>
      streams.map(({ vehicle, context, axis, samples, largest }) => [
        vehicle,
        context,
        axis,
        samples,
        largest.toFixed(3),
      ]);
    expect(largest(ran(simulated("--poses")))).toEqual(largest(ran(simulated())));
  });
});

it.each(["truth", "estimate"])(
  "a vehicle whose %s stops, or never comes, is not within, and the result says why",
  (side) => {
    const fleet = fleetOf(3, 300, { truthRate: 10 });
    fleet[side] = fleet[side].filter(
      ({ vehicle, time }) => vehicle === "av-1" || (vehicle === "av-2" && time < 1000 * (START + 200)),
    );
    const flags = ["--limit", "50", "--axis", "horizontal"];
    for (const streams of [
      analyzed([...files(asTable(fleet.truth), asTable(fleet.estimate)), ...flags]).streams,
      ran(asLines(merged(fleet)), ...flags),
    ]) {
      const own = streams
        .filter(({ vehicle }) => vehicle)
        .map(({ levels, reasons, account }) => [
          levels[0].verdict,
          reasons.some(({ code }) => code === `no-${side}`),
          Math.round(account.unmeasuredSeconds),
        ]);
      expect(own).toEqual([
        ["within", false, 0],
        ["unknown", true, 100],
        ["unknown", true, 300],
      ]);
    }
  },
);

it("a truth that comes too late for the service costs the time once", () => {
  const late = merged(posesOf(1, 200, { truthRate: 10 })).sort(
    (a, b) => a.time - b.time + 60_000 * (+("truth" in a) - +("truth" in b)),
  );
  const [{ account }] = ran(asLines(late), "--axis", "horizontal");
  expect(account).toMatchObject({ measuredSeconds: 0, unmeasuredSeconds: expect.closeTo(200, 0), standingSeconds: 0 });
});

it("compare takes two releases that ran at once on one truth", () => {
  const { truth, estimate } = fleetOf(4, 900, { truthRate: 5 });
  const worse = estimate.map((each) => ({ ...each, x: each.x + 1, release: "b" }));
  const both = [...estimate.map((each) => ({ ...each, release: "a" })), ...worse];
  const { status, stderr } = tailbound([
    "compare",
    ...files(asTable(truth), asTable(both)),
    "--baseline",
    "a",
    "--candidate",
    "b",
    "--by",
    "release",
  ]);
  expect(status, stderr).toBe(4);
});

describe("a table of poses is read as one of errors is:", () => {
  const { truth, estimate } = posesOf(1, 20);
  const first = (args) => analyzed([...args, "--axis", "horizontal"]).streams[0];

  it("under the names of a side", () => {
    const args = files(
      asTable(truth, ["vehicle", "time", "ref_x", "ref_y"]),
      asTable(estimate, ["vehicle", "time", "est_x", "est_y"]),
    );
    expect(first(args)).toMatchObject({ vehicle: "av-1", samples: 200 });
  });

  it("with a spreadsheet's error as an invalid sample", () => {
    const broken = estimate.map((each, i) => (i === 50 ? { ...each, x: "#DIV/0!" } : each));
    expect(first(files(asTable(truth), asTable(broken)))).toMatchObject({ samples: 199, skipped: 1 });
  });

  it("without a last line that is cut off, though it is gzipped", () => {
    const { samples, largest } = first(
      files(asTable(truth), gzipSync(asTable(estimate).replace(/(,\d\d)[\d.]+\n$/, "$1"))),
    );
    expect([samples, largest < 0.2]).toEqual([199, true]);
  });
});

it("two files with no vehicle in common are refused", () => {
  const { truth, estimate } = fleetOf(2, 5);
  const { status, stderr } = tailbound([
    "analyze",
    ...files(asTable(truth), asTable(estimate).replaceAll("av-", "car-")),
  ]);
  expect([status, stderr]).toEqual([2, expect.stringContaining("no vehicle in common")]);
});

it.each([
  ["run", "--topic", "est", "--topic", "ref"],
  ["analyze", "a.csv", "--limit", "1", "--limit=2"],
  ["simulate", "--seed", "1", "--seed", "2"],
])("%s refuses a flag of one value that is given twice", (...args) => {
  const { status, stderr } = tailbound(args);
  expect([status, stderr]).toEqual([2, expect.stringContaining("is given twice")]);
});

it("a file with only lateral errors is read when only those are watched", () => {
  const path = scratch.write(
    "lateral.csv",
    asTable(Array.from({ length: 100 }, (_, i) => ({ time: START + i / 10, lateral: -(i % 7) / 100 }))),
  );
  expect(analyzed([path, "--axis", "lateral"]).streams).toMatchObject([
    { axis: "lateral", samples: 100, largest: 0.06 },
  ]);
  expect(tailbound(["analyze", path]).status).toBe(2);
});

it("run fails when no line of its input can be read, and says what the lines hold", () => {
  const { status, stderr } = tailbound(["run", "--input", "-", "--port", "0"], { input: '{"fields":{"error":1}}\n' });
  expect([status, stderr]).toEqual([2, expect.stringMatching(/fields\.error.*--column/)]);
});

it("an axis of one's own whose column is misspelt is unknown, and says which name it looked for", () => {
  const rows = Array.from({ length: 100 }, (_, i) => ({ time: START + i / 10, error: (i % 7) / 9, pitch_deg: i % 3 }));
  const config = scratch.write(
    "own.yaml",
    "extra-axes: [{ name: pitch, column: pich_deg }]\nlimits: [{ axis: pitch, limit: 9 }]",
  );
  const { reasons, levels } = analyzed([scratch.write("own.csv", asTable(rows)), "--config", config]).streams.at(-1);
  expect(levels[0].verdict).toBe("unknown");
  expect(reasons).toContainEqual({ code: "no-column", message: expect.stringContaining('"pich_deg"') });
});
