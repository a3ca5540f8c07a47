import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import { describe, expect, it } from "vitest";
import { kebabCase, SETTINGS } from "../../dist/config/catalogue.js";
import { analyze } from "../../dist/index.js";
import { tailbound } from "../support/cli.mjs";
import { hasShared, sharedPath } from "../support/data.mjs";
import { rayleigh } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const rows = Array.from(rayleigh(6000, 1), (error, i) => `"=cmd,""x""",${i / 10},${error},3`);
const file = scratch.write("drive.csv", ["vehicle,time_s,error,yaw_rate", ...rows].join("\n"));
const FLAGS = ["--period", "1min,1h", "--limit", "1", "--margin", "0.4", "--sentinel", "9999"];

it("the JSON says what it was made from, in the same bytes each time, and the library gives the same", async () => {
  const [first, second] = ["a.html", "b.html"].map((name) =>
    tailbound(["analyze", file, ...FLAGS, "--json", "--report", scratch.path(name)]),
  );
  const [report, again] = ["a.html", "b.html"].map((name) => readFileSync(scratch.path(name), "utf8"));
  expect([second.stdout, again === report]).toEqual([first.stdout, true]);
  const result = JSON.parse(first.stdout);
  const [sha256] = execFileSync("sha256sum", [file], { encoding: "utf8" }).split(" ");
  expect(result).toMatchObject({
    tailbound: JSON.parse(readFileSync("package.json", "utf8")).version,
    verdict: "within",
    settings: { margin: 0.4, peers: "fleet", sentinel: [9999], clippedAt: null, period: ["1min", "1h"] },
    inputs: [{ file, sha256, samples: 6000, unread: ["yaw_rate"] }],
  });
  expect(result.inputs[0].notes[0]).toMatch('errors from "error" in m (assumed)');
  for (const text of [sha256, "margin</th><td>0.4", "sentinel</th><td>9999", "peers</th><td>fleet", "clipped-at"])
    expect(report).toMatch(text);
  expect(await analyze([file], { period: ["1min", "1h"], limit: 1, margin: 0.4, sentinel: 9999 })).toEqual(result);
  const piped = tailbound(["analyze", "-", "--json"], { input: readFileSync(file) });
  expect(JSON.parse(piped.stdout).inputs[0].sha256).toBe(sha256);
});

it("the CSV has a row for each stream and period, and names stay text", () => {
  const table = parse(tailbound(["analyze", file, ...FLAGS, "--csv"]).stdout, { columns: true });
  expect(table).toMatchObject([
    { vehicle: `'=cmd,"x"`, period: "1min", verdict: "within", limit: "1", unit: "m" },
    { period: "1h", limit: "" },
  ]);
});

it.each([
  [["--period", "1min", "--limit", "1"], 0, /^Verdict: within/],
  [["--limit", "0.1"], 3, /^Verdict: exceeded.*cmd/],
  [["--limit", "1"], 3, /^Verdict: unknown/],
  [[], 0, /^Verdict: none/],
])("with %j the last line gives the verdict behind the status", (flags, status, line) => {
  const run = tailbound(["analyze", file, ...flags]);
  expect([run.status, run.stdout.trim().split("\n").at(-1)]).toEqual([status, expect.stringMatching(line)]);
});

it("a period in distance with no source of it is refused, with the columns that would serve", async () => {
  await expect(analyze(file, { period: "1000km" })).rejects.toThrow(/speed.*odometer.*lat and lon/);
});

it("the help fits a screen, and --help-all has every flag", () => {
  const [short, all] = ["--help", "--help-all"].map((flag) => tailbound(["analyze", flag]).stdout);
  expect(short.split("\n").length).toBeLessThanOrEqual(42);
  const flags = SETTINGS.filter(
    ([, { group, argument }]) => ["model", "input", "trajectory"].includes(group) && argument !== null,
  );
  expect(flags.filter(([key]) => !all.includes(`--${kebabCase(key)}`))).toEqual([]);
});

it("the Stanford diagram counts each kind of sample", () => {
  // With a limit of 2 m: held; misleading only; hazardous; unavailable; unavailable and misleading; hazardous at a claim of 0.
  const pairs = ["0.5,1", "1.5,1", "3,1", "1,4", "6,5", "9,0"].flatMap((pair, i) => Array(i + 1).fill(pair));
  const claims = scratch.write(
    "claims.csv",
    ["time_s,error,protection_level", ...pairs.map((pair, i) => `${i / 2},${pair}`)].join("\n"),
  );
  tailbound([
    "analyze",
    claims,
    "--axis",
    "horizontal,protection-level",
    "--limit",
    "2",
    "--report",
    scratch.path("c.html"),
  ]);
  const section = readFileSync(scratch.path("c.html"), "utf8").match(/<section id="stanford">.*?<\/section>/s)[0];
  expect(Array.from(section.matchAll(/class="number">(\d+)/g), ([, count]) => Number(count))).toEqual([
    21,
    2 + 3 + 5 + 6,
    3 + 6,
    4 + 5,
  ]);
});

describe.skipIf(!hasShared)("on real recordings", () => {
  it("the report shows where the protection level of the EGNOS flight failed", () => {
    const args = [
      "analyze",
      sharedPath("detailed/egnos_flight.csv"),
      "--axis",
      "protection-level",
      "--report",
      scratch.path("e.html"),
    ];
    expect(tailbound(args).stdout).toMatch(/Verdict: exceeded/);
    expect(readFileSync(scratch.path("e.html"), "utf8")).toMatch(/largest ratio is 6.06×.*at 118001 s/);
  });

  it("a bound of 62 km is put in words", () => {
    const { stdout } = tailbound(["analyze", sharedPath("recordings/urbannav_tokyo.csv")]);
    expect(stdout).toMatch("horizontal: There is too little driving");
    expect(stdout).toMatch(/ 100h +too wide /);
  });
});
