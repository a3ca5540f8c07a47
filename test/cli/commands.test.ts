import { describe, expect, it } from "vitest";
import { analyze, jsonLines, metricValue, startService, tailbound } from "../support/cli.mjs";
import { drive, rayleigh } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const messages = drive(rayleigh(6000, 1));
const table = scratch.write(
  "car-7.csv",
  `time,error\n${messages.map(({ time, error }) => `${time},${error}\n`).join("")}`,
);
const lines = messages.map((message) => `${JSON.stringify(message)}\n`).join("");

describe("analyze", () => {
  it("names the vehicle after the file, and reads JSON Lines on standard input alike", () => {
    const [fromTable] = analyze([table]);
    expect(fromTable).toMatchObject({
      vehicle: "car-7",
      context: null,
      axis: "horizontal",
      samples: 6000,
      status: "ok",
    });
    expect(analyze(["-"], { input: lines })).toEqual([JSON.parse(JSON.stringify(fromTable).replaceAll("car-7", "v"))]);
  });

  it.each([
    [0, ["--limit", "50"], /car-7 +horizontal +5 min .* within/],
    [3, ["--limit", "0.1"], /exceeded/],
    [2, ["--limit", "-1"], /--limit: expected a positive number/],
    [2, ["--no-such-flag"], /unknown option/],
    [2, ["--column", "nope"], /car-7\.csv.*"time", "error"/],
    [2, ["missing.csv"], /Cannot read missing\.csv/],
  ])("exits with %d for %j", (status, flags, output) => {
    const run = tailbound(["analyze", table, ...flags]);
    expect(run.stdout + run.stderr).toMatch(output);
    expect(run.status).toBe(status);
  });

  it("asks for a rate when a period in time meets data with no times", () => {
    const run = tailbound(["analyze", "-", "--period", "100h"], { input: `error\n${rayleigh(500, 1).join("\n")}` });
    expect([run.status, run.stderr]).toEqual([2, expect.stringContaining("--rate")]);
  });

  it("names a bad line, and reads on", () => {
    const run = tailbound(["analyze", "-", "--json"], { input: `${lines}{oops\n` });
    expect(run.stderr).toMatch(/line 6001: it is not JSON/);
    expect(JSON.parse(run.stdout)).toMatchObject({ streams: [{ samples: 6000 }], skipped: { badLines: 1 } });
  });
});

describe("run --input", () => {
  it("ends on the bounds that analyze gives, and repeats its events exactly", () => {
    const [first, second] = [1, 2].map(() => tailbound(["run", "--input", table, "--port", "0", "--limit", "50"]));
    expect(first.status).toBe(0);
    expect(second.stdout).toBe(first.stdout);
    const last = jsonLines(first.stdout).findLast(({ type }) => type === "bound");
    const { selfCheck: _, longestBound: __, ...expected } = analyze([table, "--limit", "50"])[0];
    for (const level of expected.levels) delete level.longestPeriodWithin;
    expect(last).toMatchObject({ version: 1, trigger: "final", ...expected });
    expect(jsonLines(first.stderr).at(-1)).toMatchObject({ level: "info", msg: "stopped", samples: 6000 });
  });

  it("serves its routes on loopback, and stops cleanly on SIGTERM with its input still open", async ({
    onTestFinished,
  }) => {
    const service = await startService(["run", "--input", "-"]);
    onTestFinished(() => service.stop("SIGKILL"));
    expect(service.url).toMatch("127.0.0.1");
    service.child.stdin.write(`${lines}{"vehicle":"new,a:b\\"","error":0.1}\n`);
    await service.until("a bound", async () => (await service.streams()).some(({ status }) => status === "ok"));
    const metrics = await service.metrics();
    expect(
      metricValue(metrics, "tailbound_return_level_upper_meters", { vehicle: "v", period: "100h" }),
    ).toBeGreaterThan(0.2);
    expect(metrics).not.toMatch(/return_level_upper_meters\{vehicle="new/);
    const statuses = await Promise.all(
      ["/healthz", "/readyz", "/nope"].map(async (path) => (await service.get(path)).status),
    );
    expect(statuses).toEqual([200, 200, 404]);
    expect(await service.stop()).toBe(0);
  });
});

it("simulate is fixed by its seed, and replay keeps a recording's bounds", () => {
  const simulate = (seed) => tailbound(["simulate", "--vehicles", "2", "--duration", "10s", "--seed", seed]).stdout;
  expect(jsonLines(simulate("4"))).toHaveLength(400);
  expect(simulate("4")).toBe(simulate("4"));
  expect(simulate("4")).not.toBe(simulate("5"));
  expect(analyze(["-"], { input: tailbound(["replay", table]).stdout })).toEqual(analyze([table]));
});
