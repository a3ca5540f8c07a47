// All that reaches into kafkajs's private parts. It has had no release since 2.2.4, to which we are pinned.

import { createRequire } from "node:module";
import type { IHeaders, Kafka } from "kafkajs";
import { hideAborted, type RawPartition } from "./aborted.js";
import { registerCodecs } from "./codecs.js";
import { type BatchContext, LazyRecord } from "./lazy-record.js";

const require = createRequire(import.meta.url);

interface Fetcher {
  fetch(request: object): Promise<{ responses: { partitions: RawPartition[] }[] }>;
}

export interface Cluster {
  connect(): Promise<void>;
  disconnect(): Promise<void>;
  addTargetTopic(topic: string): Promise<void>;
  refreshMetadata(): Promise<void>;
  findLeaderForPartitions(topic: string, partitions: number[]): Record<string, number[]>;
  findBroker(node: { nodeId: string }): Promise<Fetcher>;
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

function hideAbortedOnFetch(): void {
  const { prototype } = require("kafkajs/src/broker/index.js") as { prototype: Fetcher };
  const { fetch } = prototype;
  prototype.fetch = async function (this: Fetcher, request: object) {
    const fetched = await fetch.call(this, request);
    for (const { partitions } of fetched.responses) partitions.forEach(hideAborted);
    return fetched;
  };
}

/** A module must be replaced before any that uses it is loaded. */
function replaceModule<Exports>(name: string, replacement: (original: Exports) => unknown): void {
  const path = require.resolve(`kafkajs/src/protocol/${name}`);
  const exports = replacement(require(path));
  (require.cache[path] as NodeJS.Module).exports = exports;
}

/** Decoding records and summing checksums a byte at a time took a fifth of the main thread. */
function replaceSlowParts(): void {
  const Decoder = require("kafkajs/src/protocol/decoder.js");
  replaceModule<(decoder: unknown, context: BatchContext) => { headers: IHeaders }>(
    "recordBatch/record/v0/decoder.js",
    (decode) => {
      const decodeWhole = (bytes: Buffer, context: BatchContext) => decode(new Decoder(bytes), context);
      return ({ buffer }: { buffer: Buffer }, context: BatchContext) => new LazyRecord(buffer, context, decodeWhole);
    },
  );
  const crc32c = require("crc-32/crc32c");
  replaceModule("recordBatch/crc32C/index.js", () => (bytes: Buffer) => crc32c.buf(bytes) >>> 0);
}

/** A batch's records are passed as arguments, and 130,000 of them overflow the stack. So they go as one, and are spread after. */
function allowLongBatches(): void {
  type Decode<Result> = (decoder: unknown) => Promise<Result>;
  replaceModule<Decode<{ records: unknown[] }>>("recordBatch/v0/decoder.js", (decode) => async (decoder: unknown) => ({
    records: [(await decode(decoder)).records],
  }));
  replaceModule<Decode<unknown[]>>(
    "requests/fetch/v4/decodeMessages.js",
    (decode) => async (decoder: unknown) => (await decode(decoder)).flat(),
  );
}

/** To be called before the first request, which is when kafkajs loads its protocol's modules. */
export function mendKafkajs(): void {
  registerCodecs();
  stopIdleTimers();
  hideAbortedOnFetch();
  replaceSlowParts();
  allowLongBatches();
}
