import { InputError } from "../../errors.js";
import type { SampleBatch } from "../../model/sample-batch.js";
import type { DecodeOptions } from "../decode/options.js";
import { fileKind } from "../files/file-kind.js";
import { type ReadHooks, vehicleNameOf } from "../files/read-samples.js";
import type { TableHooks } from "../files/rows.js";
import type { Poses } from "../poses.js";
import { inSeconds } from "./clocks.js";
import { errorsOf, loneSideOf, posesOf } from "./errors.js";
import { pairPoses } from "./pair.js";
import { readTrajectory } from "./read.js";
import type { Settings } from "./settings.js";
import { type VehiclePoses, vehiclesIn } from "./vehicles.js";

/** Each side is a file of poses, or a bag and its topic. */
interface Sources {
  truth: string;
  estimate: string;
  truthTopic?: string;
  estimateTopic?: string;
}

async function readSides(sources: Sources, options: DecodeOptions, hooks: ReadHooks): Promise<Poses[]> {
  const sides = [
    { side: "truth" as const, path: sources.truth, topic: sources.truthTopic, flag: "--truth-topic" },
    { side: "estimate" as const, path: sources.estimate, topic: sources.estimateTopic, flag: "--estimate-topic" },
  ];
  const bags = sides.filter(({ path }) => fileKind(path) === "bag");
  const poses: Poses[] = [];
  for (const [i, side] of sides.entries()) {
    if (bags.includes(side)) continue;
    poses[i] = await readTrajectory(side.path, { ...options, side: side.side }, hooks);
    if (side.topic !== undefined) hooks.onNote?.(`${side.path} is no bag, so ${side.flag} does not apply to it.`);
  }
  if (bags.length === 0) return poses;
  const recorded = await (await import("../bags/read-bag.js")).readBags(bags, hooks, options.measures.axes);
  return sides.map((side, i) => poses[i] ?? recorded[bags.indexOf(side)]);
}

/** The errors of an estimated trajectory against the true one. A pose that is void, missing or without a truth gives an invalid sample. */
export async function* compareTrajectories(
  comparison: Settings & Sources,
  options: DecodeOptions,
  hooks: ReadHooks,
): AsyncGenerator<SampleBatch> {
  const [truth, estimate] = await readSides(comparison, options, hooks);
  for (const { times, source } of [truth, estimate])
    if (times.length === 0) throw new InputError(`${source} holds no poses. Give a recording that has some.`);
  const vehicles = vehiclesIn(truth, estimate, hooks.vehicle ?? vehicleNameOf(comparison.estimate));
  yield* compareVehicles(vehicles, { ...comparison, isAlone: vehicles.length === 1 }, options, hooks);
}

/** How a pair was read is said only for so many vehicles. What bears on the verdict is said for all. */
const MOST_DESCRIBED = 3;

/** The samples of each vehicle in turn; or with `keepsPoses`, its poses in time order, on one clock and in one frame. */
export async function* compareVehicles(
  vehicles: Iterable<VehiclePoses>,
  settings: Settings & { keepsPoses?: boolean },
  options: DecodeOptions,
  hooks: TableHooks,
): AsyncGenerator<SampleBatch> {
  let count = 0;
  for (const { vehicle, truth, estimate } of vehicles) {
    const isDescribed = count++ < MOST_DESCRIBED;
    const onNote: TableHooks["onNote"] = (sentence, warning) => {
      const message = settings.isAlone ? sentence : `${vehicle}: ${sentence}`;
      if (warning || isDescribed) hooks.onNote?.(message, warning && { ...warning, message });
    };
    if (truth.times.length === 0 || estimate.times.length === 0) {
      yield loneSideOf(inSeconds(truth, options.timeUnit), inSeconds(estimate, options.timeUnit), vehicle);
      continue;
    }
    const paired = await pairPoses(truth, estimate, settings, options, { ...hooks, onNote });
    yield* settings.keepsPoses
      ? posesOf(paired, vehicle, options)
      : errorsOf(paired, vehicle, options, { ...hooks, onNote });
  }
}
