import type { Admin } from "kafkajs";
import type { Config } from "../config/catalogue.js";
import { InputError } from "../errors.js";
import { ensureTopics } from "../ingest/kafka/topics.js";

export interface Topic {
  name: string;
  partitions: number;
}

export interface TopicPlan {
  group: string;
  input: Topic;
  bounds: Topic;
  alerts: Topic;
  deadLetters: Topic;
}

/** Partitions of an input topic that does not exist yet. */
export const NEW_TOPIC_PARTITIONS = 6;

/** Finds or creates every topic that the service uses. */
export async function planTopics(admin: Admin, topic: string, config: Config): Promise<TopicPlan> {
  const group = config.group ?? `tailbound.${topic}`;
  const names = [
    config.boundsTopic ?? `${topic}.bounds`,
    config.alertsTopic ?? `${topic}.alerts`,
    config.deadLetterTopic ?? `${topic}.dead-letters`,
  ];
  if (names.includes(topic)) throw new InputError(`The input topic ${topic} cannot also be an output topic.`);
  const [partitions] = await ensureTopics(admin, [{ name: topic, partitions: NEW_TOPIC_PARTITIONS }]);
  const counts = await ensureTopics(
    admin,
    [...new Set(names)].map((name) => ({ name, partitions })),
  );
  const [bounds, alerts, deadLetters] = names.map((name) => ({
    name,
    partitions: counts[[...new Set(names)].indexOf(name)],
  }));
  return { group, input: { name: topic, partitions }, bounds, alerts, deadLetters };
}
