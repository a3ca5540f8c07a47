import { expect, inject, it } from "vitest";
import { simulateFleet } from "../../dist/simulation/fleet.js";
import { analyze, eventually, startService } from "../support/cli.mjs";
import { createTopic, kafkaClient, produce, uniqueName } from "../support/kafka.mjs";
import { useScratch } from "../support/scratch.js";

const brokers = inject("brokers");
const scratch = useScratch();

it.skipIf(!brokers)("vehicles on two instances end on the bounds that analyze gives", async ({ onTestFinished }) => {
  const kafka = kafkaClient(brokers);
  const topic = await createTopic(kafka, uniqueName("peers"), 4);
  const flags = ["--period", "100h", "--axis", "horizontal"];
  const args = [
    "run",
    "--brokers",
    brokers.join(),
    "--topic",
    topic,
    ...flags,
    "--pool-interval",
    "1s",
    "--session-timeout",
    "6s",
  ];
  const instances = await Promise.all([startService(args), startService(args)]);
  onTestFinished(() => Promise.all(instances.map((each) => each.stop("SIGKILL"))));
  const fleet = simulateFleet({ vehicles: 8, rate: 2, seed: 5, start: Date.UTC(2026, 0, 1), degradeAfter: Infinity });
  const minutes = Array.from({ length: 90 }, () => Array.from({ length: 60 }, () => fleet.next().value));
  const messages = minutes.flatMap((seconds) =>
    seconds[0].map((_, i) => ({ partition: i % 4, value: JSON.stringify(seconds.flatMap((vehicles) => vehicles[i])) })),
  );
  await produce(kafka, topic, messages, 40);
  const expected = analyze([
    scratch.write("fleet.jsonl", messages.map(({ value }) => value).join("\n")),
    ...flags,
  ]).filter(({ vehicle }) => vehicle);
  expect(expected.filter(({ peers }) => peers?.vehicles === 7).length).toBeGreaterThan(5);

  const agrees = ({ vehicle, samples, levels }) =>
    expected.some(
      (each) =>
        each.vehicle === vehicle &&
        each.samples === samples &&
        Math.abs(levels[0].upper / each.levels[0].upper - 1) < 0.02,
    );
  await eventually(
    () => Promise.all(instances.map(async (each) => (await each.streams()).filter(agrees).length)),
    [4, 4],
  );
});
