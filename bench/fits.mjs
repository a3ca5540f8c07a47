import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "../dist/estimators/numerics/random.js";
import { estimateTail, summarize } from "../dist/index.js";

import { fixturePath, readColumn } from "../test/support/data.mjs";
import { ROOT, scratchFolder } from "../test/support/system.mjs";
import { combine, drift, rayleigh } from "../validation/corpus.mjs";
import {
  BESIDE,
  cpuSeconds,
  median,
  medianOf,
  pythonPeer,
  report,
  round,
  shareOfCpu,
  timeCommand,
} from "./measure.mjs";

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

  const flags = ["--method", "envelope", "--period", "100000000samples", "--json"];
  const time = (build) =>
    Array.from({ length: 5 }, () => {
      const run = timeCommand(build, ["analyze", ...files, ...flags]);
      if (JSON.parse(run.stdout).streams.filter(({ vehicle, model }) => vehicle && model).length < files.length)
        throw new Error("Not every series was fitted.");
      return run;
    });
  const inR = () => JSON.parse(execFileSync("Rscript", [join(ROOT, "bench/envelope-baseline.R"), files[0]])).cpuSeconds;
  // A shared machine's speed drifts within the minutes that R takes, so ours is timed on both sides of it.
  const timings = time(ROOT);
  const once = BESIDE ? median(time(BESIDE).map(({ cpu }) => cpu)) : inR();
  timings.push(...time(ROOT));
  folder.remove();
  const [seconds, cpu] = ["seconds", "cpu"].map((key) => median(timings.map((each) => each[key])));
  const work = "The envelope method on ten series of 10,000 values in one `analyze`, start-up included";
  if (BESIDE) return report(work, `${round(cpu)} s of CPU`, `${round(once)} s`, shareOfCpu(cpu, once));
  const peer = once * files.length;
  report(
    work,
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
