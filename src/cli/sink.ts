import { setTimeout as sleep } from "node:timers/promises";
import type { Config } from "../config/catalogue.js";
import { connectionOf } from "../config/secrets.js";
import { InputError } from "../errors.js";
import { connectAdmin, createKafka, createProducer, partitionOf } from "../kafka/client.js";
import { sendAll } from "../kafka/send.js";
import { ensureTopics, NEW_TOPIC_PARTITIONS } from "../kafka/topics.js";
import { createLogger } from "../log.js";
import { print } from "./stdout.js";

/** Where `simulate` and `replay` write. Each inner array holds samples of one vehicle. */
export interface Sink {
  write(groups: { vehicle: string }[][]): Promise<unknown>;
  close(): Promise<void>;
}

/** A topic, with an array a message and the vehicle as its key; or else standard output, with a sample a line. */
export async function openSink(config: Config): Promise<Sink> {
  const { brokers, topic } = config;
  if (!brokers && !topic) {
    const lines = (groups: object[][]): string[] => groups.flat().map((message) => `${JSON.stringify(message)}\n`);
    return { write: (groups) => print(lines(groups).join("")), close: async () => {} };
  }
  if (!brokers || !topic) throw new InputError("Writing to Kafka needs both --brokers and --topic.");
  const kafka = createKafka(connectionOf(config, brokers), createLogger(config.logLevel));
  const admin = await connectAdmin(kafka, brokers);
  const [partitions] = await ensureTopics(admin, [{ name: topic, partitions: NEW_TOPIC_PARTITIONS }]).finally(() =>
    admin.disconnect(),
  );
  const producer = createProducer(kafka);
  await producer.connect();
  const messagesOf = (groups: { vehicle: string }[][]) =>
    groups.filter(({ length }) => length > 0).map((group) => ({ key: group[0].vehicle, value: JSON.stringify(group) }));
  const write = async (groups: { vehicle: string }[][]): Promise<void> => {
    const messages = messagesOf(groups).map((message) => ({
      ...message,
      partition: partitionOf(message.key, partitions),
    }));
    // A send to several leaders that kafkajs retries can double one batch and lose another.
    for (let partition = 0; partition < partitions; partition++)
      await sendAll(
        producer,
        topic,
        messages.filter((message) => message.partition === partition),
      );
  };
  return { write, close: () => producer.disconnect() };
}

/** Waits until the given seconds of data are due, at `speed` times real time. Speed 0 never waits. */
export function pacer(speed: number): (seconds: number) => Promise<void> {
  const started = performance.now();
  return async (seconds) => {
    const wait = speed === 0 ? 0 : started + (1000 * seconds) / speed - performance.now();
    if (wait > 0) await sleep(wait);
  };
}
