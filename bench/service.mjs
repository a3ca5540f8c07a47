import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { jsonLines, metricValue, startService } from "../test/support/cli.mjs";
import { hasJvmBroker, startJvmBroker } from "../test/support/jvm-broker.mjs";
import { createTopic, kafkaClient, openProducer, uniqueName, withAdmin } from "../test/support/kafka.mjs";
import { ROOT, until } from "../test/support/system.mjs";
import { median, report, round } from "./measure.mjs";
import { errorsOf } from "./operators.mjs";

/** Gives a row a broker, a topic, a producer and the service, and clears them away after it. */
const onKafka = (partitions, row) => async () => {
  if (!hasJvmBroker()) throw new Error("This row needs Java and Maven, to run a Kafka broker.");
  const broker = await startJvmBroker({ javaFlags: ["-Xmx1g"] });
  const kafka = kafkaClient(broker.brokers);
  const topic = await createTopic(kafka, uniqueName("bench"), partitions);
  const producer = await openProducer(kafka);
  const services = [];
  const errors = Array.from(errorsOf(2_000_000), (error) => error.toFixed(5));
  // The producer shares the cores, so it formats no large number twice.
  const times = Array.from({ length: 100_000 }, (_, step) => String(1.77e12 + 50 * step));
  const sampleOf = (vehicle, step) =>
    `{"vehicle":"v${vehicle}","time":${times[step]},"error":${errors[(vehicle * 397 + step) % errors.length]}}`;
  const send = async (messages) => {
    for (let i = 0; i < messages.length; i += 500) await producer.send({ topic, messages: messages.slice(i, i + 500) });
  };
  try {
    await row({
      brokers: broker.brokers.join(),
      topic,
      /** For each step, one sample of each vehicle in a message of its own. */
      sendSingly: (vehicles, step) =>
        send(
          Array.from({ length: vehicles }, (_, v) => ({
            partition: v % partitions,
            key: `v${v}`,
            value: sampleOf(v, step),
          })),
        ),
      /** One second of each vehicle in one message. */
      sendSecond: (vehicles, second) =>
        send(
          Array.from({ length: vehicles }, (_, v) => ({
            partition: v % partitions,
            key: `v${v}`,
            value: `[${Array.from({ length: 20 }, (_, i) => sampleOf(v, 20 * second + i))}]`,
          })),
        ),
      committed: async () => {
        const [{ partitions: found }] = await withAdmin(kafka, (admin) =>
          admin.fetchOffsets({ groupId: `tailbound.${topic}`, topics: [topic] }),
        );
        return found.reduce((total, { offset }) => total + Math.max(0, Number(offset)), 0);
      },
      async start(...flags) {
        const service = await startService([
          "run",
          "--brokers",
          broker.brokers.join(),
          "--topic",
          topic,
          "--limit",
          "5",
          ...flags,
        ]);
        services.push(service);
        await service.until("it to be ready", async () => (await service.get("/readyz")).ok, { seconds: 300 });
        return service;
      },
    });
  } finally {
    await Promise.all([producer.disconnect(), ...services.map((service) => service.stop("SIGKILL"))]);
    await broker.stop();
  }
};

async function vitals(service) {
  const started = performance.now();
  const text = await service.metrics();
  const scrapeMs = performance.now() - started;
  const head = text.slice(0, text.indexOf("# HELP tailbound_return_level"));
  const value = (name) => metricValue(head, `tailbound_${name}`);
  const lag =
    head.match(/(?<=^tailbound_consumer_lag_messages\S+ )\d+/gm)?.reduce((total, each) => total + Number(each), 0) ?? 0;
  return {
    at: started / 1000,
    scrapeMs,
    lag,
    samples: value("samples_total"),
    cpu: value("process_cpu_seconds_total"),
    megabytes: value("process_resident_memory_bytes") / 2 ** 20,
  };
}

export const kafka = onKafka(6, async ({ brokers, topic, sendSingly, start, committed }) => {
  const [vehicles, steps] = [1000, 4000];
  const total = vehicles * steps;
  for (let step = 0; step < steps; step++) await sendSingly(vehicles, step);
  const bare = () =>
    Number(execFileSync(process.execPath, [join(ROOT, "bench/bare-consumer.mjs"), brokers, topic, total]));
  const peer = Math.max(bare(), bare());
  await start();
  const reached = async (count) => ({
    count: await until("commits", async () => (await committed()) >= count && committed(), {
      seconds: 600,
      everyMs: 300,
    }),
    at: performance.now(),
  });
  const [warm, end] = [await reached(total / 10), await reached(total)];
  const ours = (1000 * (end.count - warm.count)) / (end.at - warm.at);
  report(
    "Kafka to checkpointed state, one sample a message",
    `${round(ours)} messages/s`,
    `Bare kafkajs: ${round(peer)}/s`,
    `${round((100 * ours) / peer)}% of its rate`,
  );
});

export const fleet = onKafka(12, async ({ sendSecond, start }) => {
  const [vehicles, seconds] = [5000, Number(process.env.BENCH_SECONDS ?? 600)];
  const service = await start();
  const [first, readings] = [await vitals(service), []];
  const refitted = new Map();
  let oldest = 0;
  for (let second = 0; second < seconds; second++) {
    await sleep(1000 * (first.at + second) - performance.now());
    await sendSecond(vehicles, second);
    if (second % 15 === 14) readings.push({ ...(await vitals(service)), sent: vehicles * 20 * (second + 1) });
    if (second % 60 !== 59 || second < 119) continue;
    for (const { vehicle, time } of await service.streams()) refitted.set(vehicle, Date.parse(time) / 1000 - 1.77e9);
    oldest = refitted.size <= vehicles ? Infinity : Math.max(oldest, second + 1 - Math.min(...refitted.values()));
  }
  const last = readings.at(-1);
  const behind = (part) => round(Math.max(...part.map(({ lag }) => lag)) / vehicles);
  const scrapes = readings.map(({ scrapeMs }) => scrapeMs);
  const joins = jsonLines(service.stderr).filter(({ msg }) => msg === "joined the group").length;
  report(
    `5,000 vehicles at 20 Hz for ${round(seconds / 60)} minutes`,
    `${round((last.cpu - first.cpu) / (last.at - first.at))} cores, ${round(last.megabytes)} MB`,
    `Real time: the producer took ${round(last.at - first.at)} s`,
    `Most lag ${behind(readings.slice(0, readings.length / 2))} s in the first half, ${behind(readings.slice(readings.length / 2))} s in the second; ${joins - 1} rebalances; ` +
      `oldest bound ${round(oldest)} s; scrapes ${round(median(scrapes))} ms, at most ${round(Math.max(...scrapes))}`,
  );
});

export const overload = onKafka(6, async ({ sendSecond, start }) => {
  // A refit every two seconds of driving brings the service's capacity down to where one producer can double it.
  const vehicles = 1000;
  const service = await start("--refit-every", "2s");
  let second = 0;
  for (; second < 60; second++) await sendSecond(vehicles, second);
  await sleep(5000);
  const [before] = [await vitals(service), await sleep(10_000)];
  const after = await vitals(service);
  const capacity = (after.samples - before.samples) / (after.at - before.at);
  const readings = [];
  for (const from = second; performance.now() / 1000 < after.at + 30; second++) {
    await sleep(1000 * (after.at + ((second - from) * vehicles * 20) / (2 * capacity)) - performance.now());
    await sendSecond(vehicles, second);
    readings.push(await vitals(service));
  }
  const sent = second * vehicles * 20;
  await service.until("every sample", async () => (await vitals(service)).samples >= sent, {
    seconds: 600,
    everyMs: 2000,
  });
  const [early, late] = [readings[0], readings.at(-1)];
  report(
    "Twice the load that it can take, for 30 s",
    `Lag from ${round(early.lag)} to ${round(late.lag)} messages`,
    "",
    `Memory from ${round(early.megabytes)} to ${round(late.megabytes)} MB; ${(await vitals(service)).samples} of ${sent} samples counted`,
  );
});

export const restore = onKafka(48, async ({ sendSecond, start, committed }) => {
  const [vehicles, seconds] = [10_000, 60];
  const first = await start();
  await sleep(8000);
  const [before] = [await vitals(first), await sleep(15_000)];
  const after = await vitals(first);
  report(
    "Idle, with 48 partitions",
    `${round((100 * (after.cpu - before.cpu)) / (after.at - before.at))}% of a core`,
    "",
    "",
  );
  for (let second = 0; second < seconds; second++) await sendSecond(vehicles, second);
  await until("commits", async () => (await committed()) === vehicles * seconds, { seconds: 600, everyMs: 1000 });
  await first.stop();
  const started = performance.now();
  const second = await start();
  const took = (performance.now() - started) / 1000;
  report(
    "Restoring 10,000 vehicles with a minute of driving each",
    `${round(took)} s from start to ready`,
    "",
    `${round((await vitals(second)).megabytes)} MB`,
  );
});
