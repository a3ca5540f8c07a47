import type { Admin } from "kafkajs";
import type { Config } from "../config/catalogue.js";
import type { InputTopics } from "../config/topics.js";
import { FatalError, InputError } from "../errors.js";
import { rootCause } from "../kafka/client.js";
import { isOutage } from "../kafka/failures.js";
import { ensureTopics, NEW_TOPIC_PARTITIONS, partitionCounts } from "../kafka/topics.js";

export interface Topic {
  name: string;
  partitions: number;
}

export interface TopicPlan {
  group: string;
  input: Topic;
  /** The topic of true poses, where the input has only the estimates. */
  truth?: Topic;
  bounds: Topic;
  alerts: Topic;
  deadLetters: Topic;
  /** These two have a partition for each of the input's, with that partition's owner as its one writer. */
  state: Topic;
  pools: Topic;
  /** Partitions that the input had gained over them. */
  added: number;
  /** The input did not exist. */
  created: boolean;
}

const KEPT = { "cleanup.policy": "compact,delete", "retention.ms": "-1", "retention.bytes": "-1" };
/**
 * Nothing here may expire. Old checkpoints go by truncation, or failing that by compaction. Small segments only free
 * the disk sooner, and a topic that is only compacted has no retention.
 */
const INTERNAL = [{ ...KEPT, "segment.bytes": "67108864" }, KEPT, { "cleanup.policy": "compact" }];

async function growTo(admin: Admin, name: string, count: number): Promise<void> {
  try {
    await admin.createPartitions({ topicPartitions: [{ topic: name, count }] });
  } catch (error) {
    if (isOutage(error)) throw error;
    // Another instance may have been quicker.
    if (rootCause(error).type === "INVALID_PARTITIONS") return;
    throw new FatalError(
      `${name} needs ${count} partitions, as the input has, and cannot be grown: ${rootCause(error).message}.`,
    );
  }
}

/** Finds or creates every topic that the service uses. */
export async function planTopics(admin: Admin, { topic, truthTopic }: InputTopics, config: Config): Promise<TopicPlan> {
  const group = config.group ?? `tailbound.${topic}`;
  const outputs = [
    config.boundsTopic ?? `${topic}.bounds`,
    config.alertsTopic ?? `${topic}.alerts`,
    config.deadLetterTopic ?? `${topic}.dead-letters`,
  ];
  const inputs = [topic, truthTopic ?? []].flat();
  const both = inputs.find((name) => outputs.includes(name));
  if (both) throw new InputError(`The input topic ${both} cannot also be an output topic.`);
  const internals = [`${group}.state`, `${group}.pools`];
  const existing = (await admin.listTopics()).filter((name) => inputs.includes(name));
  const created = !existing.includes(topic);
  const [wanted = NEW_TOPIC_PARTITIONS] = existing.length > 0 ? await partitionCounts(admin, existing) : [];
  const [partitions, ofTruth = partitions] = await ensureTopics(
    admin,
    inputs.map((name) => ({ name, partitions: wanted })),
  );
  if (ofTruth !== partitions)
    throw new InputError(
      `${topic} has ${partitions} partitions and ${truthTopic} has ${ofTruth}, so a vehicle's poses would not meet. Give both as many, or join them with analyze.`,
    );
  const truth = truthTopic === undefined ? undefined : { name: truthTopic, partitions };
  const names = [...new Set([...outputs, ...internals])];
  const counts = await ensureTopics(
    admin,
    names.map((name) => ({ name, partitions, configs: internals.includes(name) ? INTERNAL : [] })),
  );
  const found = (name: string): Topic => ({ name, partitions: counts[names.indexOf(name)] });
  const added = partitions - found(internals[0]).partitions;
  if (added < 0)
    throw new FatalError(
      `${internals[0]} has more partitions than ${topic}, so it holds another topic's state. Use a new --group.`,
    );
  for (const name of internals) if (found(name).partitions < partitions) await growTo(admin, name, partitions);
  await partitionCounts(admin, internals, partitions);
  const [bounds, alerts, deadLetters] = outputs.map(found);
  const [state, pools] = internals.map((name) => ({ name, partitions }));
  return {
    group,
    input: { name: topic, partitions },
    truth,
    bounds,
    alerts,
    deadLetters,
    state,
    pools,
    added,
    created,
  };
}
