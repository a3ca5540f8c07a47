import { setTimeout as sleep } from "node:timers/promises";
import { distance } from "fastest-levenshtein";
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
  /** Settings that would do, the best first. Managed services each refuse some. */
  configs?: Record<string, string>[];
}

type Refusal = Error & { type?: string; topic?: string };

const REFUSED_SETTINGS = ["POLICY_VIOLATION", "INVALID_CONFIG", "INVALID_REQUEST"];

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

const describe = ({ name, partitions, configs: [config = {}] = [] }: TopicSpec): string =>
  `${name} (${[`partitions=${partitions}`, ...Object.entries(config).map((entry) => entry.join("="))].join(", ")})`;

/** A topic that may not be described looks missing, so a denied creation may be for want of either ACL. */
async function whyNotCreated(admin: Admin, missing: TopicSpec[], refusals: Refusal[]): Promise<string> {
  const denial = refusals.find(isDenial);
  if (!denial) return [...new Set(refusals.map(({ message }) => message))].join("; ");
  const reasons = [`Not authorized: an ACL must allow Create on the topic ${denial.topic}`];
  for (const { name } of missing)
    await admin.fetchTopicMetadata({ topics: [name] }).catch((error) => {
      if (isDenial(rootCause(error))) reasons.push(`${name} may exist already. ${rootCause(error).message}`);
    });
  return reasons.join("; ");
}

/** Asks for topics, each with that choice of its settings, and gives the refusals. */
async function create(admin: Admin, specs: TopicSpec[], choice: number): Promise<Refusal[]> {
  const topics = specs.map(({ name, partitions, configs }) => ({
    topic: name,
    numPartitions: partitions,
    configEntries: Object.entries(configs?.[choice] ?? {}).map(([key, value]) => ({ name: key, value })),
  }));
  try {
    await admin.createTopics({ topics, waitForLeaders: false });
    return [];
  } catch (error) {
    if (isOutage(error)) throw error;
    const refusals = (error as { errors?: Refusal[] }).errors ?? [rootCause(error)];
    // Another instance may have been quicker.
    return refusals.filter(({ type }) => type !== "TOPIC_ALREADY_EXISTS");
  }
}

/** Creates the topics that are missing, with the cluster's default replication, or says which are needed. */
export async function ensureTopics(admin: Admin, specs: TopicSpec[]): Promise<number[]> {
  const existing = new Set(await admin.listTopics());
  let missing = specs.filter(({ name }) => !existing.has(name));
  const refusals: Refusal[] = [];
  for (let choice = 0; missing.length > 0; choice++) {
    const latest = await create(admin, missing, choice);
    refusals.push(...latest);
    missing = missing.filter(({ name }) => latest.some(({ topic = name }) => topic === name));
    const mayGiveWay =
      latest.every(({ type = "" }) => REFUSED_SETTINGS.includes(type)) &&
      missing.every(({ configs }) => configs?.[choice + 1]);
    if (mayGiveWay) continue;
    const why = await whyNotCreated(admin, missing, refusals);
    throw new FatalError(`Cannot create topics (${why}). Create these: ${missing.map(describe).join("; ")}.`);
  }
  return partitionCounts(
    admin,
    specs.map(({ name }) => name),
  );
}

const MOST_SIMILAR = 5;

/** The names that `wanted` may be a slip for, nearest first: a few edits away, or with a prefix or suffix left off. */
export function similarNames(wanted: string, names: string[]): string[] {
  const typed = wanted.toLowerCase();
  return names
    .map((name) => ({ name, edits: distance(typed, name.toLowerCase()) }))
    .filter(({ name, edits }) => edits <= Math.max(2, typed.length / 4) || name.toLowerCase().includes(typed))
    .sort((a, b) => a.edits - b.edits)
    .slice(0, MOST_SIMILAR)
    .map(({ name }) => name);
}
