import { spawn, spawnSync } from "node:child_process";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { endProcess, ROOT, until } from "./system.mjs";

export const MAIN = join(ROOT, "dist", "cli", "main.js");

/** Runs the built command to its end. */
export function tailbound(args, { input, env, cwd } = {}) {
  const options = { input, cwd, env: { ...process.env, ...env }, encoding: "utf8", maxBuffer: 2 ** 30 };
  return spawnSync(process.execPath, [MAIN, ...args], options);
}

export function analyze(args, options) {
  const { status, stdout, stderr } = tailbound(["analyze", "--json", ...args], options);
  if (status !== 0 && status !== 3) throw new Error(`analyze ended with ${status}: ${stderr}`);
  return JSON.parse(stdout).streams;
}

export const jsonLines = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Starts `run` or `demo`, on a free port unless one is given, and resolves once its server answers. */
export async function startService(args, { env, main = MAIN } = {}) {
  const port = args.includes("--port") ? [] : ["--port", "0"];
  const child = spawn(process.execPath, [main, ...args, ...port], { env: { ...process.env, ...env } });
  const service = { child, stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].on("data", (data) => {
      service[stream] += data;
    });
  }
  const url = await until(
    () => `the service to listen:\n${service.stderr}`,
    () => /http:\/\/[\d.]+:\d+/.exec(service.stderr + service.stdout)?.[0],
    { everyMs: 20 },
  );
  const get = (path, init) => fetch(url + path, init);
  return Object.assign(service, {
    url,
    get,
    streams: async () => (await (await get("/api/streams")).json()).streams,
    metrics: async () => (await get("/metrics")).text(),
    stop: (signal = "SIGTERM") => endProcess(child, signal),
    until: (what, probe, options) => until(() => `${what}. The log:\n${service.stderr.slice(-4000)}`, probe, options),
  });
}

/** Waits for `probe` to give `expected`. Unlike expect.poll, it works in tests that run concurrently. */
export async function eventually(probe, expected, describe = () => "") {
  let last;
  const matches = async () => {
    last = await probe();
    return isDeepStrictEqual(last, expected);
  };
  await until(() => `${JSON.stringify(expected)}, and last saw ${JSON.stringify(last)}\n${describe()}`, matches, {
    seconds: 120,
    everyMs: 300,
  });
}

/** The value of the first series of a metric that has the given labels, or undefined. */
export function metricValue(text, name, labels = {}) {
  const wanted = Object.entries(labels).map(([label, value]) => `${label}="${value}"`);
  const line = text
    .split("\n")
    .find((each) => each.split(/[{ ]/)[0] === name && wanted.every((part) => each.includes(part)));
  return line === undefined ? undefined : Number(line.slice(line.lastIndexOf(" ")));
}

/** Starts a service for one test. `has` waits until a vehicle's result rests on so many samples. */
export async function serve({ onTestFinished }, args, options) {
  const service = await startService(args, options);
  onTestFinished(() => service.stop("SIGKILL"));
  const has = (vehicle, samples) =>
    service.until(`${samples} samples of ${vehicle}`, async () =>
      (await service.streams()).find((stream) => stream.vehicle === vehicle && stream.samples === samples),
    );
  return Object.assign(service, { has });
}
