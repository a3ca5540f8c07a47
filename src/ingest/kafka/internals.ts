// All that reaches into kafkajs's private parts. It has had no release since 2.2.4, to which we are pinned.
import { createRequire } from "node:module";
import type { IHeaders, Kafka, KafkaMessage } from "kafkajs";
import { type BatchContext, LazyRecord } from "./lazy-record.js";

const require = createRequire(import.meta.url);

export interface RawRecord extends Omit<KafkaMessage, "size"> {
  isControlRecord: boolean;
  batchContext: { producerId: string; inTransaction: boolean };
}

export interface RawPartition {
  partition: number;
  lastStableOffset: string;
  abortedTransactions: { producerId: string; firstOffset: string }[];
  messages: RawRecord[];
}

export interface Cluster {
  connect(): Promise<void>;
  disconnect(): Promise<void>;
  addTargetTopic(topic: string): Promise<void>;
  refreshMetadata(): Promise<void>;
  findLeaderForPartitions(topic: string, partitions: number[]): Record<string, number[]>;
  findBroker(node: {
    nodeId: string;
  }): Promise<{ fetch(request: object): Promise<{ responses: { partitions: RawPartition[] }[] }> }>;
  fetchTopicsOffset(topics: object[]): Promise<{ partitions: { partition: number; offset: string }[] }[]>;
}

export const READ_COMMITTED = 1;

/** kafkajs has no public way to read a chosen partition, only consumer groups. */
export function clusterOf(kafka: Kafka): Cluster {
  const key = Object.getOwnPropertySymbols(kafka).find(
    ({ description }) => description === "private:Kafka:createCluster",
  );
  const create = (kafka as unknown as Record<symbol, (options: object) => Cluster>)[key as symbol];
  return create({ metadataMaxAge: 300_000, allowAutoTopicCreation: false, isolationLevel: READ_COMMITTED });
}

/** Each idle connection would otherwise spin a 1 ms timer for ever, with a negative delay that Node 24 warns of. */
export function stopIdleTimers(): void {
  const { prototype } = require("kafkajs/src/network/requestQueue/index.js");
  const schedule = prototype.scheduleCheckPendingRequests;
  prototype.scheduleCheckPendingRequests = function (this: { pending: unknown[] }): void {
    if (this.pending.length > 0) schedule.call(this);
  };
}

/** It must come before the first request, which is when kafkajs loads the modules that use this one. */
function replaceModule<Exports>(name: string, replacement: (original: Exports) => unknown): void {
  const path = require.resolve(`kafkajs/src/protocol/recordBatch/${name}`);
  const exports = replacement(require(path));
  (require.cache[path] as NodeJS.Module).exports = exports;
}

/** Decoding records and summing checksums a byte at a time took a fifth of the main thread. */
export function replaceSlowParts(): void {
  const Decoder = require("kafkajs/src/protocol/decoder.js");
  replaceModule<(decoder: unknown, context: BatchContext) => { headers: IHeaders }>(
    "record/v0/decoder.js",
    (decode) => {
      const decodeWhole = (bytes: Buffer, context: BatchContext) => decode(new Decoder(bytes), context);
      return ({ buffer }: { buffer: Buffer }, context: BatchContext) => new LazyRecord(buffer, context, decodeWhole);
    },
  );
  const crc32c = require("crc-32/crc32c");
  replaceModule("crc32C/index.js", () => (bytes: Buffer) => crc32c.buf(bytes) >>> 0);
}
