import { writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { readTrajectory } from "../../dist/ingest/trajectories/read.js";
import { decodeOptions } from "../support/decode.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();

it("a pose table honours --dates and --sentinel", async () => {
  const path = scratch.path("poses.csv");
  writeFileSync(path, "time,x,y\n03/02/2026 08:15:00,1,2\n03/02/2026 08:15:01,9999,9999\n03/02/2026 08:15:02,3,4\n");
  const options = { ...decodeOptions(), dates: "day-first", sentinels: [9999] };
  const { times, positions } = await readTrajectory(path, options, { onBadLine: ({ reason }) => expect.fail(reason) });
  expect(times[0]).toBe(Date.UTC(2026, 1, 3, 8, 15) / 1000);
  expect([...positions]).toEqual([1, 2, 0, Number.NaN, Number.NaN, 0, 3, 4, 0]);
});

it("a pose whose time is a spreadsheet's error is a bad line, not passed over as a comment", async () => {
  const path = scratch.write("poses.csv", "time,x,y\n1,1,2\n# lap 2\n#REF!,2,3\n3,3,4\n");
  const bad = [];
  await readTrajectory(path, decodeOptions(), { onBadLine: (line) => bad.push(line) });
  expect(bad).toMatchObject([{ line: 4, reason: expect.stringContaining('"#REF!" is not a number') }]);
});
