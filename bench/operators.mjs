import { execFileSync } from "node:child_process";
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "../dist/estimators/numerics/random.js";
import { estimateTail, summarize } from "../dist/index.js";
import { SampleBatch } from "../dist/model/sample-batch.js";
import { MAIN } from "../test/support/cli.mjs";
import { testPipeline } from "../test/support/state.mjs";
import { scratchFolder } from "../test/support/system.mjs";
import { combine, drift, rayleigh } from "../validation/corpus.mjs";
import { pythonPeer, report, round } from "./measure.mjs";

export const errorsOf = (count) => combine(drift(20), (p) => 0.05 * rayleigh(p)).draw(count, seededRandom(1));

/** Gives batches in which `vehicles` take turns at 20 Hz, each reading its own stretch of one long series. */
function interleaved(errors, vehicles) {
  const names = Array.from({ length: vehicles }, (_, i) => `vehicle-${i}`);
  const sample = {
    vehicle: "",
    context: null,
    time: 0.5,
    timeSource: 0,
    horizontal: 0.5,
    lateral: Number.NaN,
    longitudinal: Number.NaN,
  };
  let next = 0;
  return (length) => {
    const batch = new SampleBatch();
    for (const end = next + length; next < end; next++) {
      const [vehicle, step] = [next % vehicles, Math.floor(next / vehicles)];
      sample.vehicle = names[vehicle];
      sample.time = 1.77e9 + step / 20;
      sample.horizontal = errors[(vehicle * 4999 + step) % errors.length];
      batch.push(sample);
    }
    return batch;
  };
}

/** The pipeline with everything but the fits, which run in other threads and have a row of their own. */
function withoutFits(errors, settings) {
  const estimate = estimateTail(summarize(errors.subarray(0, 20_000)), { periods: [7.2e6, 7.2e7, 7.2e8] });
  return testPipeline({ limit: 5, ...settings }, { fit: () => [estimate], onEvent: () => {}, holdsFleet: false });
}

export async function operators() {
  const errors = errorsOf(10_000_000);
  const { pipeline } = withoutFits(errors);
  const next = interleaved(errors, 1000);
  const rate = async (batches) => {
    let seconds = 0;
    for (let i = 0; i < batches; i++) {
      const batch = next(20_000);
      const started = performance.now();
      await pipeline.send([batch]);
      seconds += (performance.now() - started) / 1000;
    }
    return (batches * 20_000) / seconds / 1e6;
  };
  const [young] = [await rate(600), await rate(1200)];
  const ours = await rate(1200);
  const { seconds, emptyCallSeconds } = pythonPeer("libspot", errors);
  const peer = errors.length / seconds / 1e6;
  report(
    "The operators on 1,000 interleaved vehicles",
    `${round(ours)} million samples/s (${round(young)} in the first 10 minutes)`,
    `libspot, one series: ${round(peer)} million/s, of whose time ${round((100 * emptyCallSeconds) / seconds)}% is an empty Python call`,
    `${round(ours / peer)} times its rate`,
  );
}

function usedBytes() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

export async function memory() {
  const errors = errorsOf(8_000_000);
  const run = withoutFits(errors);
  const next = interleaved(errors, 4);
  const stateBytes = (object, seen = new Set([run.state.settings])) => {
    if (typeof object !== "object" || object === null || seen.has(object)) return 0;
    seen.add(object);
    return ArrayBuffer.isView(object)
      ? object.byteLength
      : Object.values(object).reduce((bytes, part) => bytes + stateBytes(part, seen), 0);
  };
  const overTime = [];
  for (let hour = 1; hour <= 300; hour++) {
    await run.pipeline.send([next(4 * 72_000)]);
    if (hour % 100 === 0) overTime.push(round(stateBytes(run.state.vehicles.get("vehicle-0")) / 1024));
  }
  // A fleet of full windows is made by restoring this one many times over.
  const { bytes } = run.checkpointer.capture({});
  const [copies, before, each] = [[], usedBytes(), []];
  for (const vehicles of [1000, 10_000]) {
    while (4 * copies.length < vehicles) {
      const { state, checkpointer } = testPipeline({ limit: 5 });
      checkpointer.apply(bytes);
      copies.push(state);
    }
    each.push(round((usedBytes() - before) / vehicles / 1024));
  }
  report(
    "Memory a stream, with a full 100h window",
    `${each[0]} KB at 1,000 vehicles, ${each[1]} KB at 10,000`,
    "",
    `Its arrays, spare room included: ${overTime.join(", ")} KB after 100, 200 and 300 hours`,
  );
}

export async function files() {
  const folder = scratchFolder();
  const errors = errorsOf(2_000_000);
  const file = join(folder.path, "errors.csv");
  const peak = `data:text/javascript,process.on("exit",()=>console.log(process.resourceUsage().maxRSS))`;
  writeFileSync(file, "time_s,error_m\n");
  const outcomes = [];
  for (let part = 0; part < 10; part++) {
    appendFileSync(
      file,
      Array.from(errors, (error, i) => `${(part * errors.length + i) / 20},${error.toFixed(5)}\n`).join(""),
    );
    if (part !== 0 && part !== 9) continue;
    const started = performance.now();
    const printed = execFileSync(process.execPath, ["--import", peak, MAIN, "analyze", file], {
      encoding: "utf8",
      stdio: "pipe",
    });
    outcomes.push({
      seconds: (performance.now() - started) / 1000,
      megabytes: Number(printed.trim().split("\n").at(-1)) / 1024,
    });
  }
  folder.remove();
  const [small, large] = outcomes.map(({ seconds, megabytes }) => `${round(seconds)} s, ${round(megabytes)} MB`);
  report(
    "`analyze` on 20 million rows",
    large,
    `2 million rows: ${small}`,
    `${round(outcomes[1].seconds / outcomes[0].seconds)} times as long`,
  );
}
