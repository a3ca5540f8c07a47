import { join } from "node:path";
import { pathToFileURL } from "node:url";
// The producer shares the cores, so it takes the service's quicker checksum.
import { installPatches } from "../dist/kafka/patches/install.js";
import { jsonLines, metricValue, startService } from "../test/support/cli.mjs";
import { hasJvmBroker, startJvmBroker } from "../test/support/jvm-broker.mjs";
import { createTopic, kafkaClient, openProducer, uniqueName, withAdmin } from "../test/support/kafka.mjs";
import { ROOT } from "../test/support/system.mjs";
import { errorsOf } from "./operators.mjs";

export const START_MS = 1.78e12;

/** Makes a vehicle's message for a second by writing new digits over its last, which is all that the cores can spare. */
function secondWriter() {
  const errors = errorsOf(2_000_000);
  const digits = Buffer.from(Array.from(errors, (error) => error.toFixed(5)).join(""));
  const [ERROR_DIGITS, TIME_DIGITS] = ["0.04200".length, String(START_MS).length];
  const values = [];
  return (vehicles, second) => {
    const times = Buffer.from(Array.from({ length: 20 }, (_, i) => START_MS + 1000 * second + 50 * i).join(""));
    return Array.from({ length: vehicles }, (_, v) => {
      values[v] ??= Buffer.from(`[${Array(20).fill(`{"vehicle":"v${v}","time":${START_MS},"error":0.04200}`)}]`);
      const value = values[v];
      const width = (value.length - 1) / 20;
      for (let i = 0; i < 20; i++) {
        const errorAt = (i + 1) * width - 1 - ERROR_DIGITS;
        const timeAt = errorAt - ',"error":'.length - TIME_DIGITS;
        const from = ((v * 397 + 20 * second + i) % errors.length) * ERROR_DIGITS;
        for (let j = 0; j < ERROR_DIGITS; j++) value[errorAt + j] = digits[from + j];
        for (let j = 0; j < TIME_DIGITS; j++) value[timeAt + j] = times[i * TIME_DIGITS + j];
      }
      return value;
    });
  };
}

/** Gives a row a broker, a topic, a producer and the service, and clears them away after it. */
export const onKafka = (partitions, row) => async () => {
  if (!hasJvmBroker()) throw new Error("This row needs Java and Maven, to run a Kafka broker.");
  installPatches();
  const broker = await startJvmBroker({
    javaFlags: ["-Xmx1g", "-XX:+UseSerialGC"],
    properties: { "log.retention.check.interval.ms": 10_000, "log.segment.delete.delay.ms": 0 },
  });
  const kafka = kafkaClient(broker.brokers);
  const retention = { "retention.bytes": 400e6, "segment.bytes": 100e6 };
  const topic = await createTopic(kafka, uniqueName("bench"), partitions, retention);
  const producer = await openProducer(kafka);
  const [services, valuesOf] = [[], secondWriter()];
  const send = async (values) => {
    const messages = values.map((value, v) => ({ partition: v % partitions, key: `v${v}`, value }));
    for (let i = 0; i < messages.length; i += 2000)
      await producer.send({ topic, messages: messages.slice(i, i + 2000) });
    return values.reduce((bytes, { length }) => bytes + length, 0);
  };
  try {
    await row({
      brokers: broker.brokers.join(),
      topic,
      partitions,
      producer,
      /** One second of each vehicle in one message. It gives the bytes. */
      sendSecond: (vehicles, second) => send(valuesOf(vehicles, second)),
      /** The same with each sample in a message of its own, the vehicles taking turns. */
      async sendSingly(vehicles, second) {
        const values = valuesOf(vehicles, second);
        const sampleOf = (value, i) =>
          value.subarray(1 + (i * (value.length - 1)) / 20, ((i + 1) * (value.length - 1)) / 20);
        for (let i = 0; i < 20; i++) await send(values.map((value) => sampleOf(value, i)));
      },
      committed: async () => {
        const [{ partitions: found }] = await withAdmin(kafka, (admin) =>
          admin.fetchOffsets({ groupId: `tailbound.${topic}`, topics: [topic] }),
        );
        return found.reduce((total, { offset }) => total + Math.max(0, Number(offset)), 0);
      },
      async start(...flags) {
        const preload = `--import ${pathToFileURL(join(ROOT, "bench/pauses.mjs"))}`;
        const service = await startService(
          ["run", "--brokers", broker.brokers.join(), "--topic", topic, "--limit", "5", ...flags],
          { env: { NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ""} ${preload}` } },
        );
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

const logOf = ({ stderr }) => jsonLines(stderr.slice(0, stderr.lastIndexOf("\n")));

export const rebalances = (service) => logOf(service).filter(({ msg }) => msg === "joined the group").length - 1;

/** For each second so far, the longest pause of the main thread in milliseconds. */
export const pauses = (service) => logOf(service).flatMap(({ pauseMs }) => pauseMs ?? []);

export async function vitals(service) {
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
    checkpointBytes: value("checkpoint_bytes_total"),
    cpu: value("process_cpu_seconds_total"),
    megabytes: value("process_resident_memory_bytes") / 2 ** 20,
  };
}
