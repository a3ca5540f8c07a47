import { isUtf8 } from "node:buffer";
import { setImmediate as nextTurn } from "node:timers/promises";
import iconv from "iconv-lite";
import type { KafkaMessage, Message } from "kafkajs";
import type { Counters } from "../model/counters.js";
import { SampleBatch } from "../model/sample-batch.js";
import { BadMessage } from "./decode/bad-message.js";
import { checkSize, MessageDecoder } from "./decode/message.js";
import type { DecodeOptions, Fallback } from "./decode/record.js";
import { checkEncoding } from "./files/lines.js";
import { hasSchemaId, type RegistryOptions, SchemaRegistry } from "./registry/schema-registry.js";

/** What fits in one record, beside its headers, on a broker with default settings. */
const DEAD_LETTER_BYTES = 1_000_000;
const DEAD_LETTER_KEY_BYTES = 10_000;
/** About a millisecond of decoding. A worker that has finished a fit gets its next only when this thread pauses. */
const BYTES_A_TURN = 32_768;

export interface Origin {
  topic: string;
  partition: number;
}

const isGarbled = (name?: string | null): boolean => name?.includes("\ufffd") ?? false;

function deadLetter({ key, value, offset }: KafkaMessage, { topic, partition }: Origin, problem: BadMessage): Message {
  return {
    key: key?.subarray(0, DEAD_LETTER_KEY_BYTES) ?? null,
    value: value?.subarray(0, DEAD_LETTER_BYTES) ?? null,
    headers: {
      topic,
      partition: String(partition),
      offset,
      code: problem.code,
      reason: problem.message,
      bytes: String(value?.length ?? 0),
    },
  };
}

/** Turns Kafka records into samples, and bad ones into dead letters. */
export class RecordDecoder {
  private readonly messages: MessageDecoder;

  private readonly registry: SchemaRegistry | undefined;

  constructor(
    private readonly options: DecodeOptions,
    private readonly counters: Counters,
    registry?: RegistryOptions,
  ) {
    checkEncoding(options.encoding);
    this.registry = registry && new SchemaRegistry(registry);
    this.messages = new MessageDecoder(options);
  }

  async decode(
    records: KafkaMessage[],
    origin: Origin,
    admit: Fallback["admit"],
  ): Promise<{ batch: SampleBatch; deadLetters: Message[] }> {
    const batch = new SampleBatch();
    const deadLetters: Message[] = [];
    let record: KafkaMessage;
    const fallback: Fallback = {
      vehicle: () => (record.key ? this.textOf(record.key) : null),
      admit,
      time: () => Number(record.timestamp) / 1000,
    };
    let bytes = 0;
    for (record of records) {
      const { value } = record;
      bytes += value?.length ?? 0;
      if (bytes > BYTES_A_TURN) {
        bytes = 0;
        await nextTurn();
      }
      try {
        if (value === null) throw new BadMessage("empty", "it has no value");
        checkSize(value.length, this.options);
        const before = batch.length;
        if (!hasSchemaId(value)) this.messages.decodeText(this.textOf(value), fallback, batch);
        else if (this.registry) this.messages.decode(await this.registry.decode(value), fallback, batch);
        else
          throw new BadMessage(
            "no-registry",
            "it looks like Avro or Protobuf with a schema id, and there is no --registry",
          );
        if (batch.length > before && (isGarbled(batch.vehicles.at(-1)) || isGarbled(batch.contexts.at(-1))))
          throw new BadMessage(
            "bad-encoding",
            "its error is taken, but a name is not UTF-8; give its code page with --encoding",
          );
      } catch (error) {
        if (!(error instanceof BadMessage)) throw error;
        this.counters.countBad(error.code);
        deadLetters.push(deadLetter(record, origin, error));
      }
    }
    return { batch, deadLetters };
  }

  private textOf(bytes: Buffer): string {
    const { encoding } = this.options;
    return encoding === null || isUtf8(bytes) ? bytes.toString() : iconv.decode(bytes, encoding);
  }
}
