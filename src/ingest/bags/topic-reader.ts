import { InputError, quoted } from "../../errors.js";
import type { Poses } from "../poses.js";
import type { Channel, Message } from "./container.js";
import { FIX, frameNamed, holdsPoses, holdsTransforms, type PoseMessage, poseDecoderOf } from "./pose-messages.js";
import { TopicPoses } from "./topic-poses.js";
import { Transforms } from "./transforms.js";

/** Poses that are wanted from a bag. */
export interface Request {
  path: string;
  /** TOPIC, or TOPIC:FRAME:CHILD. With none, the bag must have just one topic of poses. */
  topic?: string;
  /** The flag that names the topic, for advice. */
  flag: string;
}

export interface Framed {
  poses: Poses;
  /** Its frame_ids and child_frame_ids. */
  frames: Set<string>;
  bodies: Set<string>;
}

const MOST_LISTED = 5;

/** ROS 1 records a topic with or without its first slash, as it was typed. */
export const absolute = (topic: string): string => (topic.startsWith("/") ? topic : `/${topic}`);

export const isStatic = (channel: Channel): boolean => holdsTransforms(channel) && channel.topic.endsWith("_static");

/** Decodes the messages that one request needs, and makes them its poses. */
export class TopicReader {
  /** Undefined where the request names none. */
  readonly named: string | undefined;
  topic: string | undefined;
  private readonly frames: string[];
  private readonly decoders = new Map<Channel, (data: Uint8Array) => PoseMessage[]>();
  private readonly poses: TopicPoses;
  private readonly transforms: Transforms;
  private readonly otherFrames = new Set<string>();
  private first: Channel | null = null;
  private total = 0;
  private unreadable = 0;

  constructor(
    readonly request: Request,
    keepsSigmas: boolean,
  ) {
    const [topic, ...frames] = request.topic?.split(":") ?? [];
    this.topic = this.named = topic === undefined ? undefined : absolute(topic);
    this.frames = frames.map(frameNamed);
    this.poses = new TopicPoses(keepsSigmas);
    this.transforms = new Transforms(request.path, request.flag);
  }

  get isOfTransforms(): boolean {
    return this.first !== null && holdsTransforms(this.first);
  }

  private get source(): string {
    return `${this.request.topic ?? this.topic?.replace(/\p{C}/gu, "?") ?? "The topic of poses"} of ${this.request.path}`;
  }

  wants(channel: Channel): boolean {
    if (!holdsPoses(channel)) return false;
    const topic = absolute(channel.topic);
    if (isStatic(channel)) return this.topic === undefined || topic === `${this.topic}_static`;
    // If there turns out to be another, the bag is refused.
    this.topic ??= topic;
    return topic === this.topic;
  }

  /** Gives a promise only while it loads a channel's decoder, since a promise a message is slow. */
  add(message: Message): Promise<void> | undefined {
    const { channel, data } = message;
    const decode = this.decoders.get(channel);
    if (decode === undefined) return this.addFirst(message);
    this.total++;
    let poses: PoseMessage[] = [];
    try {
      poses = decode(data);
    } catch {
      this.unreadable++;
    }
    const [frame, body] = this.frames;
    for (const pose of poses) {
      if (holdsTransforms(channel)) this.transforms.add(pose, isStatic(channel));
      else if (pose.frame === (frame ?? pose.frame) && pose.body === (body ?? pose.body)) this.poses.add(pose);
      else if (this.otherFrames.size < MOST_LISTED)
        this.otherFrames.add(pose.body ? `${pose.frame}:${pose.body}` : pose.frame);
    }
    return undefined;
  }

  finish(format: string, otherFrame: string | undefined, note: (sentence: string) => void): Framed {
    const { source, first, total, unreadable, request } = this;
    const other = `Name another topic with ${request.flag}`;
    if (first === null) throw new InputError(`${source} has no messages that can be read. ${other}.`);
    if (unreadable > total / 2)
      throw new InputError(`${source}: ${unreadable} of ${total} messages are damaged. ${other}, or use another copy.`);
    if (unreadable > 0) note(`${source}: ${unreadable} of ${total} messages are damaged, and were left out.`);
    const [topic, form] = [this.topic as string, `${first.type} in ${format}`];
    if (this.isOfTransforms) return this.transforms.finish(topic, this.frames, otherFrame, form, note);

    const { frames, bodies, last } = this.poses;
    const listed = (names: Set<string>): string => [...names].slice(0, MOST_LISTED).map(quoted).join(" and ");
    if (this.poses.count === 0)
      throw new InputError(`${source} has no poses. After the topic, name one of ${listed(this.otherFrames)}.`);
    const isFix = first.type === FIX;
    const poses = this.poses.finish(source, form, note);
    const mixed = isFix ? undefined : [frames, bodies].find((names) => names.size > 1);
    if (mixed !== undefined) {
      const example = [topic, last?.frame, last?.body || []].flat().join(":");
      throw new InputError(
        `${source} mixes poses of the frames ${listed(mixed)}, which are not one trajectory. Choose one, as in ${request.flag} ${quoted(example)}.`,
      );
    }
    if (frames.size > 1) note(`${source} has fixes of ${frames.size} frame_ids: is it several receivers?`);
    return {
      poses: isFix ? { ...poses, frame: "degrees", isSigmaOfXY: false, datum: "the ellipsoid" } : poses,
      frames,
      bodies,
    };
  }

  private async addFirst(message: Message): Promise<void> {
    const { channel } = message;
    if (!isStatic(channel)) {
      this.first ??= channel;
      if (channel.type !== this.first.type && !(this.isOfTransforms && holdsTransforms(channel)))
        throw new InputError(
          `${this.source} holds both ${this.first.type} and ${channel.type}. Record each on a topic of its own.`,
        );
    }
    this.decoders.set(channel, await poseDecoderOf(channel, this.source));
    await this.add(message);
  }
}
