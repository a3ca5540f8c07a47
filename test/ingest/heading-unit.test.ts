import { expect, it } from "vitest";
import { readSamples } from "../../dist/ingest/files/read-samples.js";
import { rowsOf, topicReader } from "../support/columns.js";
import { decodeOptions } from "../support/decode.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const SETTINGS = { axis: ["heading"] };

/** A message a second, whose estimated heading is 0.25 more than the true one. */
const drive = (seconds, headingAt, more = (_s) => ({})) =>
  Array.from({ length: seconds }, (_, s) => ({
    time_s: s,
    truth_heading: headingAt(s),
    est_heading: headingAt(s) + 0.25,
    ...more(s),
  }));
const nearNorth = (s) => 3 * Math.sin(s / 10);
const northwards = (s) => ({ truth_x: 5, truth_y: 25 * s + 1 });
// 25 m a second round a circle of 250 m, clockwise from north.
const circling = (s) => ({ truth_x: 300 - 250 * Math.cos(s / 10), truth_y: 250 * Math.sin(s / 10) });
const inRadians = (s) => (s / 10) % (2 * Math.PI);

const live = (messages) => topicReader(SETTINGS)(messages.map((message) => ["v", message]));
const validIn = (rows) => rows.filter(({ heading }) => Math.abs(heading - 0.25) < 1e-9).length;
const asTable = (messages) => [Object.keys(messages[0]), ...messages.map(Object.values)].join("\n");
const asLines = (messages) => messages.map((message) => JSON.stringify(message)).join("\n");
const recorded = (text) =>
  rowsOf(readSamples(scratch.write("drive", text), decodeOptions(SETTINGS), { onBadLine() {} }));

it.each([
  ["head north for nine minutes, and then turn", drive(900, (s) => (s < 540 ? nearNorth(s) : 90))],
  ["sway on a straight road north", drive(900, nearNorth, northwards)],
  ["go round from north", drive(900, (s) => (180 / Math.PI) * inRadians(s), circling)],
  ["state their unit", drive(900, nearNorth, () => ({ unit: "deg" }))],
])("takes for degrees headings that %s", async (_, messages) => {
  const { rows, codes } = await live(messages);
  expect([validIn(rows), codes, validIn(await recorded(asTable(messages)))]).toEqual([900, [], 900]);
});

it.each([asTable, asLines])("refuses a file whose headings never show their unit (%#)", async (written) => {
  await expect(recorded(written(drive(60, nearNorth)))).rejects.toThrow(/"truth_heading" may be .*_deg or _rad/);
});

it("on a topic, trusts such headings for ten minutes, says so once, and takes them again when they show degrees", async () => {
  const { rows, codes } = await live(drive(900, (s) => (s < 800 ? nearNorth(s) : 90)));
  expect([validIn(rows.slice(0, 600)), validIn(rows.slice(600, 800)), validIn(rows.slice(800))]).toEqual([600, 0, 100]);
  expect(codes).toEqual(["bad-unit"]);
});

it("keeps an error that is too large for radians, while the unit is unknown", async () => {
  const { rows } = await live([...drive(700, nearNorth), { time_s: 700, truth_heading: 1, est_heading: 41 }]);
  expect(rows.at(-1).heading).toBe(40);
});

it("refuses radians as soon as the travel has turned five times", async () => {
  // The first leg ends at 1 s, and the course passes 30° (0.52 rad) more every 6 s.
  const { rows, codes } = await live(drive(100, inRadians, circling));
  expect([validIn(rows), codes.length]).toEqual([1 + 5 * 6, 100 - 31]);
  await expect(recorded(asTable(drive(100, inRadians, circling)))).rejects.toThrow("turns more than its heading");
});
