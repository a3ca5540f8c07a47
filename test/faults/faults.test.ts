// Real processes on a real broker. FAULT_SEEDS=1-20 runs every fault once for each of those seeds.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { eventually, metricValue } from "../support/cli.mjs";
import { fixturePath } from "../support/data.mjs";
import { hasJvmBroker, startJvmBroker } from "../support/jvm-broker.mjs";
import { useScratch } from "../support/scratch.js";
import { batchesOf, flipBit } from "../support/segments.mjs";
import { available } from "../support/system.mjs";
import { startTrial } from "./trial.mjs";

const scratch = useScratch();
const [first, last = first] = (process.env.FAULT_SEEDS ?? "1").split("-").map(Number);
const seeds = Array.from({ length: last - first + 1 }, (_, i) => first + i);
// One seed runs with peers off and on. In a range they take turns by twos, since parity picks the broker's signal.
const peersOf = (seed) => (seeds.length === 1 ? ["off", "on"] : [seed % 4 < 2 ? "off" : "on"]);

const runsOf = (seed) => [
  ...peersOf(seed).map((peers) => [seed, peers, "one topic"]),
  ...(seed === first || seed % 4 === 1 ? [[seed, "off", "two topics"]] : []),
];

describe.runIf(available(hasJvmBroker(), "a broker that they can restart (Java 17 with Maven)"))(
  "nothing is lost or doubled",
  () => {
    let broker: Awaited<ReturnType<typeof startJvmBroker>>;
    beforeAll(async () => {
      broker = await startJvmBroker();
    });
    afterAll(() => broker.stop());

    describe.each(seeds.flatMap(runsOf))("seed %d, peers %s, %s", (seed, peers, input) => {
      const hasTwoTopics = input === "two topics";
      const through =
        (disturb, hasReloaded = false) =>
        async ({ onTestFinished }) => {
          const trial = await startTrial(broker.brokers, seed, onTestFinished, peers === "on", hasTwoTopics);
          await disturb(trial, onTestFinished);
          await trial.expectUndisturbed(hasReloaded);
        };

      it.concurrent(
        "kill -9 at random moments",
        through(async (trial) => {
          for (const share of [0.3, 0.6, 0.9]) {
            const instance = await trial.start();
            // The first kill may land in start-up or a restore; the others land among commits.
            if (share > 0.3) await trial.ready(instance);
            await Promise.all([
              trial.sendUpTo(share, 1500),
              sleep(2000 * trial.random()).then(() => instance.stop("SIGKILL")),
            ]);
          }
          await trial.start();
        }),
      );

      it.concurrent(
        "a second instance joins and leaves",
        through(async (trial) => {
          const one = await trial.start();
          await trial.ready(one);
          const [two] = await Promise.all([trial.start(), trial.sendUpTo(0.4, 2500)]);
          await trial.ready(two);
          await trial.sendUpTo(0.6, 1000);
          // Each now has one partition, and exports only that partition's three vehicles.
          const vehicles = async (instance) =>
            (await instance.metrics()).match(/^tailbound_window_samples\{vehicle="av/gm)?.length;
          await eventually(() => Promise.all([one, two].map(vehicles)), [3, 3]);
          const leaving = trial.random() < 0.5 ? one : two;
          await Promise.all([trial.sendUpTo(0.9, 1500), sleep(1000 * trial.random()).then(() => leaving.stop())]);
          expect(leaving.child.exitCode).toBe(0);
        }),
      );

      it.concurrent(
        "an instance is frozen past its session, and woken",
        through(async (trial) => {
          const frozen = await trial.start();
          await trial.ready(frozen);
          await Promise.all([
            trial.sendUpTo(0.4, 1500),
            sleep(300 + 1000 * trial.random()).then(() => frozen.child.kill("SIGSTOP")),
          ]);
          const heir = await trial.start();
          await heir.until(
            "both partitions",
            async () => (await heir.streams()).filter(({ vehicle }) => vehicle).length === 6,
            { seconds: 120 },
          );
          await trial.sendUpTo(0.6, 500);
          frozen.child.kill("SIGCONT");
          await trial.sendUpTo(0.9, 2000);
          await frozen.until("it to rejoin", () => frozen.stderr.match(/joined the group/g).length > 1);
          await trial.ready(frozen);
        }),
      );

      for (const [ahead, behind] of hasTwoTopics
        ? [
            ["truth", "estimate"],
            ["estimate", "truth"],
          ]
        : [])
        it.concurrent(
          `a backlog of the ${behind}, with kill -9 in it`,
          through(async (trial) => {
            // Minutes of one side are there before any of the other: first for an instance that starts, and then for one that runs.
            for (const side of [ahead, behind]) await trial.sendUpTo(0.4, 0, [side]);
            const instance = await trial.start();
            await trial.ready(instance);
            await trial.sendUpTo(0.9, 0, [ahead]);
            await Promise.all([
              trial.sendUpTo(0.9, 2000, [behind]),
              sleep(2500 * trial.random()).then(() => instance.stop("SIGKILL")),
            ]);
            await trial.start();
          }),
        );

      // These four are of what comes after the join, or write to the one topic.
      if (!hasTwoTopics)
        it.concurrent(
          "reloads, with kill -9 just after",
          through(async (trial) => {
            // The rule is on a period of its own and over the trial's limit, so the passes of that one stay the same.
            const write = (limits) => scratch.write(`${trial.topic}.yaml`, JSON.stringify({ limits }));
            const env = { TAILBOUND_CONFIG: write([]) };
            let [instance, limit] = [await trial.start(env), 0];
            for (const share of [0.3, 0.6, 0.9]) {
              await trial.ready(instance);
              const reload = async () => {
                await sleep(1500 * trial.random());
                limit = 0.7 + trial.random();
                write(share === 0.6 && trial.random() < 0.5 ? [] : [{ limit, period: "2h" }]);
                if (trial.random() < 0.7) instance.child.kill("SIGHUP");
                await instance.until("the reload", () => /reloaded the config/.test(instance.stderr), { everyMs: 20 });
                await sleep(800 * trial.random());
              };
              await Promise.all([trial.sendUpTo(share, 1500), reload()]);
              if (share === 0.9) break;
              await instance.stop("SIGKILL");
              instance = await trial.start(env);
            }
            const limits = async () => [...new Set((await instance.streams()).map(({ levels }) => levels[1]?.limit))];
            await eventually(limits, [limit]);
          }, true),
        );

      if (!hasTwoTopics)
        it.concurrent(
          "poison messages",
          through(async (trial) => {
            const instance = await trial.start();
            const poison = [
              null,
              "",
              "{",
              "[".repeat(200_000),
              Buffer.from([0, 0, 0, 0, 9, 255]),
              '{"__proto__":{"error":1},"vehicle":[]}',
            ];
            await trial.sendUpTo(0.1 + 0.5 * trial.random());
            await trial.producer.send({
              topic: trial.topic,
              messages: poison.map((value) => ({ partition: 1, value })),
            });
            await instance.until(
              "the count",
              async () => metricValue(await instance.metrics(), "tailbound_dead_letters_total") >= poison.length,
            );
            await instance.stop("SIGKILL");
            await trial.start();
            const letters = await trial.read("dead-letters");
            await trial.sendUpTo(1, 500);
            await eventually(
              () => letters.records.map(({ value }) => value?.length),
              poison.map((value) => value?.length),
            );
          }),
        );

      if (!hasTwoTopics)
        it.concurrent(
          "a batch is damaged on the broker's disk",
          through(async (trial, onTestFinished) => {
            const { topic, random } = trial;
            await trial.sendUpTo(0.1 + 0.5 * random());
            // Were these read, the vehicle would be one too many.
            const messages = Array.from({ length: 5 }, () => ({ partition: 1, key: "extra", value: '{"error":9}' }));
            await trial.producer.send({ topic, messages, compression: random() < 0.5 ? 0 : 1 });
            const batch = batchesOf(broker, topic, 1).at(-1);
            await trial.sendUpTo(0.7);
            // Any bit but those of the leader's epoch, which means nothing to a reader.
            const byte = Math.floor(random() * (random() < 0.5 ? 57 : batch.length - 4));
            const bit = Math.floor(8 * random());
            const flip = () => flipBit(batch, byte < 12 ? byte : byte + 4, bit);
            flip();
            // A later test restarts this broker, and Kafka does not start on a log with a wild offset.
            onTestFinished(flip);
            const instance = await trial.start();
            await instance.until("the damage", () => instance.stderr.includes("is damaged"));
            await sleep(600 * random());
            await instance.stop("SIGKILL");
            await trial.start();
            const letters = await trial.read("dead-letters");
            await trial.sendUpTo(1, 500);
            await eventually(
              () => letters.records.map(({ value }) => String(value).split(" are damaged")[0]),
              [`offsets ${batch.first} to ${batch.first + 4}`],
            );
          }),
        );

      if (!hasTwoTopics)
        it.concurrent(
          "workers crash in the middle of fits",
          through(async (trial) => {
            const instance = await trial.start({
              NODE_OPTIONS: `--require "${fixturePath("crash-workers.cjs")}"`,
              FAULT_SEED: seed,
            });
            await trial.sendUpTo(1);
            await instance.until(
              "a crash",
              async () => metricValue(await instance.metrics(), "tailbound_fits_total", { result: "failed" }) > 0,
            );
          }),
        );

      it(
        "the broker restarts",
        through(async (trial) => {
          await trial.ready(await trial.start());
          await trial.sendUpTo(0.3 + 0.4 * trial.random(), 1500);
          await broker.restart(seed % 2 === 0 ? "SIGTERM" : "SIGKILL");
        }),
      );
    });
  },
);
