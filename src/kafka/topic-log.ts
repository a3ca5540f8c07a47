import { setTimeout as sleep } from "node:timers/promises";
import type { Kafka, KafkaMessage } from "kafkajs";
import { rootCause } from "./client.js";
import { isFatal } from "./failures.js";
import { isDamaged, isLost, isTooLarge } from "./patches/batches.js";
import { type Cluster, clusterOf, type RawPartition, READ_COMMITTED } from "./patches/index.js";
import { unservedText } from "./patches/refetch.js";

/** More would often expand past the cap of a fetch, and be fetched again. A larger batch still comes whole. */
const FETCH_BYTES = 1 << 20;
/** Long enough for a cluster to choose another leader. */
const RETRY_FOR_MS = 30_000;
const RETRY_AFTER_MS = 500;
/** Kafka's timestamp for the start of a log. */
export const EARLIEST = -2;
/** Kafka's timestamp for the end of what is committed. */
export const LATEST = -1;

/** The offsets from `from` up to `to`, which is not among them. */
export interface OffsetRange {
  partition: number;
  from: number;
  to: number;
}

export interface Fetched {
  partition: number;
  /** Committed records, and stand-ins for batches that are damaged or too large. */
  records: KafkaMessage[];
  /** The offset that has been reached. */
  next: number;
  /** How many of the offsets on the way Kafka had removed. */
  removed: number;
  /** Why it goes no further. One offset that is out of range fails the fetch of every partition beside it. */
  end: "more" | "caught-up" | "open-transaction" | "unserved" | "out-of-range";
}

function endOf(data: RawPartition, next: number): Fetched["end"] {
  const committed = Number(data.lastStableOffset);
  if (data.isUnserved) return "unserved";
  // An answer that tells of a corrupt log gives no end, so it may be short of one.
  if (data.errorCode !== 0 || next < committed) return "more";
  return next === committed && next < Number(data.highWatermark) ? "open-transaction" : "caught-up";
}

function fetchedOf(data: RawPartition, { partition, from, to }: OffsetRange): Fetched {
  const records: KafkaMessage[] = [];
  let next = from;
  let removed = 0;
  for (const record of data.messages) {
    const offset = Math.min(to, Number(record.offset));
    if (offset < next) continue;
    const after = Math.min(to, offset + 1);
    if (isDamaged(record)) {
      if (next < to) records.push(record as KafkaMessage);
    } else if (isLost(record)) removed += after - next;
    else if (!record.isControlRecord) {
      // Aborted and oversized batches are stepped over whole. Any other gap is compaction's.
      if (!isTooLarge(record)) removed += offset - next;
      if (offset < to) records.push(record as KafkaMessage);
    }
    next = after;
  }
  return { partition, records, next, removed, end: endOf(data, next) };
}

/** Reads a topic outside any group, seeing only committed records. `offsetsAt`, `read` and `isOpenAt` wait out a change of leader. */
export class TopicLog {
  private readonly cluster: Cluster;
  private isConnected = false;

  constructor(
    kafka: Kafka,
    readonly topic: string,
  ) {
    this.cluster = clusterOf(kafka);
  }

  /** For each partition, the offset of its first record with this timestamp or a later one, or -1 if it has none. */
  offsetsAt(timestamp: number, partitions: number[]): Promise<number[]> {
    return this.withRetry(async () => {
      const offsets = await this.listOffsets(timestamp, partitions);
      if (offsets.size < partitions.length) throw new Error("not every partition is known to the broker");
      return partitions.map((partition) => offsets.get(partition) as number);
    });
  }

  /** Gives the range a fetch at a time, in order. */
  async *read({ partition, from, to }: OffsetRange): AsyncGenerator<Fetched> {
    for (let next = from; next < to; ) {
      const fetched = await this.withRetry(async () => {
        const found = await this.fetchOne({ partition, from: next, to });
        if (found.end === "unserved") throw new Error(unservedText(this.topic, partition, next));
        if (found.next > next) return found;
        throw new Error(`partition ${partition} gives nothing at offset ${next}, short of ${to}`);
      });
      next = fetched.next;
      yield fetched;
    }
  }

  /** Whether a transaction that is still open begins at this offset, and so hides all that follows. */
  async isOpenAt(partition: number, offset: number): Promise<boolean> {
    const { end } = await this.withRetry(() => this.fetchOne({ partition, from: offset, to: offset }));
    return end === "open-transaction";
  }

  /** The first offset of each partition, also of one that has just been added. */
  starts(partitions: number[]): Promise<Map<number, number>> {
    return this.withConnection(async () => {
      await this.cluster.refreshMetadata();
      return this.listOffsets(EARLIEST, partitions);
    });
  }

  byLeader(partitions: number[]): Promise<number[][]> {
    return this.withConnection(async () => Object.values(this.cluster.findLeaderForPartitions(this.topic, partitions)));
  }

  /** One fetch of partitions that have the same leader. A broker that holds its answer back gives none of them. */
  fetch(ranges: OffsetRange[], maxBytes: number): Promise<Fetched[]> {
    const { cluster, topic } = this;
    const partitions = ranges.map(({ partition, from }) => ({ partition, fetchOffset: String(from), maxBytes }));
    const settings = { maxWaitTime: 0, minBytes: 0, maxBytes, isolationLevel: READ_COMMITTED };
    return this.withConnection(async () => {
      const [nodeId] = Object.keys(cluster.findLeaderForPartitions(topic, [ranges[0].partition]));
      const broker = await cluster.findBroker({ nodeId });
      try {
        const { responses } = await broker.fetch({ ...settings, topics: [{ topic, partitions }] });
        return (responses[0]?.partitions ?? []).map((data) =>
          fetchedOf(data, ranges.find(({ partition }) => partition === data.partition) as OffsetRange),
        );
      } catch (error) {
        if (rootCause(error).name !== "KafkaJSOffsetOutOfRange") throw error;
        return this.skipDeleted(ranges);
      }
    });
  }

  close(): Promise<void> {
    return this.cluster.disconnect();
  }

  private async fetchOne(range: OffsetRange): Promise<Fetched> {
    const [fetched] = await this.fetch([range], FETCH_BYTES);
    if (fetched === undefined) throw new Error("the broker holds its answers back, as it does past a quota");
    return fetched;
  }

  private async skipDeleted(ranges: OffsetRange[]): Promise<Fetched[]> {
    const partitions = ranges.map(({ partition }) => partition);
    const starts = await this.listOffsets(EARLIEST, partitions);
    return ranges.map(({ partition, from, to }) => {
      const next = Math.max(from, Math.min(to, starts.get(partition) ?? from));
      return { partition, records: [], next, removed: next - from, end: "out-of-range" };
    });
  }

  private async listOffsets(fromTimestamp: number, partitions: number[]): Promise<Map<number, number>> {
    const asked = partitions.map((partition) => ({ partition }));
    const [found] = await this.cluster.fetchTopicsOffset([{ topic: this.topic, partitions: asked, fromTimestamp }]);
    return new Map(found.partitions.map(({ partition, offset }) => [partition, Number(offset)]));
  }

  /** After a failure it connects again, which also finds any new leader. */
  private async withConnection<T>(ask: () => Promise<T>): Promise<T> {
    try {
      if (!this.isConnected) {
        await this.cluster.connect();
        await this.cluster.addTargetTopic(this.topic);
        await this.cluster.refreshMetadata();
        this.isConnected = true;
      }
      return await ask();
    } catch (error) {
      this.isConnected = false;
      throw error;
    }
  }

  private async withRetry<T>(ask: () => Promise<T>): Promise<T> {
    for (const deadline = Date.now() + RETRY_FOR_MS; ; await sleep(RETRY_AFTER_MS)) {
      try {
        return await this.withConnection(ask);
      } catch (error) {
        if (isFatal(error) || Date.now() > deadline) throw error;
      }
    }
  }
}
