import { expect, it } from "vitest";
import { metricValue, startService, tailbound } from "../support/cli.mjs";
import { drive, rayleigh } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();

it("each cap has a counter, and past the series cap the streams nearest their limits stay", async ({
  onTestFinished,
}) => {
  const caps = "--max-series 60 --max-vehicles 5 --max-contexts 0 --max-message-bytes 500 --limit 3 --period 1h";
  const service = await startService(["run", "--input", "-", ...caps.split(" ")]);
  onTestFinished(() => service.stop("SIGKILL"));
  const vehicles = [1, 2, 200, 3, 4].flatMap((scale) =>
    drive(rayleigh(1500, 1, scale / 100), { vehicle: `v${scale}`, context: "c" }),
  );
  const excess = [
    { vehicle: "sixth", error: 1 },
    { vehicle: "x".repeat(200), error: 1 },
    { vehicle: "v1", error: 1, note: "x".repeat(600) },
  ];
  service.child.stdin.write([...vehicles, ...excess].map((message) => `${JSON.stringify(message)}\n`).join(""));
  await service.until(
    "all lines",
    async () =>
      metricValue(await service.metrics(), "tailbound_dead_letters_total") === 3 &&
      (await service.streams()).length >= 5,
  );
  await service.until(
    "the last vehicle",
    async () => metricValue(await service.metrics(), "tailbound_cap_hits_total", { cap: "contexts" }) > 7000,
  );
  const metrics = await service.metrics();
  for (const cap of ["message-size", "name-length", "vehicles"])
    expect(metricValue(metrics, "tailbound_cap_hits_total", { cap })).toBe(1);
  expect(metricValue(metrics, "tailbound_cap_hits_total", { cap: "series" })).toBeGreaterThan(0);
  expect(metrics.match(/\{vehicle=/g).length).toBeLessThanOrEqual(60);
  expect(metricValue(metrics, "tailbound_verdict", { vehicle: "v200", verdict: "exceeded" })).toBe(1);
  expect(metrics).not.toMatch('vehicle="v1"');
});

it("a token guards everything but the health routes, and is never logged", async ({ onTestFinished }) => {
  const service = await startService([
    "run",
    "--input",
    "-",
    "--log-level",
    "debug",
    "--token-file",
    scratch.write("token", "s3cret\n"),
  ]);
  onTestFinished(() => service.stop("SIGKILL"));
  const status = async (path, authorization) =>
    (await service.get(path, { headers: authorization ? { authorization } : {} })).status;
  await service.until("it to be ready", async () => (await status("/readyz")) === 200);
  expect(await status("/healthz")).toBe(200);
  for (const path of ["/metrics", "/api/streams"]) {
    const tries = [undefined, "Bearer wrong", "Bearer s3cret", `Basic ${btoa("anyone:s3cret")}`];
    expect(await Promise.all(tries.map((each) => status(path, each)))).toEqual([401, 401, 200, 200]);
  }
  expect(await status("/")).toBe(401);
  expect(service.stderr).not.toMatch("s3cret");
});

it.each(["sasl-password: [hunter2", "sasl-password: [hunter2]", "registry: http://me:hunter2@127.0.0.1"])(
  "an error in %j does not show the secret",
  (line) => {
    const { status, stderr } = tailbound(["run", "--input", "-", "--config", scratch.write("secret.yaml", line)]);
    expect(status).toBe(2);
    expect(stderr).not.toMatch("hunter2");
  },
);

it("the process metrics are measured, not left at zero", async ({ onTestFinished }) => {
  const service = await startService(["run", "--input", "-"]);
  onTestFinished(() => service.stop("SIGKILL"));
  const metrics = await service.metrics();
  expect(metricValue(metrics, "tailbound_process_cpu_seconds_total")).toBeGreaterThan(0.01);
  expect(metricValue(metrics, "tailbound_process_resident_memory_bytes")).toBeGreaterThan(1e7);
  expect(metricValue(metrics, "tailbound_nodejs_heap_size_used_bytes")).toBeGreaterThan(1e6);
  expect(Math.abs(metricValue(metrics, "tailbound_process_start_time_seconds") - Date.now() / 1000)).toBeLessThan(600);
});
