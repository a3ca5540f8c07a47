import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { seededRandom } from "../dist/estimators/numerics/random.js";
import { estimateTail, fitEnvelope, summarize } from "../dist/index.js";
import { fixturePath, readColumn } from "../test/support/data.mjs";
import { ROOT } from "../test/support/system.mjs";
import { combine, drift, rayleigh } from "../validation/corpus.mjs";
import { cpuSeconds, median, medianOf, pythonPeer, report, round } from "./measure.mjs";

export async function envelope() {
  const file = fixturePath("envelope/student5.csv");
  const series = readColumn(file, "error");
  const first = await cpuSeconds(() => fitEnvelope(series));
  const timings = [];
  const time = async () => {
    for (let run = 0; run < 15; run++) timings.push(await cpuSeconds(() => fitEnvelope(series)));
  };
  // A shared machine's speed drifts within the minutes that R takes, so ours is timed on both sides of it.
  await time();
  const peer = JSON.parse(execFileSync("Rscript", [join(ROOT, "bench/envelope-baseline.R"), file])).cpuSeconds;
  await time();
  const ours = median(timings);
  report(
    "Procedure 3.2 on 10,000 values",
    `${round(1000 * ours)} ms (${round(1000 * first)} ms the first time)`,
    `R: ${round(peer)} s`,
    `${round(peer / ours)} times less CPU`,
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
