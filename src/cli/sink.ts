import { setTimeout as sleep } from "node:timers/promises";
import type { Config } from "../config/catalogue.js";
import { connectionOf } from "../config/secrets.js";
import { inputTopicsOf } from "../config/topics.js";
import { InputError } from "../errors.js";
import { connectAdmin, createKafka, createProducer, partitionOf } from "../kafka/client.js";
import { sendAll } from "../kafka/send.js";
import { ensureTopics, NEW_TOPIC_PARTITIONS } from "../kafka/topics.js";
import { createLogger } from "../log.js";
import { POSE_SIDES, type PoseSide } from "../model/pose.js";
import { print } from "./stdout.js";

/** A sample or a pose, as a message. A pose is under the name of its side. */
export type Outgoing = { vehicle: string } & Partial<Record<PoseSide, object>>;

/** Where `simulate` and `replay` write. Each inner array holds messages of one vehicle. */
export interface Sink {
  /** It has a topic for each side's poses. */
  takesPoses: boolean;
  write(groups: Outgoing[][]): Promise<unknown>;
  close(): Promise<void>;
}

/** A bag's topic /rtk/pose is written to rtk.pose, since Kafka's names have no slashes. */
const kafkaName = (topic?: string): string | undefined => topic?.replace(/^\//, "").replace(/[/:]/g, ".");

/** A topic or two, with an array a message and the vehicle as its key; or else standard output, with a sample a line. */
export async function openSink(config: Config): Promise<Sink> {
  const { brokers, topic } = config;
  if (!brokers && !topic) {
    const lines = (groups: object[][]): string[] => groups.flat().map((message) => `${JSON.stringify(message)}\n`);
    return { takesPoses: false, write: (groups) => print(lines(groups).join("")), close: async () => {} };
  }
  // Beside --topic, the other two name the topics of a bag.
  const topics = topic
    ? { topic }
    : inputTopicsOf({
        ...config,
        truthTopic: kafkaName(config.truthTopic),
        estimateTopic: kafkaName(config.estimateTopic),
      });
  if (!brokers || !topics) throw new InputError("Writing to Kafka needs both --brokers and --topic.");

  const kafka = createKafka(connectionOf(config, brokers), createLogger(config.logLevel));
  const admin = await connectAdmin(kafka, brokers);
  const names = [topics.truthTopic ?? [], topics.topic].flat();
  const counts = await ensureTopics(
    admin,
    names.map((name) => ({ name, partitions: NEW_TOPIC_PARTITIONS })),
  ).finally(() => admin.disconnect());
  const producer = createProducer(kafka);
  await producer.connect();

  const onTopic = (group: Outgoing[], side: PoseSide): object[] =>
    group.flatMap(({ [side]: pose, ...rest }) => (pose ? { ...rest, ...pose } : []));
  const write = async (groups: Outgoing[][]): Promise<void> => {
    for (const [i, name] of names.entries()) {
      const messages = groups.flatMap((group) => {
        const items = names.length > 1 ? onTopic(group, POSE_SIDES[i]) : group;
        return items.length === 0
          ? []
          : {
              key: group[0].vehicle,
              value: JSON.stringify(items),
              partition: partitionOf(group[0].vehicle, counts[i]),
            };
      });
      // A send to several leaders that kafkajs retries can double one batch and lose another.
      for (let partition = 0; partition < counts[i]; partition++)
        await sendAll(
          producer,
          name,
          messages.filter((message) => message.partition === partition),
        );
    }
  };
  return { takesPoses: names.length > 1, write, close: () => producer.disconnect() };
}

/** Waits until the given seconds of data are due, at `speed` times real time. Speed 0 never waits. */
export function pacer(speed: number): (seconds: number) => Promise<void> {
  const started = performance.now();
  return async (seconds) => {
    const wait = speed === 0 ? 0 : started + (1000 * seconds) / speed - performance.now();
    if (wait > 0) await sleep(wait);
  };
}
