import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { describe, expect, inject, it } from "vitest";
import { metricValue, serve, tailbound } from "../support/cli.mjs";
import { drive, rayleigh, START } from "../support/fleet.js";
import { createTopic, follow, kafkaClient, openProducer, produce, uniqueName, withAdmin } from "../support/kafka.mjs";
import { available, onPath, until } from "../support/system.mjs";

const brokers = inject("brokers");

describe.skipIf(!brokers).concurrent("on a real broker", () => {
  const kafka = brokers && kafkaClient(brokers);
  const argsFor = (topic, ...rest) => [
    "run",
    "--brokers",
    brokers.join(),
    "--topic",
    topic,
    "--checkpoint-interval",
    "200ms",
    ...rest,
  ];
  const send = (topic, messages, partition = 0) =>
    produce(
      kafka,
      topic,
      messages.map((message) => ({ partition, value: JSON.stringify(message) })),
    );
  const sendByKcat = (topic, input, settings) => {
    const flags = Object.entries(settings).flatMap((entry) => ["-X", entry.join("=")]);
    execFileSync("kcat", ["-P", "-b", brokers.join(), "-t", topic, ...flags], { input });
  };
  const offsets = (topic) => withAdmin(kafka, (admin) => admin.fetchTopicOffsets(topic));
  const truncate = (topic, offset) =>
    withAdmin(kafka, (admin) =>
      admin
        .fetchTopicOffsets(topic)
        .then(() => admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset }] })),
    );

  /** Feeds a service until its state topic has had several snapshots, and stops it. */
  async function gather(context, topic) {
    const service = await serve(context, argsFor(topic));
    for (let round = 0; round < 8; round++) {
      const arrays = Array.from({ length: 12 }, (_, i) =>
        drive(rayleigh(1000, 12 * round + i), { vehicle: `v${i}`, start: START + 50_000 * round }),
      );
      await send(topic, arrays);
      await service.until(
        "the round",
        async () => metricValue(await service.metrics(), "tailbound_samples_total") > 12_000 * round + 9000,
      );
      const { high } = (await offsets(`tailbound.${topic}.state`))[0];
      await until("a commit", async () => (await offsets(`tailbound.${topic}.state`))[0].high !== high);
    }
    const before = await service.has("v3", 8000);
    expect(await service.stop()).toBe(0);
    return before;
  }

  async function expectRestored(context, topic, before) {
    const service = await serve(context, argsFor(topic));
    expect(await service.has("v3", 8000)).toEqual(before);
    await send(topic, [drive([0.1], { vehicle: "v3", start: START + 400_000 })]);
    await service.has("v3", 8001);
    await service.stop();
  }

  it("restores after the state topic was truncated, and refuses to go on once it is emptied", async (context) => {
    const topic = await createTopic(kafka, uniqueName("truncated"), 1);
    const before = await gather(context, topic);
    expect(Number((await offsets(`tailbound.${topic}.state`))[0].low)).toBeGreaterThan(4);
    await expectRestored(context, topic, before);
    await truncate(`tailbound.${topic}.state`, "-1");
    const service = await serve(context, argsFor(topic));
    await once(service.child, "exit");
    expect([service.child.exitCode, service.stderr]).toEqual([
      1,
      expect.stringMatching(/damaged: .* there is no state/),
    ]);
  });

  it("restores after the state topic was compacted", async (context) => {
    const topic = await createTopic(kafka, uniqueName("compacted"), 1);
    // With compaction alone the broker refuses truncation, and these settings make it clean at once.
    const eager = {
      "cleanup.policy": "compact",
      "segment.ms": 100,
      "min.cleanable.dirty.ratio": 0.001,
      "delete.retention.ms": 100,
    };
    const state = await createTopic(kafka, `tailbound.${topic}.state`, 1, eager);
    const before = await gather(context, topic);
    const holes = async () => {
      const reader = await follow(kafka, state);
      await until("a record", () => reader.records.length > 0).finally(reader.stop);
      return Number(reader.records.find(({ key }) => `${key}` === "0/0").offset) > 4;
    };
    await until("the first snapshot to be compacted away", holes, { everyMs: 1000 });
    await expectRestored(context, topic, before);
  });

  it("reports offsets lost to retention, and added partitions", async (context) => {
    const topic = await createTopic(kafka, uniqueName("changing"), 1);
    const messages = drive(rayleigh(60, 1));
    await send(topic, messages.slice(0, 10));
    const first = await serve(context, argsFor(topic));
    await first.has("v", 10);
    await first.stop();
    await send(topic, messages.slice(10));
    await truncate(topic, "35");
    const service = await serve(context, argsFor(topic));
    await service.has("v", 35);
    expect(metricValue(await service.metrics(), "tailbound_lost_offsets_total")).toBe(25);

    await withAdmin(kafka, (admin) => admin.createPartitions({ topicPartitions: [{ topic, count: 2 }] }));
    await until("the new partition", async () => (await offsets(topic)).length === 2);
    await send(topic, drive(rayleigh(5, 1), { vehicle: "late" }), 1);
    await service.has("late", 5);
    expect(metricValue(await service.metrics(), "tailbound_added_partitions_total")).toBe(1);
  });

  it("retires a silent vehicle", async (context) => {
    const topic = await createTopic(kafka, uniqueName("retiring"), 1);
    await send(topic, [drive(rayleigh(10, 1))]);
    const service = await serve(context, argsFor(topic, "--retire-after", "8s"));
    await service.has("v", 10);
    await service.until("it to go", async () => (await service.streams()).length === 0);
    expect(metricValue(await service.metrics(), "tailbound_retired_vehicles_total")).toBe(1);
  });

  it.runIf(available(onPath("kcat"), "kcat"))("reads every codec from kcat", async (context) => {
    const topic = await createTopic(kafka, uniqueName("codecs"), 1);
    const codecs = ["gzip", "snappy", "lz4", "zstd"];
    for (const codec of codecs) {
      const input = drive(rayleigh(3000, 1), { vehicle: codec })
        .map((message) => JSON.stringify(message))
        .join("\n");
      sendByKcat(topic, input, { "compression.codec": codec, "linger.ms": 200 });
    }
    const service = await serve(context, argsFor(topic));
    for (const codec of codecs) expect((await service.has(codec, 3000)).largest).toBe(Math.max(...rayleigh(3000, 1)));
  });

  it.runIf(available(onPath("kcat"), "kcat"))("reads one batch of 200,000 records", async (context) => {
    const topic = await createTopic(kafka, uniqueName("long-batch"), 1);
    sendByKcat(topic, '{"vehicle":"v","error":0.1}\n'.repeat(200_000), {
      "compression.codec": "gzip",
      "linger.ms": 10_000,
      "batch.num.messages": 200_000,
      "queue.buffering.max.messages": 200_000,
      "batch.size": 2e7,
      "message.max.bytes": 2e7,
    });
    await (await serve(context, argsFor(topic, "--rate", "1000"))).has("v", 200_000);
  });

  it("takes no sample from aborted transactions that overlap", async (context) => {
    const topic = await createTopic(kafka, uniqueName("aborted"), 1);
    const begin = async (error) => {
      const producer = await openProducer(kafka, { transactionalId: uniqueName("upstream") });
      context.onTestFinished(() => producer.disconnect());
      const transaction = await producer.transaction();
      await transaction.send({ topic, messages: [{ value: JSON.stringify({ vehicle: "v", error }) }] });
      return transaction;
    };
    const [first, kept, last] = [await begin(7), await begin(0.2), await begin(9)];
    // The broker lists aborted transactions by their ends, which here is not the order of their starts.
    await last.abort();
    await kept.commit();
    await first.abort();
    await send(topic, [{ vehicle: "end", error: 0.1 }]);
    const service = await serve(context, argsFor(topic));
    await service.has("end", 1);
    expect((await service.streams()).find(({ vehicle }) => vehicle === "v")).toMatchObject({
      samples: 1,
      largest: 0.2,
    });
  });
});

it("a run on Kafka needs its topic", () => {
  expect(tailbound(["run", "--brokers", "127.0.0.1:1"]).stderr).toMatch("needs --brokers and --topic");
});
