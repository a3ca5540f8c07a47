import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { describe, expect, inject, it } from "vitest";
import { eventually, MAIN, metricValue, startService } from "../support/cli.mjs";
import { drive, rayleigh, START } from "../support/fleet.js";
import { createTopic, follow, kafkaClient, openProducer, produce, uniqueName, withAdmin } from "../support/kafka.mjs";
import { until } from "../support/system.mjs";

const brokers = inject("brokers");

describe.skipIf(!brokers).concurrent("on a real broker", () => {
  const kafka = brokers && kafkaClient(brokers);
  const send = (topic, messages, partition = 0) =>
    produce(
      kafka,
      topic,
      messages.map((message) => ({ partition, value: JSON.stringify(message) })),
    );

  async function serve({ onTestFinished }, topic, ...more) {
    const flags =
      "--checkpoint-interval 200ms --pool-interval 500ms --session-timeout 20s --period 10min --limit 2".split(" ");
    const service = await startService(["run", "--brokers", brokers.join(), "--topic", topic, ...flags, ...more]);
    onTestFinished(() => service.stop("SIGKILL"));
    const seen = async () =>
      Object.fromEntries(
        (await service.streams()).map(({ vehicle, samples, largest }) => [vehicle ?? "fleet", [samples, largest > 1]]),
      );
    return Object.assign(service, {
      shows: (expected) => eventually(seen, expected, () => service.stderr),
      metric: async (name) => metricValue(await service.metrics(), `tailbound_${name}`),
    });
  }

  it.for(["stopped", "frozen"])(
    "a topic that is made again, and outgrows the old one while the service is %s, is read from its start",
    async (how, context) => {
      const topic = await createTopic(kafka, uniqueName("anew"), 1);
      let service = await serve(context, topic);
      await send(topic, drive(rayleigh(300, 1)));
      await service.shows({ v: [300, false] });
      if (how === "stopped") await service.stop();
      else {
        const committed = () =>
          withAdmin(kafka, (admin) => admin.fetchOffsets({ groupId: `tailbound.${topic}`, topics: [topic] }));
        await until("a commit", async () => (await committed())[0].partitions[0].offset === "300");
        service.child.kill("SIGSTOP");
      }
      await withAdmin(kafka, (admin) => admin.deleteTopics({ topics: [topic] }));
      await until("the new topic", () => createTopic(kafka, topic, 1));
      await send(topic, drive(rayleigh(500, 2).with(7, 5), { start: START + 60_000 }));
      if (how === "stopped") service = await serve(context, topic);
      else service.child.kill("SIGCONT");
      await service.shows({ v: [800, true] });
      expect([await service.metric("replaced_logs_total"), service.stderr]).toEqual([
        1,
        expect.stringContaining("deleted and made again"),
      ]);
    },
  );

  it("forget drops a vehicle, from the fleet too, once, whatever its partition", async (context) => {
    const topic = await createTopic(kafka, uniqueName("forget"), 3);
    const service = await serve(context, topic);
    for (const [i, vehicle] of ["a", "b", "bogus"].entries())
      await send(topic, [drive(rayleigh(200, i).with(9, vehicle === "bogus" ? 9999 : 0), { vehicle })], i);
    await service.shows({ a: [200, false], b: [200, false], bogus: [200, true], fleet: [600, true] });
    await promisify(execFile)(process.execPath, [
      MAIN,
      "forget",
      "bogus",
      "--brokers",
      brokers.join(),
      "--topic",
      topic,
    ]);
    await send(topic, [drive(rayleigh(50, 7), { vehicle: "bogus", start: START + 60_000 })], 2);
    await service.shows({ a: [200, false], b: [200, false], bogus: [50, false], fleet: [450, false] });
    expect([await service.metric("forgotten_vehicles_total"), await service.metric("dead_letters_total")]).toEqual([
      1, 0,
    ]);
    expect(service.stderr.match(/forgot a vehicle/g)).toHaveLength(1);
  });

  it("a vehicle that is spread over two instances is within on neither", async (context) => {
    const topic = await createTopic(kafka, uniqueName("split"), 2);
    const services = await Promise.all([serve(context, topic), serve(context, topic)]);
    await until("a partition each", () =>
      services.every(({ stderr }) => /"partitions":\[\d\],"msg":"joined/.test(stderr)),
    );
    const messages = drive(rayleigh(6000, 1));
    for (const partition of [0, 1])
      await send(topic, [messages.slice(3000 * partition, 3000 * (partition + 1))], partition);
    const standing = async (service) =>
      (await service.streams())
        .filter(({ vehicle }) => vehicle)
        .map(({ reasons, levels }) => [reasons[0]?.code, levels[0].verdict]);
    await eventually(
      () => Promise.all(services.map(standing)),
      services.map(() => [["split-vehicle", "unknown"]]),
    );
    for (const service of services) expect(await service.metric("split_vehicle_results_total")).toBeGreaterThan(0);
  });

  it.for(["running", "stopped"])(
    "a vehicle over its limit is never within on a partition that is added while the service is %s",
    async (how, context) => {
      const topic = await createTopic(kafka, uniqueName("moved"), 1);
      let service = await serve(context, topic);
      const messages = drive(rayleigh(60_000, 1).fill(9, 100, 110));
      await send(topic, [messages.slice(0, 3000)]);
      const alerts = await follow(kafka, `${topic}.alerts`);
      context.onTestFinished(alerts.stop);
      const verdicts = () => alerts.events().flatMap(({ vehicle, verdict }) => (vehicle ? verdict : []));
      await until("the alert", () => verdicts().includes("exceeded"));
      if (how === "stopped") await service.stop();
      await withAdmin(kafka, (admin) => admin.createPartitions({ topicPartitions: [{ topic, count: 2 }] }));
      const bounds = await follow(kafka, `${topic}.bounds`);
      context.onTestFinished(bounds.stop);
      const backlog = Array.from({ length: 19 }, (_, i) => messages.slice(3000 * (i + 1), 3000 * (i + 2)));
      for (const part of backlog) await until("the new partition", () => send(topic, [part], 1).then(() => true));
      if (how === "stopped") service = await serve(context, topic);
      const moved = await service.until(
        "the backlog",
        () => bounds.events().find(({ samples, vehicle }) => vehicle && samples === 57_000),
        { seconds: 120 },
      );
      expect(moved).toMatchObject({ reasons: [{ code: "split-vehicle" }], levels: [{ verdict: "unknown" }] });
      // On its own, the new partition's part would have been within.
      expect(moved.levels[0].upper).toBeLessThan(1);
      expect(new Set(verdicts())).toEqual(new Set(["exceeded"]));
    },
  );

  it("a vehicle over its limit is never within on another partition, however long it was silent", async (context) => {
    const topic = await createTopic(kafka, uniqueName("silent"), 2);
    const service = await serve(context, topic, "--retire-after", "8s");
    const bounds = await follow(kafka, `${topic}.bounds`);
    context.onTestFinished(bounds.stop);
    const messages = drive(rayleigh(12_000, 1).fill(9, 100, 110));
    await send(topic, [messages.slice(0, 3000), drive(rayleigh(100, 2), { vehicle: "sound" })]);
    await service.until("the sound vehicle to retire", () => service.stderr.includes('"vehicle":"sound"'));
    await send(topic, [messages.slice(3000, 7500), messages.slice(7500)], 1);
    const moved = await service.until("its new driving", () =>
      bounds.events().find(({ samples, vehicle }) => vehicle && samples === 9000),
    );
    expect(moved).toMatchObject({ reasons: [{ code: "split-vehicle" }], levels: [{ verdict: "unknown" }] });
    expect(await service.metric("retired_vehicles_total")).toBe(1);
  });

  it("an aborted transaction at the end of the log is no lag, and no loss once it is deleted", async (context) => {
    const topic = await createTopic(kafka, uniqueName("aborted"), 1);
    const service = await serve(context, topic);
    await send(topic, drive(rayleigh(100, 1)));
    await service.shows({ v: [100, false] });
    const producer = await openProducer(kafka, { transactionalId: topic });
    const transaction = await producer.transaction();
    await transaction.send({ topic, messages: Array(40).fill({ value: '{"vehicle":"v","error":9}' }) });
    await transaction.abort();
    await producer.disconnect();
    const committed = () =>
      withAdmin(kafka, (admin) => admin.fetchOffsets({ groupId: `tailbound.${topic}`, topics: [topic] }));
    await eventually(async () => (await committed())[0].partitions[0].offset, "141");
    await eventually(() => service.metric("consumer_lag_messages"), 0);
    await withAdmin(kafka, (admin) =>
      admin
        .fetchTopicOffsets(topic)
        .then(() => admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: "141" }] })),
    );
    await send(topic, drive(rayleigh(10, 2), { start: START + 9000 }));
    await service.shows({ v: [110, false] });
    expect(await service.metric("lost_offsets_total")).toBe(0);
  });
});
