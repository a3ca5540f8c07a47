import { mkdirSync } from "node:fs";
import { expect, it } from "vitest";
import { tailbound } from "../support/cli.mjs";
import { rayleigh } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const table = (seed, context = "") =>
  `time_s,error,context\n${Array.from(rayleigh(3000, seed), (error, i) => `${i / 10},${error.toFixed(4)},${context}\n`).join("")}`;
function run(...args) {
  const { status, stdout, stderr } = tailbound(["analyze", "--json", ...args], { cwd: scratch.path("") });
  const { streams, reasons } = JSON.parse(stdout);
  const vehicles = streams.filter(({ vehicle }) => vehicle !== null);
  return { status, stderr, reasons, counts: vehicles.map(({ vehicle, samples }) => [vehicle, samples]) };
}

it("a copy of a file counts once, files of one name are two vehicles, and each is described", () => {
  for (const folder of ["fleet/a/log", "fleet/b/log"]) mkdirSync(scratch.path(folder), { recursive: true });
  scratch.write("fleet/a/log/e.csv", table(1));
  scratch.write("fleet/b/log/e.csv", table(2));
  scratch.write("copy.csv", table(1));
  const { counts, stderr } = run("fleet/a/log/e.csv", "fleet/b/log/e.csv", "copy.csv");
  expect(counts).toEqual([
    ["a/log/e", 3000],
    ["b/log/e", 3000],
  ]);
  expect(stderr).toMatch("copy.csv is the same as fleet/a/log/e.csv");
  expect(stderr).toMatch("fleet/b/log/e.csv: 3,000 samples at 10.0 Hz, over 5 min.");
});

it("a rule holds for a context in any case, and one that may be mistyped is not met", () => {
  scratch.write("roads.csv", table(3, "Motorway"));
  const withRule = (context, limit) =>
    run(
      "roads.csv",
      "--period",
      "5min",
      "--limit",
      "9",
      "--config",
      scratch.write("rule.yaml", `limits: [{ context: ${context}, limit: ${limit} }]`),
    );
  expect([withRule("motorway", 5).status, withRule("motorway", 0.1).status]).toEqual([0, 3]);
  expect(withRule("motorwy", 5)).toMatchObject({
    status: 3,
    reasons: [{ code: "rule-unmet", message: expect.stringContaining('nearest contexts in the data: "Motorway"') }],
  });
});
