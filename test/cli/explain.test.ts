import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import { describe, expect, it } from "vitest";
import { randomNormal, seededRandom } from "../../dist/estimators/numerics/random.js";
import { analyze } from "../../dist/index.js";
import { metresBetween } from "../../dist/model/sample-batch.js";
import { fleetRows, SPOT, START, tableOf } from "../support/causes.mjs";
import { tailbound } from "../support/cli.mjs";
import { hasShared, readTable, sharedPath } from "../support/data.mjs";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
let files = 0;
const fileOf = (rows) => scratch.write(`${files++}.csv`, tableOf(rows));
const explain = (file, settings = {}) => analyze(file, { explain: true, ...settings });
const fleet = (options = {}) => fleetRows({ vehicles: 4, random: seededRandom(1), ...options });
const named = ({ findings }) => findings.map(({ condition }) => condition);

const sound = fleet();
const fewSatellites = fleet({ planted: ["satellites"] });

it("finds two planted causes, each once, and says what goes with them", async () => {
  const result = await explain(fileOf(fleet({ planted: ["satellites", "place"] })));
  const [satellites, place] = ["satellites", "place"].map((name) =>
    result.findings.find(({ condition }) => condition === name),
  );
  expect(result.findings).toHaveLength(2);
  expect(satellites).toMatchObject({ atMost: 7, alongWith: ["hdop"] });
  // The chance that 12 + 2.8 z rounds to 7 or less is 0.054.
  expect(satellites.shareOfDriving).toBeCloseTo(0.054, 1);
  expect(metresBetween(place.position, SPOT)).toBeLessThan(50);
  expect(result.inputs[0].unread).toEqual([]);
});

it("the bounds without a finding and within it are those of just that driving", async () => {
  const isWet = ({ time }) =>
    Math.floor((time - START) / 130_000) % 7 === 3 || Math.floor((time - START) / 170_000) % 9 === 1;
  const rows = sound.map((row) => ({
    ...row,
    weather: isWet(row) ? "rain" : "dry",
    error: (isWet(row) ? 4 : 1) * row.error,
  }));
  const settings = { period: "1h", limit: 0.4 };
  const { verdict, findings } = await explain(fileOf(rows), settings);
  const [{ rest, inside, shareOfWorst, shareOfDriving }] = findings;
  expect([verdict, rest.verdict, inside.verdict, shareOfWorst]).toEqual(["exceeded", "within", "exceeded", 1]);
  expect(shareOfDriving).toBeCloseTo(rows.filter(isWet).length / rows.length, 9);
  for (const [part, wet] of [
    [rest, false],
    [inside, true],
  ]) {
    const blanked = rows.map((row) => (isWet(row) === wet ? row : { ...row, error: "" }));
    const { streams } = await analyze(fileOf(blanked), { ...settings, minMeasured: 0 });
    const { samples, drivingSeconds, levels } = streams.find(({ vehicle }) => vehicle === null);
    expect(part.stream).toMatchObject({
      samples,
      drivingSeconds,
      levels: levels.map(({ longestPeriodWithin: _, ...level }) => level),
    });
  }
});

describe("with errors four times as large in 30 s of every 430", () => {
  const settings = { period: "1h", limit: 0.5 };
  const secondOf = ({ time }) => (time - START) / 1000;
  const rows = sound
    .filter(({ vehicle }) => vehicle === sound[0].vehicle)
    .map(({ vehicle, time, error }, i) => {
      const isPoor = i % 430 >= 100 && i % 430 < 130;
      return { vehicle, time, error: (isPoor ? 4 : 1) * error, satellites: isPoor ? 4 : 12 };
    });
  const findingIn = async (some) => (await explain(fileOf(some), settings)).findings[0];
  const withRows = (from, to, change) =>
    rows.map((row) => (secondOf(row) >= from && secondOf(row) < to ? { ...row, ...change } : row));

  it("an error that outlasts its condition is in the rest, in any order of rows", async () => {
    const lost = withRows(5000, 5002, { error: 7, satellites: 4 }).with(5002, { ...rows[5002], error: 6 });
    const { rest, inside } = await findingIn(lost.toReversed());
    const poor = lost.filter(({ satellites }) => satellites === 4).length;
    expect(rest.verdict).not.toBe("within");
    expect([rest.stream.largest, inside.stream.largest]).toEqual([6, 7]);
    expect([rest.stream.samples, inside.stream.samples]).toEqual([lost.length - poor, poor]);
    expect(rest.stream.account).toMatchObject({ unmeasuredSeconds: 0, measuredShare: 1 });
    expect(Math.abs(rest.stream.account.excludedSeconds - poor)).toBeLessThanOrEqual(1);
  });

  it("a part is within only if the whole is measured", async () => {
    expect((await findingIn(rows)).rest.verdict).toBe("within");
    const { rest } = await findingIn(withRows(3000, 4000, { error: "" }));
    expect([rest.verdict, rest.stream.levels[0].conditions.measured]).toEqual(["unknown", false]);
  });

  it("heartbeats change no share", async () => {
    const beats = rows
      .slice(0, 600)
      .map((row, i) => ({ ...row, time: rows.at(-1).time + 60_000 * (i + 1), satellites: 12 }));
    const sharesOf = ({ shareOfDriving, shareOfWorst }) => [shareOfDriving, shareOfWorst];
    expect(sharesOf(await findingIn([...rows, ...beats]))).toEqual(sharesOf(await findingIn(rows)));
    const early = beats.map((row, i) => ({ ...row, time: rows[0].time - 60_000 * (600 - i) }));
    expect((await findingIn([...early, ...rows])).shareOfDriving).toBeCloseTo(
      (await findingIn(rows)).shareOfDriving,
      2,
    );
  });

  it("a release that only some rows name is no condition", async () => {
    const labelled = rows.map((row, i) => ({ ...row, release: i % 7 === 3 ? "4.1" : "" }));
    const { search } = await explain(fileOf(labelled), settings);
    expect([search.searched, search.blocks]).toEqual([["satellites"], rows.length / 10]);
  });
});

it("leaves out what restates the error or the time, and copes with odd columns", async () => {
  const random = seededRandom(2);
  const rows = fewSatellites.map((row, i) => ({
    ...row,
    satellites: i % 3 === 0 ? row.satellites : "",
    hdop: random() < 0.5 ? "NaN" : 1 + random(),
    miss_cm: 100 * row.error,
    east: row.error * Math.cos(2 * Math.PI * random()),
    vertical: row.error * (1 + random()),
    tick: i,
    trip_id: Math.floor(i / 1800),
    frame: `f${i}`,
    firmware: "abc",
    segment: `s${Math.floor(2500 * random())}`,
  }));
  const result = await explain(fileOf(rows));
  expect(named(result)).toEqual(["satellites"]);
  expect(result.search.searched).toEqual([
    "speed",
    "satellites",
    "hdop",
    "weather",
    "temperature",
    "segment",
    "vehicle",
    "place",
  ]);
  expect(Object.fromEntries(result.search.leftOut.map(({ name, why }) => [name, why]))).toEqual({
    miss_cm: "it restates the error",
    east: "it restates the error",
    vertical: "it is an error itself",
    tick: "it restates the time",
    trip_id: "it is an identifier",
    frame: "it is an identifier",
    firmware: "it never changes",
  });
});

it.each([
  ["vehicle", { is: "v2" }, (row) => row.vehicle === "v2", {}],
  ["context", { is: "tunnel" }, (row) => row.hdop > 1.6, { context: ["road", "tunnel"] }],
  ["lidar", { is: null }, (row) => Math.floor(row.temperature * 2) % 5 === 0, { lidar: [1, ""] }],
])("finds a cause in the %s", async (condition, rule, isBad, columns) => {
  const rows = sound.map((row) => ({
    vehicle: row.vehicle,
    time: row.time,
    error: (isBad(row) ? 5 : 1) * row.error,
    ...Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[Number(isBad(row))]])),
  }));
  expect((await explain(fileOf(rows))).findings[0]).toMatchObject({ condition, ...rule });
});

it("gives the same findings for nested JSON, and for rows in another order", async () => {
  const table = tableOf(fewSatellites);
  const rows = parse(table, { columns: true, cast: true });
  const brief = ({ findings }) => findings.map(({ atMost, shareOfWorst, rest }) => [atMost, shareOfWorst, rest]);
  const expected = brief(await explain(scratch.write("fleet.csv", table)));
  const lines = rows.toReversed().map(({ satellites, ...row }) => JSON.stringify({ ...row, gnss: { satellites } }));
  const nested = await explain(scratch.write("fleet.jsonl", lines.join("\n")));
  expect([named(nested), brief(nested)]).toEqual([["gnss.satellites"], expected]);
});

it("an excluded stretch gives no finding", async () => {
  const exclude = [
    { vehicle: "v2", from: new Date(START).toJSON(), to: new Date(START + 1e8).toJSON(), why: "bad reference" },
  ];
  const file = fileOf(sound.map((row) => ({ ...row, error: (row.vehicle === "v2" ? 9 : 1) * row.error })));
  expect([named(await explain(file)), named(await explain(file, { exclude }))]).toEqual([["vehicle"], []]);
});

it("says that nothing stands out, and whether there was enough driving to tell", () => {
  const said = (rows) => tailbound(["analyze", fileOf(rows), "--explain"]).stdout;
  expect(said(sound)).toMatch(/Nothing stands out\. About 8\.00 h of driving is enough to tell/);
  expect(said(sound.slice(0, 1200))).toMatch(/Nothing stands out\. About 20 min of driving is too little/);
});

it("names and values stay text in the report and the CSV", () => {
  const [name, value] = ["=cmd()<img src=x>", "@SUM(1)<script>x"];
  const file = fileOf(
    fewSatellites.map(({ satellites, hdop: _, ...row }) => ({ ...row, [name]: satellites <= 7 ? value : "ok" })),
  );
  const { stdout } = tailbound(["analyze", file, "--explain", "--csv", "--report", scratch.path("r.html")]);
  expect(parse(stdout, { columns: true }).at(-1)).toMatchObject({
    part: "inside",
    condition: `'${name}`,
    is: `'${value}`,
  });
  const report = readFileSync(scratch.path("r.html"), "utf8");
  expect(report).toMatch(/id="findings".*&#60;img src=x&#62;.*<svg/s);
  expect(report).not.toMatch(/<img src=x|<script>x/);
});

it.runIf(hasShared)("seldom blames a drifting column that is added to real drives", async () => {
  const real = readTable(sharedPath("detailed/beijing_drives.csv"));
  const random = seededRandom(3);
  let blamed = 0;
  for (let trial = 0; trial < 25; trial++) {
    let drift = 0;
    const rows = real.map((row) => {
      drift += randomNormal(random);
      return { ...row, drift };
    });
    blamed += Number(named(await explain(fileOf(rows))).includes("drift"));
  }
  expect(blamed).toBeLessThanOrEqual(2);
});

it("a recording with no clock gets periods in samples, and findings by its rows", async () => {
  const rows = fewSatellites.map(({ vehicle, error, satellites }) => ({ vehicle, error, satellites }));
  const result = await explain(fileOf(rows));
  expect([result.streams[0].status, result.streams[0].levels[0].period]).toEqual(["ok", "1000000samples"]);
  expect(result.findings[0].rest.stream.levels[0].period).toBe("1000000samples");
});
