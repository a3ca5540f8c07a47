// Three nodes, with every topic on all of them. It runs with SLOW=1.
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { clusterOf } from "../../dist/kafka/patches/index.js";
import { metricValue } from "../support/cli.mjs";
import { hasJvmBroker, startJvmCluster } from "../support/jvm-broker.mjs";
import { follow, kafkaClient, openProducer, withAdmin } from "../support/kafka.mjs";
import { available, until } from "../support/system.mjs";
import { startTrial } from "./trial.mjs";

describe.runIf(available(hasJvmBroker(), "Java 17 with Maven"))("on three nodes", { timeout: 600_000 }, () => {
  let cluster: Awaited<ReturnType<typeof startJvmCluster>>;
  beforeAll(async () => {
    cluster = await startJvmCluster();
  });
  afterAll(() => cluster?.stop());

  const topicsAt = async (brokers) =>
    (await withAdmin(kafkaClient(brokers), (admin) => admin.fetchTopicMetadata())).topics;
  const inSync = () =>
    until(
      "every replica to catch up",
      async () =>
        (await topicsAt(cluster.brokers)).every(({ partitions }) => partitions.every(({ isr }) => isr.length === 3)),
      { seconds: 120, everyMs: 1000 },
    );

  it("counts again within 90 s of the group's coordinator freezing", async ({ onTestFinished, annotate }) => {
    const trial = await startTrial(cluster.brokers, 1, onTestFinished);
    const instance = await trial.start();
    await trial.ready(instance);
    await trial.sendUpTo(0.4, 1000);
    const finder = clusterOf(trial.kafka);
    await finder.connect();
    await finder.refreshMetadata();
    const { nodeId } = await finder.findGroupCoordinator({ groupId: `tailbound.${trial.topic}` });
    await finder.disconnect();
    const frozen = cluster.nodes[nodeId - 1];
    frozen.signal("SIGSTOP");
    const frozenAt = Date.now();
    try {
      // A dead letter shows that its partition reads and commits, and leaves the windows alone.
      const others = cluster.brokers.filter((address) => address !== frozen.brokers[0]);
      await until("new leaders", async () =>
        (await topicsAt(others)).every(({ partitions }) => partitions.every(({ leader }) => leader !== nodeId)),
      );
      const producer = await openProducer(kafkaClient(others));
      await producer.send({ topic: trial.topic, messages: [0, 1].map((partition) => ({ partition, value: "{" })) });
      await producer.disconnect();
      const letters = await follow(kafkaClient(others), `${trial.topic}.dead-letters`);
      onTestFinished(letters.stop);
      await instance.until("a commit on each partition", () => letters.records.length === 2, {
        seconds: 90 - (Date.now() - frozenAt) / 1000,
      });
      await annotate(`Committing again after ${Math.round((Date.now() - frozenAt) / 1000)} s`);
      expect(metricValue(await instance.metrics(), "tailbound_ready")).toBe(1);
    } finally {
      frozen.signal("SIGCONT");
    }
    // This process's clients, too, avoid a broker for a while after it has hung.
    await until("the thawed node to answer", () => topicsAt(frozen.brokers), { seconds: 120, everyMs: 1000 });
    await inSync();
    await trial.expectUndisturbed();
  });

  it("counts each sample once through a rolling restart", async ({ onTestFinished }) => {
    const trial = await startTrial(cluster.brokers, 2, onTestFinished);
    await trial.ready(await trial.start());
    for (const [i, node] of cluster.nodes.entries()) {
      await Promise.all([trial.sendUpTo(0.3 * (i + 1), 8000), node.restart("SIGTERM")]);
      await inSync();
    }
    await trial.expectUndisturbed();
  });
});
