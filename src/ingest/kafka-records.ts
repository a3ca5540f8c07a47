import { setImmediate as nextTurn } from "node:timers/promises";
import iconv from "iconv-lite";
import type { KafkaMessage, Message } from "kafkajs";
import { messageOf } from "../errors.js";
import { isDamaged, isTooLarge } from "../kafka/patches/batches.js";
import type { Counters } from "../model/counters.js";
import { SampleBatch } from "../model/sample-batch.js";
import { BadMessage } from "./decode/bad-message.js";
import { DecoderMemory } from "./decode/decoder-memory.js";
import { checkSize, MessageDecoder } from "./decode/message.js";
import type { DecodeOptions } from "./decode/options.js";
import type { Fallback } from "./decode/record.js";
import { checkEncoding, NAME_ENCODING } from "./files/text.js";
import type { RegistryOptions } from "./registry/http.js";
import { type Lookup, SchemaRegistry } from "./registry/schema-registry.js";
import { type Framed, framingOf, type SchemaId } from "./registry/wire-format.js";

/** What fits in one record, beside its headers, on a broker with default settings. */
const DEAD_LETTER_BYTES = 1_000_000;
const DEAD_LETTER_KEY_BYTES = 10_000;
/** A few milliseconds of work. A worker that has finished its fits gets more only when this thread pauses. */
const BYTES_A_TURN = 131_072;

export interface Origin {
  topic: string;
  partition: number;
  /** Given by a caller that checkpoints it. Else the decoder keeps one for each partition. */
  memory?: DecoderMemory;
  /** Those of the records that are from a second topic, of true poses. */
  truth?: { topic: string; records: Set<KafkaMessage> };
}

/** It asks that the vehicle in its key be forgotten. */
export const isTombstone = (record: KafkaMessage): boolean => record.value === null && Boolean(record.key?.length);

export const forgottenBy = ({ key }: KafkaMessage): string => String(key).trim().normalize();

/** Whether the batch's last record has a name that could not be decoded. */
function hasUnreadName({ length, sources, contexts, poses }: SampleBatch): boolean {
  const pose = poses.at(-1);
  const [source, context] =
    pose?.index === length
      ? [pose.label.source, pose.label.context]
      : [sources.at(length - 1), contexts.at(length - 1)];
  return source.includes("\ufffd") || context?.includes("\ufffd") === true;
}

/** Its bytes are copies, or it would keep the whole of an expanded batch in memory. */
function deadLetter(
  { key, value, offset }: KafkaMessage,
  { topic, partition }: Origin,
  problem: BadMessage,
  { dropsPositions }: DecodeOptions,
): Message {
  return {
    key: key && Buffer.from(key.subarray(0, DEAD_LETTER_KEY_BYTES)),
    // Empty and not null, which would make it a tombstone.
    value: value && Buffer.from(value.subarray(0, dropsPositions ? 0 : DEAD_LETTER_BYTES)),
    headers: {
      topic,
      partition: String(partition),
      offset,
      code: problem.code,
      reason: dropsPositions ? problem.redacted : problem.message,
      bytes: String(value?.length ?? 0),
    },
  };
}

/** Decoding depends on the record alone, so whatever it throws it would throw again at every retry. */
const asBad = (error: unknown): BadMessage =>
  error instanceof BadMessage
    ? error
    : new BadMessage("bad-payload", `it cannot be read: ${messageOf(error).slice(0, 200)}`);

function readPayload(framed: Framed, read: Lookup | undefined): unknown {
  if (read === undefined)
    throw new BadMessage("no-registry", "it looks like Avro or Protobuf with a schema id, and there is no --registry");
  let reason = read;
  try {
    if (typeof read !== "string") return read(framed);
  } catch (error) {
    reason = messageOf(error).slice(0, 200);
  }
  throw new BadMessage("bad-payload", `it cannot be read with schema ${framed.schema.replace(/^id /, "")}: ${reason}`);
}

/** Turns Kafka records into samples, and bad ones into dead letters. */
export class RecordDecoder {
  private readonly messages: MessageDecoder;
  private readonly truths: MessageDecoder;
  private bytesThisTurn = 0;
  private readonly spare: SampleBatch[] = [];
  private readonly registry: SchemaRegistry | undefined;
  /** By partition, what was found before the registry failed. Else many ids and a rate limit would never get through. */
  private readonly unfinished = new Map<string, Map<SchemaId, Lookup>>();
  private readonly memories = new Map<number, DecoderMemory>();

  constructor(
    private readonly options: DecodeOptions,
    private readonly counters: Counters,
    registry?: RegistryOptions,
  ) {
    checkEncoding(options.encoding);
    this.registry = registry && new SchemaRegistry(registry);
    this.messages = new MessageDecoder(options);
    this.truths = new MessageDecoder({ ...options, side: "truth" });
  }

  /** How the first good message was read, in words. */
  get reading(): string | null {
    return this.messages.record.reading;
  }

  /** The keys that have played no part so far. */
  get unread(): string[] {
    return [...new Set([...this.messages.record.unread, ...this.truths.record.unread])];
  }

  /** Hands the samples to `take` a part at a time, and gives the dead letters. A batch is valid until `take` resolves. */
  async decode(
    records: KafkaMessage[],
    origin: Origin,
    refusalOf: Fallback["refusalOf"],
    take: (batch: SampleBatch) => Promise<void>,
  ): Promise<Message[]> {
    const framings = records.map((record) => this.framingOf(record));
    const { truth, partition } = origin;
    const isTruth = (i: number): boolean => truth?.records.has(records[i]) === true;
    const schemas = await this.schemasFor(truth ? framings.filter((_, i) => !isTruth(i)) : framings, origin);
    const trueSchemas =
      truth &&
      (await this.schemasFor(
        framings.filter((_, i) => isTruth(i)),
        { topic: truth.topic, partition },
      ));
    const batch = this.spare.pop() ?? new SampleBatch();
    const deadLetters: Message[] = [];
    const memory = origin.memory ?? this.memoryOf(origin.partition);
    let record: KafkaMessage;
    const fallback: Fallback = {
      vehicle: () => (record.key ? this.textOf(record.key) : null),
      refusalOf,
      memory,
      time: () => Number(record.timestamp) / 1000,
    };
    for (let i = 0; i < records.length; i++) {
      record = records[i];
      const { value } = record;
      this.bytesThisTurn += value?.length ?? 0;
      if (this.bytesThisTurn > BYTES_A_TURN) {
        this.bytesThisTurn = 0;
        await take(batch);
        batch.clear();
        await nextTurn();
      }
      const before = batch.records;
      const messages = isTruth(i) ? this.truths : this.messages;
      try {
        if (value === null) throw new BadMessage("empty", "it has no value");
        if (isTooLarge(record)) {
          this.counters.overExpansion++;
          throw new BadMessage("batch-too-large", value.toString());
        }
        if (isDamaged(record)) {
          this.counters.damagedBatches++;
          throw new BadMessage("damaged-batch", value.toString());
        }
        checkSize(value.length, this.options);
        const framed = framings[i];
        if (framed instanceof BadMessage) throw framed;
        if (framed !== null)
          messages.decode(
            readPayload(framed, (isTruth(i) ? trueSchemas : schemas)?.get(framed.schema)),
            fallback,
            batch,
          );
        else if (!messages.decodeFlat(value, fallback, batch)) messages.decodeText(this.textOf(value), fallback, batch);
        if (batch.records > before && hasUnreadName(batch))
          throw new BadMessage("bad-encoding", `it is taken in, but a name in it is not UTF-8; ${NAME_ENCODING}`);
      } catch (error) {
        const problem = asBad(error);
        if (batch.records === before) memory.damage.add(problem, fallback.vehicle());
        this.counters.countBad(problem.code);
        deadLetters.push(
          deadLetter(record, truth && isTruth(i) ? { topic: truth.topic, partition } : origin, problem, this.options),
        );
      }
    }
    await take(batch);
    batch.clear();
    this.spare.push(batch);
    return deadLetters;
  }

  private memoryOf(partition: number): DecoderMemory {
    const memory = this.memories.get(partition) ?? new DecoderMemory();
    this.memories.set(partition, memory);
    return memory;
  }

  private framingOf({ value, headers }: KafkaMessage): Framed | BadMessage | null {
    try {
      return value === null || value.length > this.options.maxMessageBytes ? null : framingOf(value, headers);
    } catch (error) {
      return asBad(error);
    }
  }

  /** The only step that can fail. It comes first, so that nothing is counted twice when the records come again. */
  private async schemasFor(
    framings: (Framed | BadMessage | null)[],
    { topic, partition }: Origin,
  ): Promise<Map<SchemaId, Lookup>> {
    const key = `${topic} ${partition}`;
    const found = this.unfinished.get(key) ?? new Map<SchemaId, Lookup>();
    if (this.registry === undefined) return found;
    const ids = new Set<SchemaId>();
    for (const framed of framings) if (framed !== null && "schema" in framed) ids.add(framed.schema);
    this.unfinished.set(key, found);
    await this.registry.lookUp(topic, ids, found);
    this.unfinished.delete(key);
    return found;
  }

  private textOf(bytes: Buffer): string {
    const { encoding } = this.options;
    return iconv.decode(bytes, encoding ?? "utf-8");
  }
}
