import type { Kafka, KafkaMessage } from "kafkajs";
import { TopicLog } from "./topic-log.js";

const FETCH_BYTES = 8 << 20;

type OnRecord = (record: KafkaMessage, partition: number) => void | Promise<void>;

/** Follows chosen partitions of a `TopicLog` from their start, and keeps its place in each. It tries nothing again. */
export class LogReader {
  /** The partitions that the broker did not serve to their end, when it was last asked. */
  readonly unserved = new Set<number>();
  private readonly log: TopicLog;
  private readonly offsets = new Map<number, number>();

  constructor(kafka: Kafka, topic: string) {
    this.log = new TopicLog(kafka, topic);
  }

  /** The next offset that will be read. */
  offset(partition: number): number {
    return this.offsets.get(partition) ?? 0;
  }

  /** Gives `onRecord` everything that is committed now, and stand-ins for damage. It may be called again, also after it has thrown. */
  async catchUp(partitions: number[], onRecord: OnRecord): Promise<void> {
    const unread = partitions.filter((partition) => !this.offsets.has(partition));
    if (unread.length > 0)
      for (const [partition, start] of await this.log.starts(unread)) this.offsets.set(partition, start);
    for (const led of await this.log.byLeader(partitions))
      for (const behind of await this.fetch(led, onRecord)) while ((await this.fetch([behind], onRecord)).length > 0);
  }

  close(): Promise<void> {
    return this.log.close();
  }

  /** One fetch from one leader. Gives the partitions that have more. */
  private async fetch(partitions: number[], onRecord: OnRecord): Promise<number[]> {
    const ranges = partitions.map((partition) => ({ partition, from: this.offset(partition), to: Infinity }));
    const found = await this.log.fetch(ranges, FETCH_BYTES);
    for (const { partition, records, next, end } of found) {
      for (const record of records) await onRecord(record, partition);
      this.offsets.set(partition, next);
      if (end === "unserved") this.unserved.add(partition);
      else this.unserved.delete(partition);
    }
    if (!found.some(({ end }) => end === "out-of-range"))
      return found.filter(({ end }) => end === "more").map(({ partition }) => partition);
    if (found.some(({ removed }) => removed > 0)) return this.fetch(partitions, onRecord);
    throw new Error(`the log of ${this.log.topic} ends before an offset that has been read`);
  }
}
