import { execFileSync } from "node:child_process";
import { describe, expect, inject, it } from "vitest";
import { analyze, metricValue, startService, tailbound } from "../support/cli.mjs";
import { hasShared, readTable, sharedPath } from "../support/data.mjs";
import { START } from "../support/fleet.js";
import { createTopic, follow, kafkaClient, produce, uniqueName } from "../support/kafka.mjs";
import { useScratch } from "../support/scratch.js";
import { available, onPath } from "../support/system.mjs";

const brokers = inject("brokers");
const scratch = useScratch();

describe.skipIf(!brokers)("on a real broker", () => {
  const kafka = brokers && kafkaClient(brokers);
  const BROKEN = ["{not json", '{"error":"large"}', "\u00ff\u0001"];
  const producers = {
    kafkajs: (topic, lines) =>
      produce(
        kafka,
        topic,
        lines.map((value) => ({ key: "valeo", value })),
      ),
    kcat: (topic, lines) =>
      execFileSync("kcat", ["-P", "-b", brokers.join(), "-t", topic, "-k", "valeo"], { input: lines.join("\n") }),
  };

  for (const [name, send] of Object.entries(producers)) {
    const runs = hasShared && (name !== "kcat" || available(onPath("kcat"), "kcat"));
    it.runIf(runs)(
      `the Valeo drive from ${name} gives analyze's bounds, an alert, the metric and dead letters`,
      async ({ onTestFinished }) => {
        const file = sharedPath("drives/valeo_drive1.csv");
        const flags = ["--method", "envelope", "--period", "100h", "--limit", "1.4"];
        const lines = readTable(file).map((row) =>
          JSON.stringify({ time: START + 1000 * row.time_s, error: Number(row.error_m) }),
        );
        for (const [i, broken] of BROKEN.entries()) lines.splice(5000 * (i + 1), 0, broken);
        const topic = await createTopic(kafka, uniqueName("valeo"), 3);
        await send(topic, lines);

        const service = await startService(["run", "--brokers", brokers.join(), "--topic", topic, ...flags]);
        const readers = await Promise.all(
          ["bounds", "alerts", "dead-letters"].map((kind) => follow(kafka, `${topic}.${kind}`)),
        );
        onTestFinished(() => Promise.all([service.stop("SIGKILL"), ...readers.map((reader) => reader.stop())]));
        const [bounds, alerts, deadLetters] = readers;
        const bound = await service.until("the last bound", () =>
          bounds.events().find(({ samples }) => samples === 22_847),
        );

        const [expected] = analyze([file, ...flags]);
        expect(bound.model).toEqual(expected.model);
        expect(bound.levels).toEqual(expected.levels.map(({ longestPeriodWithin: _, ...level }) => level));
        expect(bound).toMatchObject((await service.streams())[0]);
        await service.until("the alert", () =>
          alerts.events().some(({ verdict, vehicle }) => verdict === "exceeded" && vehicle === "valeo"),
        );
        const metrics = await service.metrics();
        const labels = { vehicle: "valeo", context: "", axis: "horizontal", period: "100h" };
        expect(metricValue(metrics, "tailbound_return_level_upper_meters", labels)).toBe(expected.levels[0].upper);
        expect(metricValue(metrics, "tailbound_dead_letters_total")).toBe(3);
        await service.until("the dead letters", () => deadLetters.records.length >= 3);
        expect(
          deadLetters.records.map(({ value, headers }) => [
            `${value}`,
            `${headers.topic}`,
            `${headers.offset}`,
            `${headers.code}`,
          ]),
        ).toEqual([
          [BROKEN[0], topic, "5000", "bad-json"],
          [BROKEN[1], topic, "10000", "bad-value"],
          [BROKEN[2], topic, "15000", "bad-json"],
        ]);
        expect(await service.stop()).toBe(0);
      },
    );
  }

  it("simulate and replay write to a topic that the service reads", async ({ onTestFinished }) => {
    const target = ["--brokers", brokers.join(), "--topic", uniqueName("fleet")];
    const file = scratch.write(
      "recorded.csv",
      `time_s,error\n${Array.from({ length: 450 }, (_, i) => `${i / 10},${i % 7}\n`).join("")}`,
    );
    expect(tailbound(["simulate", "--vehicles", "2", "--duration", "30s", ...target]).status).toBe(0);
    expect(tailbound(["replay", file, ...target]).status).toBe(0);
    const service = await startService(["run", "--axis", "horizontal", ...target]);
    onTestFinished(() => service.stop("SIGKILL"));
    const counts = async () =>
      Object.fromEntries((await service.streams()).map(({ vehicle, samples }) => [vehicle, samples]));
    await expect.poll(counts, { timeout: 60_000 }).toMatchObject({ "av-01": 600, "av-02": 600, recorded: 450 });
  });
});
