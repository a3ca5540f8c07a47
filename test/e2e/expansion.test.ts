import { readFileSync } from "node:fs";
import kafkajs from "kafkajs";
import { describe, expect, inject, it } from "vitest";
import { eventually, metricValue, startService } from "../support/cli.mjs";
import { createTopic, follow, kafkaClient, openProducer, uniqueName } from "../support/kafka.mjs";

const brokers = inject("brokers");
const compression = kafkajs.CompressionTypes.GZIP;
const padded = (key, error, count) => Array(count).fill({ key, value: `{"error":${error}}${" ".repeat(900_000)}` });
const peakMegabytes = ({ child }) => /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))[1] / 1024;

describe.runIf(brokers && process.platform === "linux")("batches that expand", () => {
  it("are read in bounded memory, and one over the cap is a dead letter unless it was aborted", async ({
    onTestFinished,
  }) => {
    const kafka = kafkaClient(brokers);
    // The broker packs each batch again, and zstd makes these over 5,000 times smaller.
    const topic = await createTopic(kafka, uniqueName("expands"), 4, { "compression.type": "zstd" });
    const producer = await openProducer(kafka, { transactionalId: topic });
    const send = (to, partition, messages) =>
      to.send({ topic, compression, messages: messages.map((each) => ({ ...each, partition })) });
    const aborted = await producer.transaction();
    await send(aborted, 0, padded("v0", 9, 76));
    await aborted.abort();
    const kept = await producer.transaction();
    await send(kept, 0, padded("v0", 7, 76));
    for (let i = 0; i < 16; i++) await send(kept, i % 4, padded(`v${i % 4}`, 0.5, i < 4 ? 70 : 40));
    await kept.commit();
    await producer.disconnect();

    const service = await startService(["run", "--brokers", brokers.join(), "--topic", topic]);
    onTestFinished(() => service.stop("SIGKILL"));
    const seen = async () =>
      (await service.streams())
        .filter(({ vehicle }) => vehicle)
        .map(({ vehicle, largest }) => [vehicle, largest])
        .sort();
    await eventually(
      async () => metricValue(await service.metrics(), "tailbound_samples_total"),
      4 * 70 + 12 * 40,
      () => service.stderr,
    );
    await eventually(
      seen,
      [0, 1, 2, 3].map((i) => [`v${i}`, 0.5]),
    );
    const letters = await follow(kafka, `${topic}.dead-letters`);
    onTestFinished(letters.stop);
    // The aborted batch and its marker take offsets 0 to 76.
    await eventually(
      () => letters.records.map(({ value }) => String(value).split(" expands")[0]),
      ["the batch of 76 records at offsets 77 to 152"],
    );
    console.log("PEAK", peakMegabytes(service));
    expect(peakMegabytes(service)).toBeLessThan(700);
  });
});
