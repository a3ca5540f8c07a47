import { setTimeout as sleep } from "node:timers/promises";
import type { Admin } from "kafkajs";
import { FatalError } from "../errors.js";
import { rootCause } from "./client.js";
import { isFatal, isOutage } from "./failures.js";
import { isDenial } from "./patches/denials.js";

/** Partitions of an input topic that does not exist yet. */
export const NEW_TOPIC_PARTITIONS = 6;

export interface TopicSpec {
  name: string;
  partitions: number;
  config?: Record<string, string>;
}

/** The number of partitions of each topic, once all have leaders: `waitForLeaders` fails on KRaft. */
export async function partitionCounts(admin: Admin, names: string[], least = 1): Promise<number[]> {
  for (let attempt = 0; ; attempt++) {
    try {
      const { topics } = await admin.fetchTopicMetadata({ topics: names });
      const found = names.map((name) => topics.find((topic) => topic.name === name)?.partitions ?? []);
      if (found.every((partitions) => partitions.length >= least && partitions.every(({ leader }) => leader >= 0))) {
        return found.map((partitions) => partitions.length);
      }
      throw new Error(`not every partition of ${names.join(", ")} has a leader`);
    } catch (error) {
      if (attempt === 50 || isFatal(error)) throw error;
      await sleep(200);
    }
  }
}

const describe = ({ name, partitions, config = {} }: TopicSpec): string =>
  `${name} (${[`partitions=${partitions}`, ...Object.entries(config).map((entry) => entry.join("="))].join(", ")})`;

/** A topic that may not be described looks missing, so a denied creation may be for want of either ACL. */
async function whyNotCreated(admin: Admin, missing: TopicSpec[], cause: Error & { topic?: string }): Promise<string> {
  if (!isDenial(cause)) return (cause as Error).message;
  const reasons = [`Not authorized: an ACL must allow Create on the topic ${cause.topic}`];
  for (const { name } of missing)
    await admin.fetchTopicMetadata({ topics: [name] }).catch((error) => {
      if (isDenial(rootCause(error))) reasons.push(`${name} may exist already. ${rootCause(error).message}`);
    });
  return reasons.join("; ");
}

/** Creates the topics that are missing, with the cluster's default replication, or says which are needed. */
export async function ensureTopics(admin: Admin, specs: TopicSpec[]): Promise<number[]> {
  const existing = new Set(await admin.listTopics());
  const missing = specs.filter(({ name }) => !existing.has(name));
  try {
    if (missing.length > 0) {
      const topics = missing.map(({ name, partitions, config = {} }) => ({
        topic: name,
        numPartitions: partitions,
        configEntries: Object.entries(config).map(([key, value]) => ({ name: key, value })),
      }));
      await admin.createTopics({ topics, waitForLeaders: false });
    }
  } catch (error) {
    if (isOutage(error)) throw error;
    // Another instance may have been quicker.
    if (rootCause(error).type !== "TOPIC_ALREADY_EXISTS") {
      const needed = missing.map(describe).join("; ");
      const why = await whyNotCreated(admin, missing, rootCause(error));
      throw new FatalError(`Cannot create topics (${why}). Create these: ${needed}.`);
    }
  }
  return partitionCounts(
    admin,
    specs.map(({ name }) => name),
  );
}
