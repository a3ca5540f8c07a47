import { InputError, quoted } from "../../errors.js";
import type { Poses } from "../poses.js";
import type { Channel, Message } from "./container.js";
import { FIX, type PoseMessage, poseDecoderOf } from "./pose-messages.js";

/** A simulator's clock starts at 0. A 0 with no stamp this soon after it was never set. */
const SOON_AFTER_ZERO = 10;

/** Gathers the poses of one topic, and checks that their stamps and frames make them one series. */
export class TopicPoses {
  readonly frames = new Set<string>();
  readonly bodies = new Set<string>();
  private readonly decoders = new Map<Channel, (data: Uint8Array) => PoseMessage>();
  private readonly times: number[] = [];
  private readonly positions: number[] = [];
  private readonly quaternions: number[] = [];
  private type = "";
  private atZero: PoseMessage | null = null;
  private unstamped = 0;
  private unreadable = 0;
  /** Poses that differ from the one before and have its stamp. */
  private stuck = 0;

  constructor(private readonly source: string) {}

  /** Gives a promise only while it loads a channel's decoder, since a promise a message is slow. */
  add(message: Message): Promise<void> | undefined {
    const decode = this.decoders.get(message.channel);
    if (decode === undefined) return this.addFirst(message);
    let pose: PoseMessage;
    try {
      pose = decode(message.data);
    } catch {
      this.unreadable++;
      return undefined;
    }
    if (pose.time === 0) {
      this.unstamped++;
      this.atZero = pose;
      return undefined;
    }
    if (this.atZero !== null && this.times.length === 0 && pose.time < SOON_AFTER_ZERO) {
      this.unstamped--;
      this.push(this.atZero);
    }
    this.push(pose);
    return undefined;
  }

  finish(format: string, note: (sentence: string) => void): Poses {
    const { source, times, unstamped, unreadable, stuck } = this;
    const total = times.length + unstamped + unreadable;
    const isFix = this.type === FIX;
    if (total === 0) throw new InputError(`${source} has no messages that can be read.`);
    if (unreadable > total / 2) throw new InputError(`${source}: ${unreadable} of ${total} messages are damaged.`);
    if (unstamped + stuck >= total / 2 || (times.length > 1 && times.every((time) => time === times[0]))) {
      throw new InputError(
        `${source}: its header stamps are mostly ${unstamped > stuck ? "zero" : "repeated"}, so its poses cannot be placed in time. The publisher must set header.stamp for each.`,
      );
    }
    const mixed = isFix ? undefined : [this.frames, this.bodies].find((names) => names.size > 1);
    if (mixed !== undefined) {
      throw new InputError(
        `${source} mixes poses of the frames ${[...mixed].slice(0, 5).map(quoted).join(" and ")}, which are not one trajectory. Record each on a topic of its own.`,
      );
    }
    if (this.frames.size > 1) note(`${source} has fixes of ${this.frames.size} frame_ids: is it several receivers?`);
    if (unreadable > 0) note(`${source}: ${unreadable} of ${total} messages are damaged, and were left out.`);
    if (unstamped > 0) note(`${source}: ${unstamped} of ${total} messages have a stamp of zero, and were left out.`);
    if (stuck > 0) note(`${source}: ${stuck} of ${total} poses moved while the header stamp stood still.`);
    return {
      source,
      form: `${this.type} in ${format}`,
      frame: isFix ? "degrees" : "metres",
      times: Float64Array.from(times),
      positions: Float64Array.from(this.positions),
      // An orientation that was never set is all zeros.
      quaternions: this.quaternions.some(Boolean) ? Float64Array.from(this.quaternions) : null,
    };
  }

  private async addFirst(message: Message): Promise<void> {
    const { channel } = message;
    this.type ||= channel.type;
    if (channel.type !== this.type)
      throw new InputError(`${this.source} holds both ${this.type} and ${quoted(channel.type)}.`);
    this.decoders.set(channel, await poseDecoderOf(channel, this.source));
    await this.add(message);
  }

  private push({ time, frame, body, position, quaternion }: PoseMessage): void {
    const last = this.positions.length - 3;
    if (time === this.times.at(-1) && position.some((value, i) => Math.abs(value - this.positions[last + i]) > 0))
      this.stuck++;
    this.times.push(time);
    this.positions.push(...position);
    this.quaternions.push(...quaternion);
    if (frame !== "") this.frames.add(frame);
    if (body !== "") this.bodies.add(body);
  }
}
