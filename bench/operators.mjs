import { execFileSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { loadConfig } from "../dist/config/load.js";
import { modelSettingsOf } from "../dist/config/model.js";
import { seededRandom } from "../dist/estimators/numerics/random.js";
import { estimateTail, summarize } from "../dist/index.js";
import { carriedAxes } from "../dist/model/axes.js";
import { SampleBatch } from "../dist/model/sample-batch.js";
import { allDue } from "../dist/operators/refit-at-end.js";
import { ArchiveReader, ArchiveWriter } from "../dist/state/archive.js";
import { TailWindow } from "../dist/windows/tail-window.js";

import { testPipeline } from "../test/support/state.mjs";

import { combine, drift, rayleigh } from "../validation/corpus.mjs";
import { BESIDE, BUILDS, cpuSeconds, median, pythonPeer, report, round, shareOfCpu } from "./measure.mjs";

export const errorsOf = (count) => combine(drift(20), (p) => 0.05 * rayleigh(p)).draw(count, seededRandom(1));

/** Gives batches in which `vehicles` take turns at 20 Hz, each reading its own stretch of one long series. */
function interleaved(errors, vehicles, Batch = SampleBatch) {
  const names = Array.from({ length: vehicles }, (_, i) => `vehicle-${i}`);
  const sample = {
    vehicle: "",
    context: null,
    time: 0.5,
    timeSource: 0,
    axes: ["horizontal"],
    errors: [0.5],
  };
  let next = 0;
  return (length) => {
    const batch = new Batch();
    for (const end = next + length; next < end; next++) {
      const [vehicle, step] = [next % vehicles, Math.floor(next / vehicles)];
      sample.vehicle = names[vehicle];
      sample.time = (1.77e12 + 50 * step) / 1000;
      sample.errors[0] = errors[(vehicle * 4999 + step) % errors.length];
      batch.push(sample);
    }
    return batch;
  };
}

/** The pipeline with everything but the fits, which run in other threads and have a row of their own. */
function withoutFits(errors, open = testPipeline) {
  const estimate = estimateTail(summarize(errors.subarray(0, 20_000)), { periods: [7.2e6, 7.2e7, 7.2e8] });
  return open({ limit: 5 }, { fit: () => [estimate], onEvent: () => {}, holdsFleet: false });
}

const partsOf = ({ order, driving, windows }, vehicle) => [
  order.open(vehicle).sequencer,
  driving.open(vehicle).clock,
  driving.open(vehicle).current,
  windows.open(vehicle),
];

/** Gives a function that makes a pipeline of any vehicles, each a copy of one that has driven for 100 hours. */
export async function fullFleet() {
  const errors = errorsOf(8_000_000).map((error) => Math.round(error * 1e5) / 1e5);
  const [driven, next] = [withoutFits(errors), interleaved(errors, 1)];
  for (let hour = 0; hour < 100; hour++) await driven.pipeline.send([next(71_900)]);
  const [writer, axes] = [new ArchiveWriter(), carriedAxes(driven.state.settings.axes)];
  for (const part of partsOf(driven.state, "vehicle-0")) part.persist(writer, axes);
  const bytes = Buffer.concat(writer.parts());
  return async (names) => {
    const run = withoutFits(errors);
    for (const name of names) {
      const reader = new ArchiveReader(bytes);
      for (const part of partsOf(run.state, name)) part.persist(reader, axes);
    }
    await run.pipeline.send(allDue(run.state, "final"));
    return run;
  };
}

function libspot(errors) {
  const { seconds, emptyCallSeconds } = pythonPeer("libspot", errors);
  const rate = errors.length / seconds / 1e6;
  const share = round((100 * emptyCallSeconds) / seconds);
  return {
    rate,
    text: `libspot, one series: ${round(rate)} million/s, of whose time ${share}% is an empty Python call`,
  };
}

export function window() {
  const errors = errorsOf(10_000_000);
  const rate = () => {
    const rolling = new TailWindow(modelSettingsOf(loadConfig({}, {})));
    const started = performance.now();
    for (let i = 0; i < errors.length; i++) rolling.add(errors[i], 0.05, true);
    return errors.length / (performance.now() - started) / 1000;
  };
  // A shared machine's speed drifts, so each of our runs has one of the peer's beside it.
  const pairs = [0, 1, 2].map(() => ({ ours: rate(), peer: libspot(errors) }));
  reportPairs("The rolling window alone, on one series", pairs);
}

function reportPairs(work, pairs) {
  const ratioOf = ({ ours, peer }) => ours / peer.rate;
  const middle = pairs.find((pair) => ratioOf(pair) === median(pairs.map(ratioOf)));
  report(work, `${round(middle.ours)} million samples/s`, middle.peer.text, `${round(ratioOf(middle))} times its rate`);
}

/** The nanoseconds of CPU that a build's pipe takes for a sample, from the 30th minute of driving to the 50th. */
export async function pipeNanoseconds(build) {
  const load = (path) => import(pathToFileURL(`${build}/${path}`));
  const errors = errorsOf(10_000_000);
  const { pipeline } = withoutFits(errors, (await load("test/support/state.mjs")).testPipeline);
  const next = interleaved(errors, 1000, (await load("dist/model/sample-batch.js")).SampleBatch);
  let seconds = 0;
  for (let i = 0; i < 3000; i++) {
    const batch = next(20_000);
    const taken = await cpuSeconds(() => pipeline.send([batch]));
    if (i >= 1800) seconds += taken;
  }
  return (1e9 * seconds) / (1200 * 20_000);
}

export function operators() {
  // A process a build, so that neither's heap slows the other.
  const script = `import { pipeNanoseconds } from ${JSON.stringify(import.meta.url)}; console.log(await pipeNanoseconds(process.argv[1]))`;
  const [ours, other] = BUILDS.map((build) =>
    Number(execFileSync(process.execPath, ["--input-type=module", "-e", script, build])),
  );
  const work = "The operators on 1,000 interleaved vehicles";
  if (BESIDE) report(work, `${round(ours)} ns a sample`, `${round(other)} ns`, shareOfCpu(ours, other));
  else reportPairs(work, [{ ours: 1000 / ours, peer: libspot(errorsOf(10_000_000)) }]);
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
  const stateBytes = (object, seen = new Set([run.state.settings, run.state.order.output])) => {
    if (typeof object !== "object" || object === null || seen.has(object)) return 0;
    seen.add(object);
    return ArrayBuffer.isView(object)
      ? object.byteLength
      : Object.values(object).reduce((bytes, part) => bytes + stateBytes(part, seen), 0);
  };
  const overTime = [];
  for (let hour = 1; hour <= 300; hour++) {
    await run.pipeline.send([next(4 * 72_000)]);
    if (hour % 100 === 0) overTime.push(round(stateBytes(partsOf(run.state, "vehicle-0")) / 1024));
  }
  // A fleet of full windows is made by restoring this one many times over.
  const { bytes } = run.capture();
  const [copies, before, each] = [[], usedBytes(), []];
  for (const vehicles of [1000, 10_000]) {
    while (4 * copies.length < vehicles) {
      const { state, apply } = testPipeline({ limit: 5 });
      apply(bytes);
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

export async function small() {
  const [run, vehicles] = [withoutFits(errorsOf(20_000)), 10_000];
  const before = usedBytes();
  const each = () => round((usedBytes() - before) / vehicles / 1024);
  for (let v = 0; v < vehicles; v++)
    await run.feed([0, 1, 2].map((i) => ({ vehicle: `v${v}`, time: 1.77e12 + 50 * i, error: 0.1 + i })));
  const waiting = each();
  await run.pipeline.finish();
  report(
    "Memory a vehicle with three samples",
    `${waiting} KB`,
    "",
    `${each()} KB once it has a result, of ${run.state.order.size}`,
  );
}
