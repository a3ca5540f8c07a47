import type { KafkaMessage } from "kafkajs";
import { unservedText } from "../kafka/patches/refetch.js";
import type { TopicLog } from "../kafka/topic-log.js";
import { POSE_SIDES, type PoseSide } from "../model/pose.js";
import type { InputLog } from "./input-log.js";
import type { PoseTopics } from "./pose-topics.js";

const FETCH_BYTES = 1 << 20;
/** A jump in the timestamps is believed only if most of so many records after it bear it out. */
const RECORDS_AHEAD = 32;

/** One partition of one of the two topics. */
class SideInput {
  /** The records that have been fetched and not taken start at `at`. */
  private records: KafkaMessage[] = [];
  private at = 0;
  private fetchedTo = 0;
  fetchedAt = 0;
  end = 0;

  constructor(
    readonly input: InputLog,
    private readonly log: TopicLog,
    private readonly partition: number,
    private readonly slackMs: number,
  ) {}

  get next(): KafkaMessage | undefined {
    return this.records[this.at];
  }

  /** That of the next record. One from a producer whose clock is ahead must not hold back all behind it. */
  get timestamp(): number {
    const own = Number(this.records[this.at].timestamp);
    if (own <= this.input.timestamp + this.slackMs) return own;
    const later = this.records.slice(this.at + 1, this.at + RECORDS_AHEAD).map(({ timestamp }) => Number(timestamp));
    const earlier = later.filter((each) => each < own - this.slackMs);
    return 2 * earlier.length > later.length ? earlier[0] : own;
  }

  get hasBacklog(): boolean {
    return Math.max(this.fetchedTo, this.input.nextOffset) < this.end;
  }

  /** Fetches more, once all that it had has been taken. */
  async refill(end: number): Promise<void> {
    const { input, log, partition } = this;
    this.end = end;
    if (this.next !== undefined || !this.hasBacklog) return;
    const [fetched] = await log.fetch([{ partition, from: input.nextOffset, to: end }], FETCH_BYTES);
    if (fetched?.end === "unserved") throw new Error(unservedText(log.topic, partition, input.nextOffset));
    const records = fetched && (await input.admit(fetched));
    if (!records) return;
    Object.assign(this, { records, at: 0, fetchedTo: fetched.next, fetchedAt: Date.now() });
    if (records.length === 0) input.nextOffset = fetched.next;
  }

  take(): KafkaMessage {
    const { input } = this;
    input.timestamp = Math.max(input.timestamp, this.timestamp);
    const record = this.records[this.at++];
    input.nextOffset = this.next === undefined ? this.fetchedTo : Number(record.offset) + 1;

    return record;
  }
}

/**
 * The same partition of a topic of true poses and of one of estimates, read in step by their records' timestamps. So a
 * backlog on one holds the other back, and expires none of its poses.
 */
export class PairedInput {
  private readonly truth: SideInput;
  private readonly estimate: SideInput;
  /** Of two records with one timestamp, that of the other side than this one goes first. */
  private last: SideInput | undefined;
  /** Since when one side has been far ahead of the other's last record. */
  private aheadSince = Infinity;

  /** A side that is further ahead than `slackMs`, by the timestamps, waits for as long by the clock. */
  constructor(
    readonly inputs: Record<PoseSide, InputLog>,
    private readonly topics: PoseTopics,
    private readonly partition: number,
    private readonly slackMs: number,
  ) {
    [this.truth, this.estimate] = POSE_SIDES.map(
      (side) => new SideInput(inputs[side], topics.logs[side], partition, slackMs),
    );
  }

  get hasBacklog(): boolean {
    return this.truth.hasBacklog || this.estimate.hasBacklog;
  }

  get truthLag(): number {
    return Math.max(0, this.truth.end - this.inputs.truth.nextOffset);
  }

  /** Fetches what is lacking, and gives the records that may go on, in order, and those of them that are of the truth. */
  async take(partitions: number): Promise<{ records: KafkaMessage[]; truths: Set<KafkaMessage> }> {
    const { truth, estimate, partition } = this;
    const { askedAt, offsets } = await this.topics.ends(partitions);
    await Promise.all([truth.refill(offsets.truth[partition]), estimate.refill(offsets.estimate[partition])]);
    const [records, truths] = [[] as KafkaMessage[], new Set<KafkaMessage>()];
    for (let side = this.nextSide(askedAt); side !== undefined; side = this.nextSide(askedAt)) {
      const record = side.take();
      records.push(record);
      if (side === truth) truths.add(record);
      this.last = side;
    }
    return { records, truths };
  }

  private nextSide(endsAskedAt: number): SideInput | undefined {
    const { truth, estimate, slackMs } = this;
    if (truth.next && estimate.next) {
      const lead = truth.timestamp - estimate.timestamp;
      if (Math.abs(lead) <= slackMs) this.aheadSince = Infinity;
      return lead < 0 || (lead === 0 && this.last !== truth) ? truth : estimate;
    }
    const [own, other] = truth.next ? [truth, estimate] : [estimate, truth];
    // The other side must be known to have had no more once these records were there.
    if (!own.next || other.hasBacklog || endsAskedAt <= own.fetchedAt) return undefined;
    const isAhead = own.timestamp > other.input.timestamp + slackMs;
    const hasWaited = isAhead && Date.now() - this.aheadSince >= slackMs;
    if (isAhead) this.aheadSince = Math.min(this.aheadSince, Date.now());
    else if (own.input.timestamp >= other.input.timestamp - slackMs) this.aheadSince = Infinity;
    return isAhead && !hasWaited ? undefined : own;
  }
}
