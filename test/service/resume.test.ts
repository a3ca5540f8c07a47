import { spawnSync } from "node:child_process";
import {
  appendFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  truncateSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { analyze, jsonLines, MAIN, startService, tailbound } from "../support/cli.mjs";
import { fixturePath } from "../support/data.mjs";
import { expectWithin } from "../support/expect.js";
import { rayleigh, START } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const rows = (errors, from = 0) =>
  Array.from(errors, (error, i) => `${"ab"[i % 2]},${START + 50 * ((from + i) >> 1)},${error}\n`).join("");
const table = (name, errors, from) => scratch.write(name, `vehicle,time,error\n${rows(errors, from)}`);
const argsFor = (file, folder, ...rest) => [
  "run",
  "--input",
  file,
  "--state-dir",
  scratch.path(folder),
  "--port",
  "0",
  ...rest,
];
const finals = (stdout) => jsonLines(stdout).filter(({ type, trigger }) => type === "bound" && trigger === "final");
const samplesAfter = (...args) => finals(tailbound(argsFor(...args)).stdout).map(({ samples }) => samples);

it("a run that is killed three times ends on the bounds that analyze gives", async () => {
  const file = table("long.csv", rayleigh(400_000, 1));
  const args = argsFor(file, "killed", "--checkpoint-interval", "30ms", "--refit-every", "5min");
  const ids = new Set();
  for (const samples of [30_000, 80_000, 130_000]) {
    const service = await startService(args);
    const events = () => jsonLines(service.stdout.slice(0, service.stdout.lastIndexOf("\n") + 1));
    await service.until("progress", () => events().some((event) => event.vehicle === "a" && event.samples > samples), {
      everyMs: 5,
    });
    await service.stop("SIGKILL");
    for (const { id } of events()) ids.add(id);
  }
  const { stdout, stderr } = tailbound(args);
  expect(jsonLines(stderr).at(-1).samples).toBeLessThan(250_000);
  const bounds = ({ vehicle, samples, model, levels }) => ({
    vehicle,
    samples,
    model,
    levels: levels.map(({ longestPeriodWithin: _, ...level }) => level),
  });
  expect(finals(stdout).map(bounds)).toEqual(analyze([file]).map(bounds));
  for (const { id } of jsonLines(stdout)) ids.add(id);
  expect(ids).toEqual(
    new Set(jsonLines(tailbound(argsFor(file, "calm", "--refit-every", "5min")).stdout).map(({ id }) => id)),
  );
});

it("counts a file once under any name, takes in what is appended, and adds a new file", () => {
  const file = table("day1.csv", rayleigh(1000, 1));
  expect(samplesAfter(file, "days")).toEqual([500, 500, 1000]);
  expect(samplesAfter(scratch.write("copy.csv", readFileSync(file)), "days")).toEqual([500, 500, 1000]);
  appendFileSync(file, rows(rayleigh(200, 2), 1000));
  expect(samplesAfter(file, "days")).toEqual([600, 600, 1200]);
  expect(samplesAfter(table("day2.csv", rayleigh(400, 3), 5000), "days")).toEqual([800, 800, 1600]);

  for (const changed of [rayleigh(1000, 1).fill(7, 900, 901), rayleigh(500, 1), rayleigh(1200, 5)]) {
    const run = tailbound(argsFor(table("day1.csv", changed), "days"));
    expect([run.status, run.stderr]).toEqual([2, expect.stringMatching(/day1\.csv has changed/)]);
  }
});

describe("a damaged folder is reported, and left as it is", () => {
  const logOf = (folder) =>
    join(
      folder,
      readdirSync(folder).find((name) => name.endsWith(".log")),
    );
  it.each([
    ["cut short", (folder) => truncateSync(logOf(folder), 100)],
    ["head.json is missing", (folder) => rmSync(join(folder, "head.json"))],
    ["cannot be read", (folder) => rmSync(logOf(folder))],
  ])("%s", (name, damage) => {
    const args = argsFor(table("small.csv", rayleigh(100, 1)), name);
    tailbound(args);
    damage(scratch.path(name));
    const before = readdirSync(scratch.path(name));
    const run = tailbound(args);
    expect([run.status, run.stderr]).toEqual([1, expect.stringMatching(`damaged: .*${name}`)]);
    expect(readdirSync(scratch.path(name))).toEqual(before);
  });
});

describe.runIf(existsSync("/dev/full"))("a failed write names the folder, and a rerun resumes", () => {
  const onFullDisk = (args, folder) => {
    symlinkSync("/dev/full", join(folder, "head.next"));
    const run = tailbound(args);
    rmSync(join(folder, "head.next"));
    return run;
  };
  // A new limit calls for a snapshot, of which only a part is written.
  const underSizeLimit = (args) =>
    spawnSync("sh", ["-c", 'ulimit -f 2 && exec "$@"', "sh", process.execPath, MAIN, ...args, "--limit", "1"], {
      encoding: "utf8",
    });
  it.each([
    ["ENOSPC", onFullDisk],
    ["EFBIG", underSizeLimit],
  ])("%s", (code, fail) => {
    const [file, folder] = [table(`${code}.csv`, rayleigh(1000, 1)), scratch.path(code)];
    const contents = () => readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "hex")]);
    samplesAfter(file, code);
    const before = contents();
    appendFileSync(file, rows(rayleigh(200, 2), 1000));
    const { status, stderr } = fail(argsFor(file, code), folder);
    expect([status, stderr]).toEqual([1, expect.stringContaining(`Cannot store state in ${folder}: ${code}`)]);
    expect(stderr).not.toMatch("    at ");
    expect(contents()).toEqual(before);
    expect(samplesAfter(file, code)).toEqual([600, 600, 1200]);
  });
});

it("a journal of format 2 is replayed under the limit that it was written with", () => {
  cpSync(fixturePath("state/format-2"), scratch.path("old-limit"), { recursive: true });
  const { stdout } = tailbound(argsFor("-", "old-limit", "--period", "1h", "--limit", "0.001"), { input: "" });
  const own = jsonLines(stdout).filter(({ type, vehicle }) => type === "bound" && vehicle !== null);
  // No error passed 0.6, and nearly all would have passed the new limit.
  expect(Math.max(...own.map(({ largest }) => largest))).toBeLessThan(0.6);
  expect(new Set(own.map(({ limitsPassed }) => limitsPassed))).toEqual(new Set([0]));
});

it("two runs cannot share a folder", async ({ onTestFinished }) => {
  const first = await startService(argsFor("-", "shared"));
  onTestFinished(() => first.stop("SIGKILL"));
  await first.until("it to be ready", async () => (await first.get("/readyz")).ok);
  expect(tailbound(argsFor("-", "shared"), { input: "" }).stderr).toMatch(`in use by process ${first.child.pid}`);
});

// Each folder was written by the release that introduced its format, from first.jsonl with these flags.
it.each(readdirSync(fixturePath("state")).filter((name) => name.startsWith("format-")))(
  "state of %s opens whole",
  (format) => {
    cpSync(fixturePath(`state/${format}`), scratch.path(format), { recursive: true });
    const flags = ["--period", "1h", "--limit", "0.6", "--top-k", "100", "--refit-every", "10s"];
    const [first, second] = ["first", "second"].map((name) => fixturePath(`state/${name}.jsonl`));
    const resumed = tailbound(argsFor(second, format, ...flags));
    tailbound(argsFor(first, `${format}-afresh`, ...flags));
    const windows = ({ stdout }) =>
      finals(stdout).map(({ vehicle, context, axis, samples, largest, status }) => ({
        vehicle,
        context,
        axis,
        samples,
        largest,
        status,
      }));
    const afresh = tailbound(argsFor(second, `${format}-afresh`, ...flags));
    expect(windows(resumed)).toEqual(windows(afresh));
    // Format 1 kept no peaks, so those of its part of the window are worked out from its top k and block maxima.
    for (const [i, { levels }] of finals(afresh.stdout).entries())
      expectWithin(
        Math.log(finals(resumed.stdout)[i].levels[0].upper / levels[0].upper),
        0,
        format === "format-1" ? 0.7 : 0,
      );
    expect(windows(tailbound(argsFor(second, format, ...flags)))).toEqual(windows(resumed));
    expect(windows(resumed)[0].samples).toBe(400);
    if (format === "format-4") return expect(finals(resumed.stdout)).toEqual(finals(afresh.stdout));
    // An earlier format's driving has no account, and the little that came since does not vouch for it.
    for (const { account, drivingSeconds, levels } of finals(resumed.stdout)) {
      expect(account.measuredSeconds).toBeLessThanOrEqual(drivingSeconds);
      expect(levels[0].conditions.measured).toBe(account.measuredSeconds >= drivingSeconds / 2 && drivingSeconds > 0);
    }
  },
);
