import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { describe, expect, inject, it } from "vitest";
import { eventually, metricValue, startService } from "../support/cli.mjs";
import { createTopic, follow, kafkaClient, uniqueName } from "../support/kafka.mjs";
import { useScratch } from "../support/scratch.js";
import { available, onPath } from "../support/system.mjs";

const brokers = inject("brokers");
const scratch = useScratch();
const peakMegabytes = ({ child }) =>
  Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))?.[1]) / 1024;

describe.runIf(brokers && available(process.platform === "linux" && onPath("kcat"), "Linux and kcat"))(
  "batches that expand",
  () => {
    it("are read in bounded memory, and one over the cap is a dead letter", async ({ onTestFinished }) => {
      const kafka = kafkaClient(brokers);
      const topic = await createTopic(kafka, uniqueName("expands"), 4);
      // Of 900,000 bytes each, 70 records are under 64 MiB and 76 are over.
      const [under, over] = [70, 76].map((count) => ({
        count,
        file: scratch.write(`${count}.jsonl`, `{"error":0.5}${" ".repeat(900_000)}\n`.repeat(count)),
      }));
      const send = (partition, codec, { count, file }) => {
        const settings = [
          "message.max.bytes=100000000",
          "batch.size=100000000",
          "linger.ms=20000",
          `batch.num.messages=${count}`,
        ];
        const where = ["-b", brokers.join(), "-t", topic, "-p", String(partition), "-k", `v${partition}`];
        return promisify(execFile)("kcat", [
          "-P",
          ...where,
          "-z",
          codec,
          ...settings.flatMap((each) => ["-X", each]),
          "-l",
          file,
        ]);
      };
      await send(0, "zstd", over);
      await Promise.all(
        ["zstd", "zstd", "lz4", "gzip"].map(async (codec, partition) => {
          for (let i = 0; i < 3; i++) await send(partition, i === 0 ? codec : "zstd", under);
        }),
      );

      const service = await startService(["run", "--brokers", brokers.join(), "--topic", topic]);
      onTestFinished(() => service.stop("SIGKILL"));
      await eventually(
        async () => metricValue(await service.metrics(), "tailbound_samples_total"),
        12 * 70,
        () => service.stderr,
      );
      const letters = await follow(kafka, `${topic}.dead-letters`);
      onTestFinished(letters.stop);
      await eventually(
        () => letters.records.map(({ value }) => String(value).split(" expands")[0]),
        ["the batch of 76 records at offsets 0 to 75"],
      );
      expect(peakMegabytes(service)).toBeLessThan(700);
    });
  },
);
