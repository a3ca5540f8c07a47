import kafkajs from "kafkajs";
import { rootCause } from "../kafka/client.js";
import { similarNames } from "../kafka/topics.js";
import { warnSparingly } from "../log.js";
import type { KafkaAccess } from "./kafka-access.js";

const REPEAT_EMPTY_MS = 30_000;

/** An input that has never had a message may be a mistyped name, also one that an earlier run created. */
export async function warnOfEmptyInput({ admin, plan, log }: KafkaAccess): Promise<void> {
  const own = [
    plan.input,
    plan.truth ?? plan.input,
    plan.bounds,
    plan.alerts,
    plan.deadLetters,
    plan.state,
    plan.pools,
  ].map(({ name }) => name);
  const topic = plan.input.name;
  const others = (await admin.listTopics()).filter((name) => !own.includes(name));
  const what = plan.created ? "did not exist, so it was created, and is empty" : "is empty";
  warnSparingly(
    log,
    { topic, similar: similarNames(topic, others) },
    `the input topic ${what}: check --topic`,
    REPEAT_EMPTY_MS,
  );
}

/** The check needs DescribeConfigs, which the service must run without. */
export async function warnOfRetention({ admin, plan, log }: KafkaAccess): Promise<void> {
  const limits = ["retention.ms", "retention.bytes"];
  for (const { name: topic } of [plan.state, plan.pools]) {
    try {
      const { resources } = await admin.describeConfigs({
        includeSynonyms: false,
        resources: [
          { type: kafkajs.ConfigResourceTypes.TOPIC, name: topic, configNames: ["cleanup.policy", ...limits] },
        ],
      });
      const set = Object.fromEntries(resources[0].configEntries.map((each) => [each.configName, each.configValue]));
      if (set["cleanup.policy"]?.includes("delete") && limits.some((limit) => Number(set[limit]) >= 0))
        log.warn(
          { topic, ...set },
          "a state topic has finite retention, so Kafka will delete state: set retention.ms and retention.bytes to -1",
        );
    } catch (error) {
      log.info(
        { topic, error: rootCause(error).message },
        "the topic's settings were not checked, which needs DescribeConfigs",
      );
    }
  }
}
