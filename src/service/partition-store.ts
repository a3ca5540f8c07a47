import { setTimeout as sleep } from "node:timers/promises";
import type { Producer } from "kafkajs";
import { BARRIER_KEY, ChunkJoiner, toChunks } from "../kafka/chunks.js";
import { createProducer, rootCause } from "../kafka/client.js";
import { LogReader } from "../kafka/log-reader.js";
import { unservedText } from "../kafka/patches/refetch.js";
import { cutInHalf, sendAll } from "../kafka/send.js";
import { warnSparingly } from "../log.js";
import type { Checkpoint } from "../state/frame.js";
import { inTurns } from "../state/steps.js";
import type { Bookmark } from "./input-log.js";
import type { KafkaAccess } from "./kafka-access.js";
import type { Outbox } from "./outbox.js";
import type { Restore } from "./restore.js";

/** All that one transaction holds. */
export interface Commit {
  checkpoint: Checkpoint;
  /** One for each input topic. */
  bookmarks: Bookmark[];
  outbox: Outbox;
  /** The partition's contribution in the pooled streams, where that is due. */
  contributions: Buffer | null;
}

/** What is lacking when a broker refuses to delete records. Any other failure passes. */
const CANNOT_DELETE: Record<string, string> = {
  TOPIC_AUTHORIZATION_FAILED: "an ACL that allows Delete on the topic",
  POLICY_VIOLATION: "cleanup.policy=compact,delete",
};
const UNSERVED_PAUSE_MS = 500;
const HOUR_MS = 3_600_000;

/** One input partition's state and output in Kafka. After any failure it must be closed, and a new one restored. */
export class PartitionStore {
  private readonly producer: Producer;

  constructor(
    private readonly access: KafkaAccess,
    private readonly partition: number,
  ) {
    // The id belongs to the partition, not the instance, so whoever starts a transaction with it fences all others.
    this.producer = createProducer(access.kafka, { transactionalId: `${access.plan.group}.${partition}` });
  }

  /** Fences the previous owner, and only then reads what it committed. */
  async restore(restore: Restore<unknown>, stop: AbortSignal): Promise<void> {
    const { partition, producer } = this;
    const { kafka, plan, log } = this.access;
    await producer.connect();
    stop.throwIfAborted();
    const transaction = await producer.transaction();
    // Commit markers take up offsets and are never delivered, so a record of our own marks the end to read to.
    const barrier = await sendAll(transaction, plan.state.name, [{ partition, key: BARRIER_KEY, value: "" }]);
    await transaction.commit();

    const reader = new LogReader(kafka, plan.state.name);
    const joiner = new ChunkJoiner((detail) => restore.noteDamage(detail));
    try {
      for (; ; await sleep(20, null, { signal: stop })) {
        await reader.catchUp([partition], async (record) => {
          stop.throwIfAborted();
          const bytes = joiner.add(record);
          if (bytes) await inTurns(restore.apply(bytes));
        });
        if (reader.offset(partition) > barrier) break;
        if (!reader.unserved.has(partition)) continue;
        const reason = unservedText(plan.state.name, partition, reader.offset(partition));
        warnSparingly(log, { partition, reason }, "a restore waits for its state");
        await sleep(UNSERVED_PAUSE_MS, null, { signal: stop });
      }
      joiner.end();
    } finally {
      await reader.close();
    }
  }

  async commit({ checkpoint, bookmarks, outbox, contributions }: Commit): Promise<void> {
    const { partition } = this;
    const { plan } = this.access;
    const transaction = await this.producer.transaction();
    const stateAt = await sendAll(
      transaction,
      plan.state.name,
      toChunks(checkpoint.bytes, checkpoint.index, partition),
    );
    const contributionsAt =
      contributions && (await sendAll(transaction, plan.pools.name, toChunks(contributions, 0, partition)));
    for (const kind of ["alerts", "bounds", "deadLetters"] as const) {
      const target = partition % plan[kind].partitions;
      await sendAll(
        transaction,
        plan[kind].name,
        outbox[kind].map((message) => ({ ...message, partition: target })),
        kind === "deadLetters" ? cutInHalf : undefined,
      );
    }
    // The checkpoint's own offset is the one that counts. The group's is for the tools that watch lag.
    const topics = bookmarks.map(({ topic, nextOffset }) => ({
      topic,
      partitions: [{ partition, offset: String(nextOffset) }],
    }));
    await transaction.sendOffsets({ consumerGroupId: plan.group, topics });
    await transaction.commit();
    if (checkpoint.index === 0) await this.truncate(plan.state.name, stateAt);
    if (contributionsAt !== null) await this.truncate(plan.pools.name, contributionsAt);
  }

  close(): Promise<void> {
    return this.producer.disconnect();
  }

  private async truncate(topic: string, offset: number): Promise<void> {
    if (!(offset > 0)) return;
    const { admin, log } = this.access;
    try {
      // kafkajs looks for the leader in whatever metadata it last fetched, which may be of other topics.
      await admin.fetchTopicOffsets(topic);
      await admin.deleteTopicRecords({ topic, partitions: [{ partition: this.partition, offset: String(offset) }] });
    } catch (error) {
      const cause: Error & { partitions?: { error: Error }[] } = rootCause(error);
      const { type = "", message } = rootCause(cause.partitions?.[0].error ?? cause);
      const needs = CANNOT_DELETE[type];
      if (needs)
        warnSparingly(
          log,
          { topic, needs },
          `old records of ${topic} cannot be deleted, and are left to compaction`,
          HOUR_MS,
        );
      else log.debug({ topic, error: message }, "old records stay until the next snapshot");
    }
  }
}
