import { InputError } from "../../errors.js";
import type { Poses } from "../poses.js";
import { Gathered } from "../trajectories/reading.js";
import type { PoseMessage } from "./pose-messages.js";

/** A simulator's clock starts at 0. A 0 with no stamp this soon after it was never set. */
const SOON_AFTER_ZERO = 10;

/** Gathers the poses of one topic or one link of /tf, and checks that their stamps make them one series. */
export class TopicPoses {
  readonly frames = new Set<string>();
  readonly bodies = new Set<string>();
  last: PoseMessage | null = null;
  private readonly all = new Gathered();
  private atZero: PoseMessage | null = null;
  private unstamped = 0;
  /** Poses that differ from the one before and have its stamp. */
  private stuck = 0;

  constructor(private readonly keepsSigmas: boolean) {}

  get count(): number {
    return this.all.times.length + this.unstamped;
  }

  add(pose: PoseMessage): void {
    if (pose.time === 0) {
      this.unstamped++;
      this.atZero = pose;
      return;
    }
    if (this.atZero !== null && this.all.times.length === 0 && pose.time < SOON_AFTER_ZERO) {
      this.unstamped--;
      this.push(this.atZero);
    }
    this.push(pose);
  }

  finish(source: string, form: string, note: (sentence: string) => void): Poses {
    const { count: total, unstamped, stuck } = this;
    const poses = this.all.reading(source, { form, frame: "metres", isSigmaOfXY: true });
    const { times, quaternions } = poses;
    if (unstamped + stuck >= total / 2 || (times.length > 1 && times.every((time) => time === times[0]))) {
      throw new InputError(
        `${source}: its header stamps are mostly ${unstamped > stuck ? "zero" : "repeated"}, so its poses cannot be placed in time. The publisher must set header.stamp for each.`,
      );
    }
    if (unstamped > 0) note(`${source}: ${unstamped} of ${total} messages have a stamp of zero, and were left out.`);
    if (stuck > 0) note(`${source}: ${stuck} of ${total} poses moved while the header stamp stood still.`);
    // An orientation that was never set is all zeros.
    return quaternions?.some(Boolean) ? poses : { ...poses, quaternions: null };
  }

  private push(pose: PoseMessage): void {
    const { time, frame, body, position, quaternion } = pose;
    const { last } = this;
    if (time === last?.time && position.some((value, i) => Math.abs(value - last.position[i]) > 0)) this.stuck++;
    this.last = pose;
    this.all.add(time, position[0], position[1], position[2]);
    if (quaternion.length > 0) this.all.put("quaternions", ...quaternion);
    if (this.keepsSigmas) this.all.put("sigmas", pose.sigma);
    if (frame !== "") this.frames.add(frame);
    if (body !== "") this.bodies.add(body);
  }
}
