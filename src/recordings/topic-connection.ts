import type { Kafka } from "kafkajs";
import type { Config } from "../config/catalogue.js";
import { connectionOf } from "../config/secrets.js";
import { type Stretch, stretchOf } from "../config/stretch.js";
import { inputTopicsOf } from "../config/topics.js";
import { FatalError, InputError } from "../errors.js";
import { connectAdmin, createKafka, rootCause } from "../kafka/client.js";
import { isFatal } from "../kafka/failures.js";
import { TopicId } from "../kafka/patches/topic-id.js";
import { TopicLog } from "../kafka/topic-log.js";
import { partitionCounts, similarNames } from "../kafka/topics.js";
import { createLogger } from "../log.js";
import type { PoseSide } from "../model/pose.js";

async function partitionsOf(kafka: Kafka, brokers: string[], topic: string): Promise<number[]> {
  const admin = await connectAdmin(kafka, brokers);
  try {
    const names = await admin.listTopics();
    if (!names.includes(topic)) {
      // A topic that may not be described looks missing, until it is asked for by name.
      await admin.fetchTopicMetadata({ topics: [topic] }).catch((error) => {
        if (isFatal(error)) throw error;
      });
      const similar = similarNames(topic, names);
      throw new InputError(
        `There is no topic ${topic}.${similar.length > 0 ? ` Similar: ${similar.join(", ")}.` : ""}`,
      );
    }
    const [partitions] = await partitionCounts(admin, [topic]);
    return Array.from({ length: partitions }, (_, partition) => partition);
  } finally {
    await admin.disconnect();
  }
}

/** The topics that the settings name, with the side that each holds if it holds only one. The estimates come first. */
export function topicsIn(config: Config): { topic: string; side?: PoseSide }[] {
  const { topic, truthTopic } = inputTopicsOf(config) ?? {};
  if (!config.brokers || !topic) throw new InputError("Reading a topic needs both --brokers and --topic.");
  return truthTopic === undefined
    ? [{ topic }]
    : [
        { topic, side: "estimate" },
        { topic: truthTopic, side: "truth" },
      ];
}

/** Connects to a topic, for as long as `work` takes. */
export async function withTopic<T>(
  config: Config,
  topic: string,
  work: (log: TopicLog, stretch: Stretch, partitions: number[]) => Promise<T>,
): Promise<T> {
  const { brokers = [] } = config;
  const stretch = stretchOf(config);
  // Someone is waiting, so each address is tried only about once.
  const kafka = createKafka(connectionOf(config, brokers), createLogger(config.logLevel), brokers.length);
  const [log, topicId] = [new TopicLog(kafka, topic), new TopicId(kafka, topic)];
  try {
    const partitions = await partitionsOf(kafka, brokers, topic);
    const id = await topicId.fetch();
    const result = await work(log, stretch, partitions);
    if ((await topicId.fetch()) !== id) throw new FatalError(`The topic ${topic} was deleted while it was being read.`);
    return result;
  } catch (error) {
    if (error instanceof InputError || error instanceof FatalError) throw error;
    throw new FatalError(`Cannot read the topic ${topic}: ${rootCause(error).message}`, { cause: error });
  } finally {
    await Promise.allSettled([log.close(), topicId.close()]);
  }
}
