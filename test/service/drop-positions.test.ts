import { readdirSync, readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { analyze, tailbound } from "../support/cli.mjs";
import { rayleigh, START } from "../support/fleet.js";
import { placedLines, placesInCheckpoints, placesInText } from "../support/positions.mjs";
import { useScratch } from "../support/scratch.js";
import { flagsOf, testPipeline } from "../support/state.mjs";

const scratch = useScratch();

/** At 5 Hz on a bend of 2 km radius. A leg is its seconds, its speed, and whether it is unrecorded. */
function trip(...legs) {
  const [rows, errors] = [[], rayleigh(4000, 1)];
  let [step, metres] = [0, 0];
  for (const [seconds, speed, isGap] of legs)
    for (const end = step + 5 * seconds; step < end; step++, metres += speed / 5) {
      const [north, east] = [2000 * Math.sin(metres / 2000), 2000 * Math.cos(metres / 2000)];
      const [time, error] = [START + 200 * step, errors[step]];
      if (!isGap) rows.push({ vehicle: "v", time, error, lat: 0.5 + north / 111_195, lon: 20 + east / 111_195 });
    }
  return rows;
}

async function finalOf({ pipeline, events }) {
  await pipeline.finish();
  return events.findLast(({ type, vehicle }) => type === "bound" && vehicle === "v");
}

async function resultOf(rows, positions = "drop") {
  const run = testPipeline({ positions, period: "100km" });
  await run.feed(rows);
  return finalOf(run);
}

const expectNear = (value, expected, slack) => expect(Math.abs(value - expected)).toBeLessThan(slack);

it("stores and logs no position in a folder, in snapshots or in journals", () => {
  const placesUnder = (positions) => {
    const settings = { positions, limit: 1, period: "1h", axis: "horizontal,heading" };
    const args = ["run", "--input", "-", "--port", "0", "--state-dir", scratch.path(positions), ...flagsOf(settings)];
    const runs = [0, 100].map((from) => tailbound(args, { input: `${placedLines(from).join("\n")}\n` }));
    expect(runs.map(({ status }) => status)).toEqual([0, 0]);
    const [log] = readdirSync(scratch.path(positions)).filter((name) => name.endsWith(".log"));
    return [
      placesInCheckpoints(readFileSync(scratch.path(`${positions}/${log}`)), settings).length,
      ...["stdout", "stderr"].map((stream) => placesInText(runs.map((run) => run[stream]).join()).length),
    ];
  };
  expect(placesUnder("drop")).toEqual([0, 0, 0]);
  expect(placesUnder("keep")).not.toContain(0);
});

it("stores the same of a route and of its mirror image elsewhere", async () => {
  const journalOf = async (rows) => {
    const { pipeline, feed } = testPipeline({ positions: "drop" });
    const batches = [];
    pipeline.applied.subscribe((batch) => batches.push(batch));
    await feed(rows);
    return batches;
  };
  const rows = trip([60, 10]);
  expect(await journalOf(rows.map((row) => ({ ...row, lat: -row.lat, lon: -row.lon })))).toEqual(await journalOf(rows));
});

it("keeps the distance, a standstill, and a gap across which the vehicle moved", async () => {
  const rows = trip([100, 10], [300, 0], [100, 10], [60, 10, true], [100, 10], [20, 0], [90, 0, true], [10, 0]);
  const [dropped, kept] = [await resultOf(rows), await resultOf(rows, "keep")];
  expectNear(dropped.drivenMeters, 3000, 60);
  // A standstill is driving for its first two minutes, and a gap in which it stayed is no outage.
  expectNear(dropped.account.standingSeconds, 180, 5);
  expectNear(dropped.account.unmeasuredSeconds, 60, 1);
  for (const kind of ["measured", "unmeasured", "standing", "off"])
    expectNear(dropped.account[`${kind}Seconds`], kept.account[`${kind}Seconds`], 2);
});

it("credits no distance for a resend, for samples out of order, or for a leap while parked", async () => {
  const rows = trip([100, 10], [60, 0]);
  const swapped = rows.map((_, i) => rows[i ^ 1]);
  const resent = [...rows.slice(0, 700), ...rows.slice(100, 400), ...rows.slice(700)];
  const leaping = rows.map((row, i) => (i === 700 ? { ...row, lat: row.lat + 0.005 } : row));
  for (const each of [swapped, resent, leaping]) expectNear((await resultOf(each)).drivenMeters, 1000, 20);
});

it("goes on with a standstill after a restart", async () => {
  const rows = trip([100, 10], [300, 0]);
  const [first, second] = [testPipeline({ positions: "drop" }), testPipeline({ positions: "drop" })];
  await first.feed(rows.slice(0, 1000));
  second.apply(first.capture().bytes);
  await second.resume();
  await second.feed(rows.slice(1000));
  expectNear((await finalOf(second)).account.standingSeconds, 180, 5);
});

it("gives analyze the distance", () => {
  const file = scratch.write(
    "trip.jsonl",
    trip([100, 10])
      .map((row) => JSON.stringify(row))
      .join("\n"),
  );
  const [stream] = analyze([file, "--positions", "drop", "--period", "100km"]);
  expectNear(stream.drivenMeters, 1000, 20);
  expect(stream.worst.filter(({ position }) => position !== null)).toEqual([]);
});
