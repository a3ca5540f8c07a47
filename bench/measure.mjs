import { execFileSync, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../test/support/system.mjs";

/** The CPU seconds that some work takes, in all of this process's threads. */
export async function cpuSeconds(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

/** The folder of another built checkout, which some rows time in turns with this one, in place of their usual peer. */
export const BESIDE = process.env.BENCH_BESIDE;
export const BUILDS = [ROOT, BESIDE].filter(Boolean);

const USAGE = `data:text/javascript,process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))`;

/** Runs a build's command, and gives its output, its seconds by the clock and of CPU, and its peak memory. */
export function timeCommand(build, args) {
  const started = performance.now();
  const main = join(build, "dist/cli/main.js");
  const { stdout, stderr } = spawnSync(process.execPath, ["--import", USAGE, main, ...args], {
    encoding: "utf8",
    maxBuffer: 2 ** 30,
  });
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(stderr.trim().split("\n").at(-1));
  return {
    stdout,
    seconds: (performance.now() - started) / 1000,
    cpu: (userCPUTime + systemCPUTime) / 1e6,
    megabytes: maxRSS / 1024,
  };
}

export const shareOfCpu = (ours, other) => `${round(ours / other)} of its CPU`;

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function medianOf(runs, measure) {
  const found = [];
  for (let run = 0; run < runs; run++) found.push(await measure(run));
  return median(found);
}

export const round = (value) => Number(value.toPrecision(3)).toLocaleString("en-US");

export const report = (work, ours, peer, outcome) => console.log(`| ${work} | ${ours} | ${peer} | ${outcome} |`);

/** Runs Python with the benchmarks' packages. The first call installs them from PyPI, unless PYTHON has them. */
export function python(args, input) {
  const folder = join(ROOT, ".cache", "python");
  const program = process.env.PYTHON ?? join(folder, "bin", "python");
  if (!process.env.PYTHON && !existsSync(folder)) {
    execFileSync("python3", ["-m", "venv", folder]);
    execFileSync(program, ["-m", "pip", "install", "--quiet", "pyextremes==2.6.1", "libspot==3.1.0", "pyarrow"]);
  }
  return execFileSync(program, args, { input });
}

/** Runs a peer from peers.py on some values. */
export const pythonPeer = (name, values) =>
  JSON.parse(python([join(ROOT, "bench", "peers.py"), name], Buffer.from(values.buffer)));
