import { describe, expect, inject, it } from "vitest";
import { jsonLines, startService } from "../support/cli.mjs";
import { createTopic, kafkaClient, uniqueName } from "../support/kafka.mjs";

const brokers = inject("brokers");

describe.runIf(brokers)("the service warns", () => {
  async function run(topic, { onTestFinished }) {
    const service = await startService(["run", "--brokers", brokers.join(), "--topic", topic]);
    onTestFinished(() => service.stop("SIGKILL"));
    const warnings = (text) =>
      jsonLines(service.stderr).filter(({ level, msg }) => level === "warn" && msg.includes(text));
    return { service, warnings };
  }

  it.concurrent("of a mistyped topic, with the similar ones, for as long as it is empty", async (context) => {
    const meant = await createTopic(kafkaClient(brokers), uniqueName("localization"), 1);
    const topic = meant.replace("z", "s");
    const { service, warnings } = await run(topic, context);
    await service.until("a second warning", () => warnings("was created").length === 2);
    for (const warning of warnings("was created")) {
      expect(warning.topic).toBe(topic);
      expect(warning.similar[0]).toBe(meant);
    }
  });

  it.concurrent("of a state topic with finite retention", async (context) => {
    const topic = await createTopic(kafkaClient(brokers), uniqueName("brief"), 1);
    const state = await createTopic(kafkaClient(brokers), `tailbound.${topic}.state`, 1);
    const { service, warnings } = await run(topic, context);
    await service.until("it to be ready", async () => (await service.get("/readyz")).ok);
    expect(warnings("finite retention").map((warning) => warning.topic)).toEqual([state]);
  });
});
