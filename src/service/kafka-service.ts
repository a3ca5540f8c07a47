import { setTimeout as sleep } from "node:timers/promises";
import { decodeOptionsOf, modelSettingsOf } from "../config/model.js";
import { connectionOf, registryOf } from "../config/secrets.js";
import type { InputTopics } from "../config/topics.js";
import { FatalError } from "../errors.js";
import { RecordDecoder } from "../ingest/kafka-records.js";
import { connectAdmin, createKafka, rootCause } from "../kafka/client.js";
import { isDroppedLogin, isFatal, isOutage } from "../kafka/failures.js";
import { announcing, membersOf } from "../kafka/members.js";
import { TopicId } from "../kafka/patches/topic-id.js";
import { warnSparingly } from "../log.js";
import type { Instance } from "./instance.js";
import { Ownership } from "./ownership.js";
import type { TaskContext } from "./partition-task.js";
import { alertsOnTopic } from "./past-alerts.js";
import { PoolCollector } from "./pool-exchange.js";
import { PoseTopics } from "./pose-topics.js";
import { planTopics } from "./topic-plan.js";
import { warnOfEmptyInput, warnOfRetention } from "./topic-warnings.js";

const TICK_MS = 250;
const SURVEY_MS = 5000;
const STOP_WITHIN_MS = 15_000;
const DAY_MS = 86_400_000;
const RETRY_AFTER_MS = 1000;

export interface KafkaRun extends InputTopics {
  brokers: string[];
  stop: AbortSignal;
}

function reportAdded({ plan, log, counters }: TaskContext, added: number): void {
  if (added <= 0) return;
  counters.addedPartitions += added;
  log.warn(
    { added, partitions: plan.input.partitions },
    "the input has gained partitions: a vehicle whose key moves starts a new window there",
  );
}

/** Measures lag from the topic's own end, which a stalled consumer would not see move, and notices new partitions. */
async function survey(context: TaskContext, ownership: Ownership): Promise<void> {
  const { admin, config, plan, outputs } = context;
  const ends = await admin.fetchTopicOffsets(plan.input.name);
  for (const { partition, nextOffset, paired } of ownership.tasks) {
    const end = Number(ends.find((entry) => entry.partition === partition)?.high ?? 0);
    outputs.metrics.lag.set({ partition }, Math.max(0, end - nextOffset) + (paired?.truthLag ?? 0));
  }
  const { unread } = context.decoder;
  if (unread.length > 0)
    warnSparingly(
      context.log,
      { keys: unread.slice(0, 20) },
      "these keys are not read, so no verdict covers them",
      DAY_MS,
    );
  if (context.poseTopics?.areAlike === false) await context.poseTopics.checkKeys(plan.input.partitions);
  if (ends.every(({ high }) => Number(high) === 0)) await warnOfEmptyInput(context);
  if (ends.length <= plan.input.partitions) return;
  // Two topics gain their partitions one after the other.
  if (plan.truth && (await admin.fetchTopicOffsets(plan.truth.name)).length !== ends.length)
    return warnSparingly(
      context.log,
      { topics: [plan.input.name, plan.truth.name] },
      "the two topics have different numbers of partitions, so some poses do not meet",
    );
  context.plan = await planTopics(admin, { topic: plan.input.name, truthTopic: plan.truth?.name }, config);
  reportAdded(context, context.plan.input.partitions - plan.input.partitions);
}

function warnOfOutage({ log }: Instance, error: unknown): void {
  const { type, message } = rootCause(error);
  // The first group on a new cluster always meets this, and it passes within seconds.
  if (type === "GROUP_LOAD_IN_PROGRESS") log.info("waiting for the group's coordinator to load");
  else warnSparingly(log, { error: message }, "lost the brokers, and will try again");
}

/** Runs the service on Kafka until `stop` is signalled. */
export async function runOnKafka(instance: Instance, run: KafkaRun): Promise<void> {
  try {
    await consume(instance, run);
  } catch (error) {
    if (error === run.stop.reason) return;
    if (!(error as Error).name.startsWith("KafkaJS")) throw error;
    throw new FatalError(`Kafka refused: ${rootCause(error).message}`);
  }
}

async function consume(instance: Instance, { brokers, topic, truthTopic, stop }: KafkaRun): Promise<void> {
  const { config, log, counters } = instance;
  const kafka = createKafka(connectionOf(config, brokers), log);
  const decoder = new RecordDecoder(
    { ...decodeOptionsOf(config), side: truthTopic === undefined ? undefined : "estimate" },
    counters,
    registryOf(config),
  );
  /** A step of the start. Brokers that were never reached may be a wrong address, so that alone is not waited out. */
  const withRetry = async <T>(step: () => Promise<T>): Promise<T> => {
    for (; ; await sleep(RETRY_AFTER_MS)) {
      stop.throwIfAborted();
      try {
        return await step();
      } catch (error) {
        if (!isDroppedLogin(error) && (isFatal(error) || !isOutage(error))) throw error;
        warnOfOutage(instance, error);
      }
    }
  };
  const admin = await withRetry(() => connectAdmin(kafka, brokers));
  const plan = await withRetry(() => planTopics(admin, { topic, truthTopic }, config));
  const collector = new PoolCollector(
    kafka,
    plan.pools.name,
    modelSettingsOf(config),
    1000 * config.poolInterval,
    instance,
  );
  const topicId = new TopicId(kafka, topic);
  const poseTopics = truthTopic === undefined ? undefined : new PoseTopics(kafka, truthTopic, topic);
  if (poseTopics) await withRetry(() => poseTopics.checkKeys(plan.input.partitions));
  const context: TaskContext = { ...instance, kafka, admin, decoder, collector, topicId, poseTopics, plan };
  reportAdded(context, context.plan.added);
  if (plan.created) await withRetry(() => warnOfEmptyInput(context));
  await warnOfRetention(context);
  alertsOnTopic(kafka, plan.alerts)
    .then((alerts) => instance.outputs.recall(alerts))
    .catch((error) =>
      log.warn(
        { topic: plan.alerts.name, error: rootCause(error).message },
        "the page lacks earlier alerts, as their topic cannot be read",
      ),
    );

  const announced = await instance.outputs.joinGroup(plan.group, brokers[0], () => membersOf(admin, plan.group, topic));
  const consumer = kafka.consumer({
    groupId: context.plan.group,
    partitionAssigners: [announcing(announced)],
    sessionTimeout: config.sessionTimeout * 1000,
    heartbeatInterval: Math.min(3000, config.sessionTimeout * 200),
    maxWaitTimeInMs: 500,
    metadataMaxAge: 15_000,
    allowAutoTopicCreation: false,
    // Only a consumer that starts again looks for a new coordinator.
    retry: { retries: 6 },
  });
  let failure: unknown;
  const fail = (error: unknown): void => {
    failure ??= error;
  };
  const ownership = new Ownership(consumer, context, fail);
  instance.outputs.isReady = () => ownership.isReady;
  instance.outputs.holdings = () => ownership.holdings;
  const read = (): void => {
    if (stop.aborted || failure !== undefined) return;
    consumer
      .run({ autoCommit: false, eachBatchAutoResolve: false, eachBatch: (payload) => ownership.handle(payload) })
      .catch(fail);
  };
  consumer.on(consumer.events.CRASH, ({ payload: { error, restart } }) => {
    if (isFatal(error) || !(restart || isOutage(error))) return fail(error);
    warnOfOutage(instance, error);
    // kafkajs gives up on some failures that pass, such as a group with no coordinator.
    if (!restart) setTimeout(read, RETRY_AFTER_MS);
  });
  await withRetry(() => consumer.subscribe({ topic, fromBeginning: true }));
  read();

  /** Gives a function that starts some work if it is due and not running. The work may fail while the brokers are away. */
  const every = (milliseconds: number, what: string, work: () => Promise<void>): (() => void) => {
    let dueAt = 0;
    return () => {
      if (Date.now() < dueAt) return;
      dueAt = Infinity;
      void work()
        .catch((error) =>
          isFatal(error) ? fail(error) : log.debug({ error: rootCause(error).message }, `no answer on ${what}`),
        )
        .finally(() => {
          dueAt = Date.now() + milliseconds;
        });
    };
  };
  const chores = [
    () => ownership.tick(),
    every(SURVEY_MS, "offsets", () => survey(context, ownership)),
    every(100 * config.poolInterval, "pools", () => collector.collect(context.plan.pools.partitions)),
  ];
  for (; !stop.aborted && failure === undefined; await sleep(TICK_MS)) for (const chore of chores) chore();

  // Whatever is not committed in time is simply read again by the next owner.
  const leave = ownership
    .stop(failure === undefined)
    .then(() =>
      Promise.allSettled([
        consumer.disconnect(),
        admin.disconnect(),
        collector.close(),
        topicId.close(),
        poseTopics?.close(),
      ]),
    );
  await Promise.race([leave, sleep(STOP_WITHIN_MS)]);
  if (failure !== undefined) throw failure;
}
