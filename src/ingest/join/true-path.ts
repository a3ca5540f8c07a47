import { countAtMost } from "../../estimators/numerics/descriptive.js";
import { wrapped } from "../../model/axes.js";
import { hasPlace, type PoseFrame, type Vector } from "../../model/pose.js";
import { type Archive, flag } from "../../state/archive.js";
import { movedBy } from "../decode/geodesy.js";
import { armAlong, Facing, levelAxes } from "./facing.js";
import { type HeldPose, persistPoses } from "./held-pose.js";
import { INSTANT, nearestTo, type Path, STRAIGHT_GAP } from "./interpolate.js";
import type { JoinSettings } from "./settings.js";
import { UsualStep } from "./usual-step.js";

/** The true poses that a join holds, as the path of the estimate's point. */
export class TruePath implements Path {
  poses: HeldPose[] = [];
  stamps: number[] = [];
  private readonly pace = new UsualStep();
  private readonly facing: Facing;
  private hasVoid = false;

  constructor(private readonly settings: JoinSettings) {
    this.facing = new Facing(settings);
  }

  get frame(): PoseFrame {
    return this.poses[0]?.pose.frame ?? "metres";
  }

  /** The last pose that is not after a time, or -1. */
  before(time: number): number {
    return countAtMost(this.stamps, time) - 1;
  }

  /** Says whether the pose came late, and has found a place among the others. Of two with one stamp, the first holds. */
  add(held: HeldPose): boolean {
    const { poses, stamps, pace } = this;
    const at = held.time > stamps[stamps.length - 1] ? stamps.length : this.before(held.time) + 1;
    const isLate = at < stamps.length;
    const isPlaced = hasPlace(held.pose.place) && (at === 0 || held.pose.frame === this.frame);
    this.hasVoid ||= !(isPlaced || isLate);
    if (!isPlaced || stamps[at - 1] === held.time) return false;

    pace.add(held.time);
    held.step = pace.step;
    if (isLate) {
      Object.assign(held, { facing: poses[at].facing, forward: poses[at].forward });
      poses.splice(at, 0, held);
      stamps.splice(at, 0, held.time);
      return true;
    }
    held.isAfterVoid = this.hasVoid;
    this.hasVoid = false;
    poses.push(held);
    stamps.push(held.time);
    this.facing.follow(poses);
    return false;
  }

  /** The truth's usual step, as known soon after a pose. */
  stepAfter(i: number): number {
    const ahead = this.stamps[i + 1] - this.stamps[i] <= STRAIGHT_GAP ? 1 : 2;
    return this.poses[Math.min(i + ahead, this.poses.length - 1)]?.step || 0;
  }

  placeAt(i: number): Vector {
    const { pose, forward } = this.poses[i];
    const { leverArm } = this.settings;
    if (!leverArm) return pose.place;
    return movedBy(pose.frame, pose.place, armAlong(pose.axes ?? levelAxes(forward, this.settings), leverArm));
  }

  /** Void rows between fixes that keep their usual step, as in a merged log, leave no gap. */
  breaksAfter(i: number): boolean {
    return this.poses[i + 1]?.isAfterVoid && this.stamps[i + 1] - this.stamps[i] > 1.5 * this.stepAfter(i);
  }

  /** The stated yaw at a time, taken to turn steadily between two poses. */
  yawAt(time: number, before: number, reach: number): number {
    const [from, to] = [this.poses[before], this.poses[before + 1]];
    const share = from && to && to.time - from.time <= reach ? (time - from.time) / (to.time - from.time) : 0;
    return share > 0
      ? from.pose.yaw + share * wrapped(to.pose.yaw - from.pose.yaw)
      : this.poses[nearestTo(this, time, before)]?.pose.yaw;
  }

  /** Whether the truth has reached a time; and with `isFinal`, whether no later pose can change where it was then. */
  covers(time: number, isFinal: boolean): boolean {
    const { stamps, poses } = this;
    const newest = stamps[stamps.length - 1];
    if (!(newest >= time - INSTANT)) return false;
    if (!isFinal) return true;
    const before = this.before(time + INSTANT);
    const isStraight = stamps[before + 1] - stamps[before] <= STRAIGHT_GAP;
    const last = stamps[before] >= time - INSTANT ? before : isStraight ? before + 1 : Math.max(3, before + 2);
    return last < poses.length && this.facing.isFinal(poses[last], newest);
  }

  /** Keeps the few poses that a cubic needs at a time, and all later ones up to `most`. */
  dropBefore(time: number, most: number): void {
    while (this.stamps[4] < time || this.stamps.length > most) {
      this.stamps.shift();
      this.poses.shift();
    }
  }

  persist(archive: Archive, dropsPositions: boolean): void {
    this.poses = persistPoses(archive, "truth", this.poses, dropsPositions);
    if (archive.reading) this.stamps = this.poses.map(({ time }) => time);
    this.pace.persist(archive);
    this.facing.persist(archive, dropsPositions);
    this.hasVoid = flag(archive, this.hasVoid);
  }
}
