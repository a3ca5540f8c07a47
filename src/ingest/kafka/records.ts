import type { KafkaMessage, Message } from "kafkajs";
import { BadMessage } from "../decode/bad-message.js";
import { MessageDecoder } from "../decode/message.js";
import type { DecodeOptions, Fallback } from "../decode/record.js";
import { SampleBatch } from "../sample-batch.js";

/** What fits in one record, beside its headers, on a broker with default settings. */
const DEAD_LETTER_BYTES = 1_000_000;
const DEAD_LETTER_KEY_BYTES = 10_000;

export interface Origin {
  topic: string;
  partition: number;
}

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

  constructor(options: DecodeOptions) {
    this.messages = new MessageDecoder(options);
  }

  async decode(records: KafkaMessage[], origin: Origin): Promise<{ batch: SampleBatch; deadLetters: Message[] }> {
    const batch = new SampleBatch();
    const deadLetters: Message[] = [];
    let record: KafkaMessage;
    const fallback: Fallback = {
      vehicle: () => record.key?.toString() ?? null,
      time: () => Number(record.timestamp) / 1000,
    };
    for (record of records) {
      try {
        if (record.value === null) throw new BadMessage("empty", "it has no value");
        this.messages.decodeText(record.value.toString(), fallback, batch);
      } catch (error) {
        if (!(error instanceof BadMessage)) throw error;
        deadLetters.push(deadLetter(record, origin, error));
      }
    }
    return { batch, deadLetters };
  }
}
