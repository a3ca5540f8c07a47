import { InputError } from "../../errors.js";
import { NOWHERE, plainLabel, type Vector } from "../../model/pose.js";
import { TimeSource } from "../../model/sample.js";
import { SampleBatch } from "../../model/sample-batch.js";
import { Role } from "../decode/fields.js";
import type { DecodeOptions } from "../decode/options.js";
import type { TableHooks } from "../files/rows.js";
import { PairErrors } from "../join/pair.js";
import { upOf } from "./facing.js";
import { isTurned } from "./heading.js";
import { inTimeOrder } from "./match.js";
import { headingError, whyNoAxis, withClaims } from "./measures.js";
import { vectorAt } from "./motion.js";
import type { Paired } from "./pairing.js";
import type { Reading } from "./reading.js";
import { quaternionAt, yawOf } from "./rotations.js";

const BATCH_SIZE = 32_768;

/** A sample for each pair, with its error on every watched axis. */
export function* errorsOf(
  paired: Paired,
  vehicle: string,
  options: DecodeOptions,
  hooks: TableHooks,
): Generator<SampleBatch> {
  const { truth, estimate, plane, side, pairs } = paired;
  const measured = options.measures.axes.filter((axis) => {
    const why = whyNoAxis(axis, paired);
    if (why) hooks.onNote?.(`These poses give no ${axis.name} axis: ${why}.`);
    return !why;
  });
  const errors = new PairErrors({
    side,
    up: upOf(truth, side),
    isSpatial: plane === "xyz",
    offsetSign: options.offsetSign,
    measured,
  });
  const hasHeading = measured.some(({ role }) => role === Role.heading_error);
  const plain = plainLabel(vehicle);
  for (let start = 0; start < pairs.times.length; start += BATCH_SIZE) {
    const batch = new SampleBatch();
    for (let i = start; i < Math.min(pairs.times.length, start + BATCH_SIZE); i++) {
      const [index, near] = [pairs.own[i], pairs.nearest[i]];
      // A lone truth may call the vehicle something else.
      const label = pairs.labels[i].vehicle === vehicle ? pairs.labels[i] : plain;
      const pair = {
        time: pairs.times[i],
        frame: truth.frame,
        actual: vectorAt(pairs.actual, i),
        estimated: vectorAt(pairs.estimated, i),
        facing: pairs.facing[i],
        headingError: hasHeading && index >= 0 ? headingError(paired, i) : Number.NaN,
        label: withClaims(label, estimate, index, measured),
        truth: { label: truth.labels?.[near] ?? plain, index: near },
        estimate: index >= 0 ? { index } : undefined,
      };
      // The unit of the times has been settled by now.
      const sample = errors.of(pair);
      if (sample.timeSource === TimeSource.guessed) sample.timeSource = TimeSource.own;
      batch.push(sample);
    }
    yield batch;
  }
}

/** With no other side at all, each pose is an invalid sample. */
export function loneSideOf(truth: Reading, estimate: Reading, vehicle: string): SampleBatch {
  const errors = new PairErrors({ side: 1, up: 1, offsetSign: "magnitude", measured: [] });
  const batch = new SampleBatch();
  const { times, positions, frame, labels } = truth.times.length > 0 ? truth : estimate;
  for (const [i, time] of times.entries()) {
    const actual = truth.times.length > 0 ? vectorAt(positions, i) : NOWHERE;
    const label = labels?.[i] ?? plainLabel(vehicle);
    batch.push(
      errors.of({ time, frame, actual, estimated: NOWHERE, facing: Number.NaN, headingError: Number.NaN, label }),
    );
  }
  return batch;
}

/** The poses themselves, for `replay`, with x and y level and z up. */
export function* posesOf(paired: Paired, vehicle: string, { measures }: DecodeOptions): Generator<SampleBatch> {
  const { truth, estimate, side } = paired;
  if (!paired.isTimed) throw new InputError("Poses are joined by their times, and these have none. Give --times.");
  const levelled = ([x, y, z]: Vector): Vector => (side === 2 ? [x, z, -y] : truth.isDown ? [y, x, -z] : [x, y, z]);
  const yawIn = ({ quaternions }: Reading, i: number): number =>
    quaternions && side === 1 && isTurned(estimate) ? yawOf(quaternionAt(quaternions, i)) : Number.NaN;
  let batch = new SampleBatch();
  for (const pose of inTimeOrder(truth, estimate, paired.facing)) {
    const { index } = pose;
    const label = pose.label.vehicle === vehicle ? pose.label : plainLabel(vehicle);
    const yaw = pose.side === "truth" ? pose.yaw : yawIn(estimate, index);
    batch.poses.push({
      ...pose,
      place: levelled(pose.place),
      yaw: truth.isDown && side === 1 ? 90 - yaw : yaw,
      label: pose.side === "truth" ? label : withClaims(label, estimate, index, measures.axes),
    });
    if (batch.poses.length < BATCH_SIZE) continue;
    yield batch;
    batch = new SampleBatch();
  }
  yield batch;
}
