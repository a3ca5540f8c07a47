import { spawnSync } from "node:child_process";
import { hasJvmBroker, startJvmBroker } from "./jvm-broker.mjs";
import { available } from "./system.mjs";

const dockerAnswers = () => spawnSync("docker", ["info"], { timeout: 10_000 }).status === 0;

async function startContainer() {
  const { KafkaContainer } = await import("@testcontainers/kafka");
  const container = await new KafkaContainer("confluentinc/cp-kafka:7.9.0")
    .withKraft()
    .withEnvironment({ KAFKA_GROUP_MIN_SESSION_TIMEOUT_MS: "1000", KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0" })
    .start();
  return { brokers: [`${container.getHost()}:${container.getMappedPort(9093)}`], stop: () => container.stop() };
}

/** A real broker: KAFKA_BROKERS, else Testcontainers, else a JVM. With none of these it is null, or in CI an error. */
export async function findBroker() {
  if (process.env.KAFKA_BROKERS) return { brokers: process.env.KAFKA_BROKERS.split(","), stop: async () => {} };
  if (dockerAnswers()) return startContainer();
  const what = "a Kafka broker (KAFKA_BROKERS, a Docker engine, or Java 17 with Maven)";
  return available(hasJvmBroker(), what) ? startJvmBroker() : null;
}
