import { mkdirSync } from "node:fs";
import { expect, it } from "vitest";
import { tailbound } from "../support/cli.mjs";
import { rayleigh, START } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const linesIn = (text) => text.trimEnd().split("\n");

it("a fleet of 340 files takes under 80 lines, which lead with the verdict and the worst vehicle", () => {
  mkdirSync(scratch.path("fleet"));
  for (let car = 0; car < 340; car++) {
    const rows = Array.from(rayleigh(600, car + 1), (error, i) => [
      START + 100 * i,
      car === 77 && i === 9 ? 5 : error,
      error / 2,
    ]);
    scratch.write(`fleet/car-${car}.csv`, `time,lateral,longitudinal\n${rows.join("\n")}\n`);
  }
  const args = ["analyze", scratch.path("fleet"), "--limit", "1.4"];
  const { stdout, stderr } = tailbound(args);
  const lines = linesIn(stdout);
  expect(lines.length + linesIn(stderr).length).toBeLessThan(80);
  expect([lines[0], lines.at(-1)]).toEqual(Array(2).fill(expect.stringMatching(/^Verdict: exceeded\..*car-77/)));
  expect(stdout).toMatch(/340 vehicles: 1 exceeded.*\n.*--all.*\nstream .*\ncar-77 /);
  expect(stdout).toMatch(/Likewise for \d{3} more streams/);
  expect(tailbound([...args, "--all"]).stdout.match(/^car-\d+ +horizontal/gm)).toHaveLength(340);
});

it.each(["demo", "run", "analyze", "compare", "simulate", "replay", "forget"])(
  "the help of %s fits two screens, with an example",
  (command) => {
    const { stdout } = tailbound([command, "--help"]);
    expect(linesIn(stdout).length).toBeLessThanOrEqual(48);
    expect(stdout).toContain(`For example:\n  tailbound ${command} `);
    expect(tailbound([command, "--help-all"]).stdout).toContain("--log-level");
  },
);
