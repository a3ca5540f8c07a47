import type { KafkaMessage } from "kafkajs";
import { InputError } from "../errors.js";
import { isDamaged, isLost } from "../kafka/patches/batches.js";
import type { FetchedBatch } from "../kafka/patches/index.js";
import type { TopicId } from "../kafka/patches/topic-id.js";
import type { Fetched } from "../kafka/topic-log.js";
import { warnSparingly } from "../log.js";
import type { Counters } from "../model/counters.js";
import { skipLost, startingOffset, watermarks } from "./input-offsets.js";
import type { KafkaAccess } from "./kafka-access.js";

export interface Bookmark {
  topic: string;
  /** Null or missing where it is not known. */
  topicId?: string | null;
  nextOffset: number;
  /** These two are only for two topics of poses. */
  timestamp?: number;
  truth?: Bookmark;
}

/** No topic is deleted, made again and filled past the old one's end this quickly. */
const ID_HOLDS_MS = 1000;
const CHECK_IDLE_EVERY_MS = 15_000;

/** How far one input partition has been read, and whether it is still the log that was being read. */
export class InputLog {
  nextOffset = 0;
  /** The latest of the records that were read in step with another topic. */
  timestamp = 0;
  /** More input waits than the last batch held. */
  isLagging = false;
  /** The log that was being read is gone. */
  isReplaced = false;
  private topicId: string | null = null;

  constructor(
    private readonly partition: number,
    private readonly context: KafkaAccess & { topicId: TopicId; counters: Counters },
  ) {}

  get bookmark(): Bookmark {
    return {
      topic: this.context.plan.input.name,
      topicId: this.topicId,
      nextOffset: this.nextOffset,
      timestamp: this.timestamp || undefined,
    };
  }

  /** Says whether the bookmark is out of date, and must be stored again. */
  async resume(bookmark: Bookmark | undefined): Promise<boolean> {
    const { context, partition } = this;
    if (bookmark && bookmark.topic !== context.plan.input.name)
      throw new InputError(
        `The group ${context.plan.group} holds the state of the topic ${bookmark.topic}. Use a new --group.`,
      );
    this.topicId = await context.topicId.fetch();
    this.timestamp = bookmark?.timestamp ?? 0;
    const isSameLog = this.topicId && bookmark?.topicId ? this.topicId === bookmark.topicId : null;
    this.nextOffset = await startingOffset(context, context.counters, partition, bookmark?.nextOffset, isSameLog);
    return bookmark !== undefined && !isSameLog;
  }

  /** A batch's records that have not been read, or null if it is from another log. */
  async unread({ messages, fetchedOffset }: FetchedBatch): Promise<KafkaMessage[] | null> {
    const { context, partition, nextOffset } = this;
    // Every rejoin of the group rewinds to the committed offset, and so does a new log that is shorter.
    const isRewound = Number(messages[0].offset) < nextOffset;
    if (await this.check(isRewound ? 0 : ID_HOLDS_MS)) return null;
    // Transaction markers leave gaps too, so only the topic's start can tell of a loss before the fetch.
    if (Number(fetchedOffset) > nextOffset)
      skipLost(context, context.counters, partition, nextOffset, (await watermarks(context, partition)).low);
    const fresh = isRewound ? messages.filter(({ offset }) => Number(offset) >= nextOffset) : messages;
    return fresh.some(isLost) ? this.reportLost(fresh) : fresh;
  }

  /** The same for a fetch outside the group. */
  async admit({ records, removed }: Fetched): Promise<KafkaMessage[] | null> {
    const { counters, log, plan } = this.context;
    if (await this.check(ID_HOLDS_MS)) return null;
    counters.lostOffsets += removed;
    if (removed > 0)
      log.error(
        { topic: plan.input.name, partition: this.partition, from: this.nextOffset, removed },
        "input was deleted before it was read, so the bounds lack those samples",
      );
    return this.reportLost(records);
  }

  pass(batch: FetchedBatch): void {
    this.nextOffset = Math.max(this.nextOffset, Number(batch.lastOffset()) + 1);
    this.isLagging = Number(batch.highWatermark) - this.nextOffset > batch.messages.length;
  }

  /** Steps over offsets that hold only aborted records and markers, and says whether it did. */
  async skip(first: number, last: number): Promise<boolean> {
    if (first > this.nextOffset || last < this.nextOffset || (await this.check(0))) return false;
    this.nextOffset = last + 1;
    this.isLagging = false;
    return true;
  }

  /** Whether the topic has been made anew since the restore, by an answer that is at most so old. */
  async check(ageMs = CHECK_IDLE_EVERY_MS): Promise<boolean> {
    const id = await this.context.topicId.fetch(ageMs);
    this.topicId ??= id;
    this.isReplaced ||= id !== null && id !== this.topicId;
    return this.isReplaced;
  }

  /** Gives the records without the stand-ins for gaps. Those for damage go on, to become dead letters. */
  private reportLost(records: KafkaMessage[]): KafkaMessage[] {
    const { counters, log, plan } = this.context;
    const where = { topic: plan.input.name, partition: this.partition };
    for (const record of records.filter(isLost)) {
      const [from, to] = [Math.max(this.nextOffset, record.lost.firstOffset), Number(record.offset) + 1];
      counters.lostOffsets += to - from;
      const fields = { ...where, from, to, reason: String(record.value) };
      if (isDamaged(record)) log.error(fields, "a batch of input is damaged, so the bounds lack its samples");
      else
        warnSparingly(
          log,
          fields,
          "input was compacted away or lost before it was read, so the bounds lack those samples",
        );
    }
    return records.filter((record) => isDamaged(record) || !isLost(record));
  }
}
