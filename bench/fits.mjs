import { execFileSync, spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "../dist/estimators/numerics/random.js";
import { estimateTail, summarize } from "../dist/index.js";
import { MAIN } from "../test/support/cli.mjs";
import { fixturePath, readColumn } from "../test/support/data.mjs";
import { ROOT, scratchFolder } from "../test/support/system.mjs";
import { combine, drift, rayleigh } from "../validation/corpus.mjs";
import { cpuSeconds, median, medianOf, pythonPeer, report, round } from "./measure.mjs";

export function envelope() {
  const folder = scratchFolder();
  const first = fixturePath("envelope/student5.csv");
  const series = readColumn(first, "error");
  // The same values in other orders are other series of the same law, and as much work.
  const files = Array.from({ length: 10 }, (_, seed) => {
    const random = seededRandom(seed);
    const shuffled = Array.from(series, (value) => [random(), value]).sort(([a], [b]) => a - b);
    const file = join(folder.path, `series-${seed}.csv`);
    writeFileSync(file, `error\n${shuffled.map(([, value]) => value).join("\n")}\n`);
    return file;
  });
  const usage = `data:text/javascript,process.on("exit",()=>console.error(JSON.stringify(process.cpuUsage())))`;
  const flags = ["--method", "envelope", "--period", "100000000samples", "--json"];
  const timings = [];
  const time = () => {
    for (let run = 0; run < 5; run++) {
      const started = performance.now();
      const { stdout, stderr } = spawnSync(process.execPath, ["--import", usage, MAIN, "analyze", ...files, ...flags]);
      const seconds = (performance.now() - started) / 1000;
      if (JSON.parse(stdout).streams.filter(({ vehicle, model }) => vehicle && model).length < files.length)
        throw new Error(`Not every series was fitted: ${stderr}`);
      const { user, system } = JSON.parse(String(stderr).trim().split("\n").at(-1));
      timings.push([seconds, (user + system) / 1e6]);
    }
  };
  // A shared machine's speed drifts within the minutes that R takes, so ours is timed on both sides of it.
  time();
  const { cpuSeconds: once } = JSON.parse(execFileSync("Rscript", [join(ROOT, "bench/envelope-baseline.R"), files[0]]));
  time();
  folder.remove();
  const [seconds, cpu] = [0, 1].map((column) => median(timings.map((each) => each[column])));
  const peer = once * files.length;
  report(
    "The envelope method on ten series of 10,000 values in one `analyze`, start-up included",
    `${round(seconds)} s, and ${round(cpu)} s of CPU`,
    `R: ${round(peer)} s, as ten times one series`,
    `${round(peer / seconds)} times sooner, with ${round(peer / cpu)} times less CPU`,
  );
}

export async function refit() {
  const series = combine(drift(20), rayleigh).draw(72_000, seededRandom(1));
  const refits = () => {
    for (let i = 0; i < 200; i++) estimateTail(summary, { periods: [7.2e6, 7.2e7, 7.2e8] });
  };
  const summary = summarize(series);
  const ours = (await medianOf(5, () => cpuSeconds(refits))) / 200;
  const peer = pythonPeer("pyextremes", series).seconds;
  report(
    "A default refit of one hour, three periods",
    `${round(1000 * ours)} ms`,
    `pyextremes: ${round(peer)} s`,
    `${round(peer / ours)} times less CPU`,
  );
}
