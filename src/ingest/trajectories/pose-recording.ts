import { quoted } from "../../errors.js";
import { byName } from "../../model/lists.js";
import { NOWHERE, POSE_SIDES, type Pose, type PoseFrame, type PoseLabel, type PoseSide } from "../../model/pose.js";
import { TimeSource } from "../../model/sample.js";
import { indicesOf, only } from "./motion.js";
import { Gathered, type Reading } from "./reading.js";
import { aboutZ } from "./rotations.js";
import type { VehiclePoses } from "./vehicles.js";

const isAlike = (a: PoseLabel, b: PoseLabel): boolean =>
  a.source === b.source &&
  a.context === b.context &&
  a.timeSource === b.timeSource &&
  Object.is(a.speed, b.speed) &&
  Object.is(a.odometer, b.odometer) &&
  !(a.values ?? a.conditions);

/** The poses of one side that came as messages, or as rows of a sparse table. */
export class GatheredMessages extends Gathered {
  private frame: PoseFrame | undefined;

  addPose({ time, frame, place, yaw, label }: Pose): void {
    const last = this.labels.at(-1);
    this.frame ??= frame;
    this.add(time, ...(frame === this.frame ? place : NOWHERE));
    this.labels.push(last && isAlike(label, last) ? last : label);
    if (!Number.isNaN(yaw)) this.put("quaternions", ...aboutZ(yaw));
  }

  whole(source: string): Reading {
    const { frame = "metres", labels } = this;
    const clock = labels[0]?.timeSource === TimeSource.guessed ? "unstated" : "seconds";
    const unit = labels[0]?.isUnitAssumed === false ? "m" : undefined;
    const poses = this.reading(source, { form: "messages", frame, clock, unit, isYawOnly: true, isBearing: true });
    return only(
      poses,
      indicesOf(poses).sort((a, b) => poses.times[a] - poses.times[b] || a - b),
      "",
    );
  }
}

/** Holds the one-sided records of a recording until both sides are whole, so that either may come any time later. */
export class PoseRecording {
  private readonly vehicles = new Map<string, Record<PoseSide, GatheredMessages> & { hasWaited?: boolean }>();

  add(poses: Pose[]): void {
    for (const pose of poses) {
      const { vehicle } = pose.label;
      const own = this.vehicles.get(vehicle) ?? { truth: new GatheredMessages(), estimate: new GatheredMessages() };
      this.vehicles.set(vehicle, own);
      own[pose.side].addPose(pose);
    }
  }

  /** After each file it gives the vehicles that had both sides in that file alone, and after the last all. */
  *take(isLast: boolean): Generator<VehiclePoses> {
    for (const vehicle of [...this.vehicles.keys()].sort(byName)) {
      const own = this.vehicles.get(vehicle);
      if (own === undefined) continue;
      own.hasWaited ||= POSE_SIDES.some((side) => own[side].times.length === 0);
      if (own.hasWaited && !isLast) continue;
      this.vehicles.delete(vehicle);
      const [truth, estimate] = POSE_SIDES.map((side) => own[side].whole(quoted(vehicle)));
      yield { vehicle, truth, estimate };
    }
  }
}
