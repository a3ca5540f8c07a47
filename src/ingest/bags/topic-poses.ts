import { InputError } from "../../errors.js";
import { Column } from "../../state/column.js";
import { type Poses, pushAll } from "../poses.js";
import type { PoseMessage } from "./pose-messages.js";

/** A simulator's clock starts at 0. A 0 with no stamp this soon after it was never set. */
const SOON_AFTER_ZERO = 10;

/** Gathers the poses of one topic or one link of /tf, and checks that their stamps make them one series. */
export class TopicPoses {
  readonly frames = new Set<string>();
  readonly bodies = new Set<string>();
  last: PoseMessage | null = null;
  private readonly times = new Column();
  private readonly positions = new Column();
  private readonly quaternions = new Column();
  private readonly sigmas = new Column();
  private atZero: PoseMessage | null = null;
  private unstamped = 0;
  /** Poses that differ from the one before and have its stamp. */
  private stuck = 0;

  constructor(private readonly keepsSigmas: boolean) {}

  get count(): number {
    return this.times.length + this.unstamped;
  }

  add(pose: PoseMessage): void {
    if (pose.time === 0) {
      this.unstamped++;
      this.atZero = pose;
      return;
    }
    if (this.atZero !== null && this.times.length === 0 && pose.time < SOON_AFTER_ZERO) {
      this.unstamped--;
      this.push(this.atZero);
    }
    this.push(pose);
  }

  finish(source: string, form: string, note: (sentence: string) => void): Poses {
    const { count: total, unstamped, stuck } = this;
    const [times, quaternions] = [this.times.view(), this.quaternions.view()];
    if (unstamped + stuck >= total / 2 || (times.length > 1 && times.every((time) => time === times[0]))) {
      throw new InputError(
        `${source}: its header stamps are mostly ${unstamped > stuck ? "zero" : "repeated"}, so its poses cannot be placed in time. The publisher must set header.stamp for each.`,
      );
    }
    if (unstamped > 0) note(`${source}: ${unstamped} of ${total} messages have a stamp of zero, and were left out.`);
    if (stuck > 0) note(`${source}: ${stuck} of ${total} poses moved while the header stamp stood still.`);
    return {
      source,
      form,
      frame: "metres",
      times,
      positions: this.positions.view(),
      // An orientation that was never set is all zeros.
      quaternions: quaternions.some(Boolean) ? quaternions : null,
      sigmas: this.keepsSigmas ? this.sigmas.view() : undefined,
      isSigmaOfXY: true,
    };
  }

  private push(pose: PoseMessage): void {
    const { time, frame, body, position, quaternion } = pose;
    const { last } = this;
    if (time === last?.time && position.some((value, i) => Math.abs(value - last.position[i]) > 0)) this.stuck++;
    this.last = pose;
    this.times.push(time);
    pushAll(this.positions, position);
    pushAll(this.quaternions, quaternion);
    if (this.keepsSigmas) this.sigmas.push(pose.sigma);
    if (frame !== "") this.frames.add(frame);
    if (body !== "") this.bodies.add(body);
  }
}
