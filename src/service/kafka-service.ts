import { once } from "node:events";
import type { Config } from "../config/catalogue.js";
import { decodeOptionsOf } from "../config/model.js";
import { createKafka } from "../ingest/kafka/client.js";
import { RecordDecoder } from "../ingest/kafka/records.js";
import { PartitionTask } from "./partition-task.js";
import type { Station } from "./station.js";
import { planTopics } from "./topic-plan.js";

const QUIET_MS = 2500;
const HEARTBEAT_MS = 1000;

/** Runs the service on Kafka until `stop` is signalled. */
export async function runOnKafka(
  station: Station,
  config: Config,
  brokers: string[],
  topic: string,
  stop: AbortSignal,
): Promise<void> {
  const kafka = createKafka({ brokers }, station.log);
  const admin = kafka.admin();
  await admin.connect();
  const plan = await planTopics(admin, topic, config).finally(() => admin.disconnect());
  const context = { kafka, plan, station, decoder: new RecordDecoder(decodeOptionsOf(config)) };
  const tasks = new Map<number, PartitionTask>();
  const consumer = kafka.consumer({
    groupId: plan.group,
    sessionTimeout: config.sessionTimeout * 1000,
    maxWaitTimeInMs: 500,
  });
  let fail: (error: unknown) => void = () => {};
  const failed = new Promise((_, reject) => {
    fail = reject;
  });
  consumer.on(consumer.events.CRASH, ({ payload }) => payload.restart || fail(payload.error));
  consumer.on(consumer.events.GROUP_JOIN, ({ payload }) => {
    const owned = payload.memberAssignment[topic] ?? [];
    for (const [partition, task] of tasks)
      if (!owned.includes(partition) && tasks.delete(partition)) task.close().catch(fail);
    for (const partition of owned)
      if (!tasks.has(partition)) tasks.set(partition, new PartitionTask(partition, context));
    station.isReady = () => true;
  });
  const forAll = (work: (task: PartitionTask) => Promise<void>) => () =>
    Promise.all([...tasks.values()].map(work)).catch(fail);
  const timers = [
    setInterval(
      forAll((task) => task.commit()),
      config.checkpointInterval * 1000,
    ),
    setInterval(
      forAll((task) => task.refitQuiet()),
      QUIET_MS,
    ),
  ];
  try {
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({
      autoCommit: false,
      eachBatch: async ({ batch, heartbeat }) => {
        // kafkajs has no background heartbeat. One that fails here fails again, and is dealt with, after the batch.
        const beating = setInterval(() => heartbeat().catch(() => {}), HEARTBEAT_MS);
        await tasks
          .get(batch.partition)
          ?.consume(batch)
          .finally(() => clearInterval(beating));
        station.metrics.lag.set({ partition: batch.partition }, Number(batch.offsetLag()));
      },
    });
    await Promise.race([failed, stop.aborted || once(stop, "abort")]);
  } finally {
    timers.forEach(clearInterval);
    await consumer.disconnect();
  }
  await forAll((task) => task.commit().then(() => task.close()))();
}
