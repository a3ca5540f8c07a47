// All that reaches into kafkajs's private parts. It has had no release since 2.2.4, to which we are pinned.

import { crc32c } from "@node-rs/crc32";
import kafkajs, { type Batch, type Kafka } from "kafkajs";
import type { AbortedTransaction } from "./aborted.js";
import { FETCH_CAP, OLD_FORMAT_CAP, type RawRecord } from "./batches.js";
import { holdPart } from "./buffers.js";
import { CODECS } from "./codecs.js";
import { type Part, readPart } from "./refetch.js";
import { require } from "./require.js";

/** One partition's part of a fetch. */
export interface RawPartition {
  partition: number;
  errorCode: number;
  highWatermark: string;
  lastStableOffset: string;
  abortedTransactions: AbortedTransaction[] | null;
  messages: RawRecord[];
  /** The broker has more, and gave none of it however it was asked. */
  isUnserved?: boolean;
}

interface FetchRequest {
  topics: { topic: string; partitions: { partition: number; fetchOffset: string; maxBytes: number }[] }[];
  maxBytes: number;
  [setting: string]: unknown;
}

interface FetchAnswer {
  responses: { topicName: string; partitions: RawPartition[] }[];
}

interface Fetcher {
  fetch(request: FetchRequest): Promise<FetchAnswer>;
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

/** A consumer's batch. Its reader may call `release` once, when it has no more use for the records' bytes. */
export type FetchedBatch = Batch & { fetchedOffset?: string; isUnserved?: boolean; release?(): void };

export const READ_COMMITTED = 1;
const CORRUPT_MESSAGE = 2;
/** Room for a damaged batch and those on both sides of it. */
const REFETCH_BYTES = 8 << 20;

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

/** Modules that were loaded before keep the old one. */
function replaceModule(name: string, exports: unknown): void {
  const path = require.resolve(`kafkajs/src/protocol/${name}`);
  require(path);
  (require.cache[path] as NodeJS.Module).exports = exports;
}

/** Summing checksums a byte at a time is slow. */
function replaceChecksum(): void {
  replaceModule("recordBatch/crc32C/index.js", (bytes: Buffer) => crc32c(bytes));
}

/** kafkajs now expands only batches in the old format. It knows only gzip, and has no cap. */
function registerCodecs(): void {
  const codecs = kafkajs.CompressionCodecs as unknown as Record<number, () => object>;
  const writers = [codecs[1], () => require("kafkajs-snappy")(), () => new (require("@2l/kafkajs-lz4"))().codec()];
  for (let type = 1; type < CODECS.length; type++)
    codecs[type] = () => ({
      ...writers[type - 1]?.(),
      decompress: (bytes: Buffer) => CODECS[type](bytes, OLD_FORMAT_CAP),
    });
}

/** A broker that cannot find its way in one partition's log would fail the fetch of all the others. */
function isolateCorruptLogs(): void {
  const response = require("kafkajs/src/protocol/requests/fetch/v0/response.js");
  const { parse } = response;
  response.parse = async (answer: FetchAnswer): Promise<FetchAnswer> => {
    const responses = answer.responses.map((topic) => ({
      ...topic,
      partitions: topic.partitions.filter(({ errorCode }) => errorCode !== CORRUPT_MESSAGE),
    }));
    await parse({ responses });
    return answer;
  };
}

/**
 * kafkajs expands all that every broker sends, at once. Here a fetch stays as it came, behind an empty list of records,
 * until a consumer turns to that partition. So one part at a time is expanded, however many brokers there are.
 */
function expandWithinCaps(): void {
  const received = new WeakMap<object, Buffer>();
  const unread = new WeakMap<object, { read(room: number): Promise<RawRecord[] | null>; release(): void }>();
  replaceModule("requests/fetch/v4/decodeMessages.js", async (decoder: { readBytes(): Buffer | null }) => {
    const records: RawRecord[] = [];
    received.set(records, decoder.readBytes() ?? Buffer.alloc(0));
    return records;
  });
  const partOf = (data: RawPartition, isOwed: boolean): Part => ({
    bytes: received.get(data.messages) as Buffer,
    aborted: data.abortedTransactions ?? [],
    logEnd: Number(data.highWatermark),
    isOwed: isOwed || data.errorCode === CORRUPT_MESSAGE,
  });

  const broker = require("kafkajs/src/broker/index.js").prototype as Fetcher;
  const { fetch } = broker;
  broker.fetch = async function (this: Fetcher, request: FetchRequest) {
    const fetched = await fetch.call(this, request);
    const all = fetched.responses.flatMap(({ partitions }) => partitions);
    const spare = all.reduce((left, { messages }) => left - (received.get(messages)?.length ?? 0), request.maxBytes);
    for (const { topicName: topic, partitions } of fetched.responses) {
      const wanted = request.topics.find((each) => each.topic === topic)?.partitions;
      for (const data of partitions) {
        const asked = wanted?.find(({ partition }) => partition === data.partition);
        if (asked === undefined || !received.has(data.messages)) continue;
        const from = Number(asked.fetchOffset);
        const hadRoom = spare >= asked.maxBytes || all.length === 1;
        const part = partOf(data, hadRoom && from < Number(data.lastStableOffset));
        const refetch = async (offset: number, maxWaitTime: number): Promise<Part | null> => {
          const topics = [{ topic, partitions: [{ ...asked, fetchOffset: String(offset), maxBytes: REFETCH_BYTES }] }];
          const alone = { ...request, maxWaitTime, minBytes: 1, maxBytes: REFETCH_BYTES, topics };
          // The reader's next fetch meets any lasting failure, and deals with it.
          const again = (await fetch.call(this, alone).catch(() => null))?.responses[0]?.partitions[0];
          return again ? partOf(again, true) : null;
        };
        const read = (room: number) => readPart(part, from, room, refetch);
        data.abortedTransactions = [];
        // Only a consumer group names its rack. Any other reader gets its records now.
        if ("rackId" in request) unread.set(data.messages, { read, release: holdPart(part.bytes) });
        else {
          const served = await read(FETCH_CAP / partitions.length);
          Object.assign(data, { messages: served ?? [], isUnserved: served === null });
        }
      }
    }
    return fetched;
  };

  const GroupBatch = require("kafkajs/src/consumer/batch.js");
  const runner = require("kafkajs/src/consumer/runner.js").prototype;
  const { handleBatch } = runner;
  runner.handleBatch = async function (
    this: { running: boolean; eachBatchAutoResolve: boolean; processEachBatch(batch: Batch): Promise<void> },
    batch: Batch & { fetchedOffset: string; rawMessages: RawRecord[] },
  ) {
    const { topic, partition, highWatermark, fetchedOffset, rawMessages } = batch;
    const part = unread.get(rawMessages);
    // Another consumer of this process may have fetched its batch before the patches came.
    if (part === undefined || !this.running) return handleBatch.call(this, batch);
    const served = await part.read(FETCH_CAP);
    const messages = served ?? [];
    // Its constructor would compare each offset as a BigInt.
    const messagesWithinOffset = messages.filter(({ offset }) => Number(offset) >= Number(fetchedOffset));
    const whole = Object.assign(new GroupBatch(topic, fetchedOffset, { partition, highWatermark, messages: [] }), {
      release: part.release,
      isUnserved: served === null,
      rawMessages: messages,
      messagesWithinOffset,
      messages: messagesWithinOffset.filter(({ isControlRecord }) => !isControlRecord),
    });
    // kafkajs hands an empty batch to no one.
    if (served === null && !this.eachBatchAutoResolve) await this.processEachBatch(whole);
    return handleBatch.call(this, whole);
  };
}

/** kafkajs requires a request's modules each time that it makes one, so those dropped here come back patched. */
function unloadFetchDecoders(): void {
  const decoders = /kafkajs.src.protocol.requests.fetch.v[1-9]\d*.response\.js$/;
  for (const path of Object.keys(require.cache)) if (decoders.test(path)) delete require.cache[path];
}

export function mendKafkajs(): void {
  unloadFetchDecoders();
  // The later patches load the module that uses the checksum.
  replaceChecksum();
  registerCodecs();
  stopIdleTimers();
  isolateCorruptLogs();
  expandWithinCaps();
}
