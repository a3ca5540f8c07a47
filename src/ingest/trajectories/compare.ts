import type { SampleBatch } from "../../model/sample-batch.js";
import type { DecodeOptions } from "../decode/record.js";
import { fileKind } from "../files/file-kind.js";
import { type ReadHooks, vehicleNameOf } from "../files/read-samples.js";
import type { Poses } from "../poses.js";
import { errorsOf } from "./errors.js";
import { pairPoses } from "./pair.js";
import type { Settings } from "./pairing.js";
import { readTrajectory } from "./read.js";

/** Each side is a file of poses, or a bag and its topic. */
interface Sources {
  truth: string;
  estimate: string;
  truthTopic?: string;
  estimateTopic?: string;
}

async function readSides(sources: Sources, options: DecodeOptions, hooks: ReadHooks): Promise<Poses[]> {
  const sides = [
    { path: sources.truth, topic: sources.truthTopic, flag: "--truth-topic" },
    { path: sources.estimate, topic: sources.estimateTopic, flag: "--estimate-topic" },
  ];
  const bags = sides.filter(({ path }) => fileKind(path) === "bag");
  const poses: Poses[] = [];
  for (const [i, side] of sides.entries()) {
    if (bags.includes(side)) continue;
    poses[i] = await readTrajectory(side.path, options, hooks);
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
  const paired = await pairPoses(truth, estimate, comparison, options, hooks);
  yield* errorsOf(paired, hooks.vehicle ?? vehicleNameOf(comparison.estimate), options, hooks);
}
