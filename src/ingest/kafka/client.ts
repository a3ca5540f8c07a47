import kafkajs, { type Kafka, type Producer, type ProducerConfig } from "kafkajs";
import type { Logger } from "../../outputs/log.js";

export interface Connection {
  brokers: string[];
}

/** Spelled out, because kafkajs changes its defaults when NODE_ENV is "test". */
const RETRY = { initialRetryTime: 50, maxRetryTime: 3000, factor: 0.2, multiplier: 2, retries: 8 };

export function createKafka({ brokers }: Connection, log: Logger): Kafka {
  return new kafkajs.Kafka({
    clientId: "tailbound",
    brokers,
    retry: RETRY,
    connectionTimeout: 5000,
    logLevel: log.isLevelEnabled("debug") ? kafkajs.logLevel.INFO : kafkajs.logLevel.NOTHING,
    // kafkajs logs as errors much that it then retries. What it cannot mend is thrown, and logged by the caller.
    logCreator: () => (entry) => log.debug({ from: entry.namespace, error: entry.log.error }, entry.log.message),
  });
}

export const createProducer = (kafka: Kafka, config: ProducerConfig = {}): Producer =>
  kafka.producer({
    createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
    allowAutoTopicCreation: false,
    idempotent: true,
    maxInFlightRequests: 1,
    retry: RETRY,
    ...config,
  });

/** The error at the root of one that kafkajs has wrapped, once for each layer of retries. */
export function rootCause(error: unknown): Error & { type?: string } {
  let cause = error as Error & { errors?: Error[] };
  while (cause.cause instanceof Error || cause.errors?.length) cause = (cause.errors?.[0] ?? cause.cause) as Error;
  return cause;
}
