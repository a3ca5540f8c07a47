import { execFileSync } from "node:child_process";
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
