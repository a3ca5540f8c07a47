import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { analyze } from "../../dist/index.js";
import { flushAll } from "../../dist/operators/refit-at-end.js";
import { simulateFleet } from "../../dist/simulation/fleet.js";
import { asPoses } from "../../dist/simulation/vehicle.js";
import { atOnce } from "../../dist/state/steps.js";
import { eventually, startService } from "../support/cli.mjs";
import { expectNoMoreLenient } from "../support/histories.js";
import { createTopic, follow, kafkaClient, openProducer, uniqueName, withAdmin } from "../support/kafka.mjs";
import { flagsOf, testPipeline } from "../support/state.mjs";
import { until } from "../support/system.mjs";
import { storedState } from "./stored-state.mjs";

const [VEHICLES, PARTITIONS, SECONDS, RATE] = [6, 2, 360, 20];
// A short window rolls, and a limit of this size is passed and cleared again, so there are alerts of every kind.
const ALONE = { period: "1h", limit: 0.6, axis: "horizontal", window: "3min", refitEvery: "30s", peers: "none" };
// Vehicles borrow after ten minutes, so with peers the same samples are spread over ten times as long.
const WITH_PEERS = { ...ALONE, window: "30min", refitEvery: "5min", peers: "fleet" };
const SERVICE = { checkpointInterval: "300ms", poolInterval: "1s", sessionTimeout: "4s", fitPatience: "60s" };

/** Three rounds. */
const POOLS_REST_MS = 3000;

/** For each second, an array of samples a vehicle, with a few large errors among them. */
function drive(seed, random, slowness) {
  const fleet = simulateFleet({ vehicles: VEHICLES, rate: RATE, seed, start: Date.UTC(2026, 0, 1), degradeAfter: 240 });
  const seconds = Array.from({ length: SECONDS }, () => fleet.next().value);
  for (let i = 0; i < 4; i++) seconds[Math.floor(random() * SECONDS)][i][7].lateral = 1.5;
  for (const sample of seconds.flat(2)) sample.time += (slowness - 1) * (sample.time - Date.UTC(2026, 0, 1));
  return seconds;
}

const idsOf = (events) =>
  events
    .filter(({ vehicle, trigger }) => vehicle !== null && trigger !== "quiet")
    .map(({ id }) => id)
    .sort();

/** A fleet's drive sent to a topic of its own, in stages, while a test does things to the instances that read it. */
export async function startTrial(brokers, seed, onFinished, withPeers = false, hasTwoTopics = false) {
  const MODEL = withPeers ? WITH_PEERS : ALONE;
  const kafka = kafkaClient(brokers);
  const random = seededRandom(seed);
  const topic = await createTopic(kafka, uniqueName("trial"), PARTITIONS);
  const truthTopic = hasTwoTopics ? await createTopic(kafka, `${topic}-truth`, PARTITIONS) : undefined;
  const input = hasTwoTopics ? { truthTopic, estimateTopic: topic } : { topic };
  const producer = await openProducer(kafka);
  const samples = drive(seed, random, withPeers ? 10 : 1);
  const seconds = hasTwoTopics ? samples.map((fleet) => fleet.map((own) => own.flatMap(asPoses))) : samples;
  const [instances, readers] = [[], []];
  onFinished(() =>
    Promise.all([
      producer.disconnect(),
      ...instances.map((each) => each.stop("SIGKILL")),
      ...readers.map((each) => each.stop()),
    ]),
  );
  const alive = () => instances.filter(({ child }) => child.exitCode === null && child.signalCode === null);
  const logs = () => instances.map(({ stderr }, i) => `instance ${i}:\n${stderr.slice(-2500)}`).join("\n");
  const read = async (kind) => readers[readers.push(await follow(kafka, `${topic}.${kind}`)) - 1];
  const readStored = () => storedState(brokers, `tailbound.${topic}.state`, PARTITIONS, MODEL);
  const began = Date.now() - 1000 * SECONDS;
  const sent = { truth: 0, estimate: 0 };

  /** Six more seconds of one side's poses; or, on one topic, of the samples. */
  async function sendStep(side) {
    const from = sent[side];
    sent[side] += 6;
    const posesIn = (own) => own.flatMap(({ [side]: pose, ...rest }) => (pose ? { ...rest, ...pose } : []));
    const messages = seconds.slice(from, from + 6).flatMap((fleet, second) =>
      fleet.map((own, i) => ({
        partition: i % PARTITIONS,
        value: JSON.stringify(hasTwoTopics ? posesIn(own) : own),
        timestamp: hasTwoTopics ? String(began + 1000 * (from + second)) : undefined,
      })),
    );
    // When one leader of several fails a send, kafkajs's producer can write one batch twice and lose another.
    for (let each = 0; each < PARTITIONS; each++)
      await producer.send({
        topic: side === "truth" ? truthTopic : topic,
        messages: messages.filter(({ partition }) => partition === each),
      });
  }

  /** What peers lend takes two rounds to cross the partitions, so the service is quiet only once those have stopped. */
  async function untilPoolsRest() {
    const ends = () => withAdmin(kafka, (admin) => admin.fetchTopicOffsets(`tailbound.${topic}.pools`));
    const total = async () => (await ends()).reduce((sum, { high }) => sum + Number(high), 0);
    await until(logs, async () => (await total()) === (await sleep(POOLS_REST_MS).then(total)));
  }

  return {
    kafka,
    topic,
    random,
    producer,
    read,

    async start(env) {
      const instance = await startService(
        ["run", "--brokers", brokers.join(), ...flagsOf({ ...input, ...MODEL, ...SERVICE })],
        { env },
      );
      instances.push(instance);
      return instance;
    },

    ready: (instance) => until(logs, async () => (await instance.get("/readyz")).ok, { seconds: 120 }),

    /** Sends the drive up to a share of its length, spread over about so many milliseconds. */
    async sendUpTo(share, milliseconds = 0, sides = hasTwoTopics ? ["truth", "estimate"] : ["estimate"]) {
      const isDue = (side) => sent[side] < share * SECONDS;
      const steps = Math.ceil((share * SECONDS - Math.min(...sides.map((side) => sent[side]))) / 6);
      while (sides.some(isDue)) {
        for (const side of sides.filter(isDue)) await sendStep(side);
        await sleep(milliseconds / steps);
      }
    },

    /** With peers or reloads, when a verdict changes follows the wall clock. Windows are still exact, and each alert follows from the last. */
    async expectConsistent(alerts, calm) {
      const streams = async () => (await Promise.all(alive().map((each) => each.streams()))).flat();
      if (withPeers) await until(logs, async () => (await streams()).some(({ peers }) => peers !== null));
      for (const instance of alive()) expect(await instance.stop()).toBe(0);
      // Fits that were under way at the stop are stored, and their alerts are the next owner's to send.
      const { states: stored, events: owed } = await readStored();
      const events = () => [...alerts.events(), ...owed.filter(({ type }) => type !== "bound")];
      const summaries = (states) =>
        Object.entries(states)
          .map(([name, { summary }]) => [name, summary])
          .sort();
      expect(summaries(stored)).toEqual(summaries(calm.vehicleStates()));
      const own = (name, label) =>
        events().filter(({ type, vehicle, period }) => type === "alert" && vehicle === name && period === label);
      const passes = (all) => idsOf(all.filter(({ type }) => type === "limit-passed"));
      expect(passes(calm.events).length).toBeGreaterThan(3);
      await eventually(() => passes(events()), passes(calm.events), logs);
      const periods = [...new Set(events().map(({ period }) => period))];
      for (const [name, period] of Object.keys(stored).flatMap((name) => periods.map((period) => [name, period]))) {
        const { verdict = "unknown" } = stored[name][JSON.stringify([name, null, "horizontal"])].verdicts[period] ?? {};
        // Each alert starts where the last ended, and the last ends at the stored verdict.
        const breaks = () => {
          const [from, to] = ["previous", "verdict"].map((field) => own(name, period).map((alert) => alert[field]));
          return [...from, verdict].filter((each, i) => each !== (to[i - 1] ?? "unknown"));
        };
        await eventually(breaks, [], logs);
      }
      expect(alerts.records.length).toBeGreaterThan(3);
      expect(new Set(events().map(({ id }) => id)).size).toBe(events().length);
    },

    /** Sends the rest, and checks that state, pooled streams and events are those of a run that nothing disturbed. */
    async expectUndisturbed(hasReloaded = false) {
      await this.sendUpTo(1);
      const calm = testPipeline(MODEL, { holdsFleet: false });
      for (const fleet of seconds) await calm.feed(fleet.flat());
      await calm.pipeline.send(flushAll(calm.state));
      await calm.pipeline.drain();
      const expectedPools = Object.fromEntries(
        atOnce(calm.state.pools.gather(calm.state.windows)).pools.map(({ stream, summary }) => [
          stream.context,
          summary.samples,
        ]),
      );
      const pools = async () => {
        const streams = (await Promise.all(alive().map((each) => each.streams()))).flat();
        return Object.fromEntries(
          streams.filter(({ vehicle }) => vehicle === null).map(({ context, samples }) => [context, samples]),
        );
      };
      await eventually(pools, expectedPools, logs);

      const ownStreams = async () =>
        (await Promise.all(alive().map((each) => each.streams())))
          .flat()
          .filter(({ vehicle }) => vehicle !== null)
          .sort((a, b) => a.vehicle.localeCompare(b.vehicle));
      // A reload has its own limits, and pooled results follow the clock.
      if (!hasReloaded) {
        const { streams } = await analyze([], { ...MODEL, brokers, ...input });
        await eventually(
          async () => (await ownStreams()).map(({ samples }) => samples),
          streams.filter(({ vehicle }) => vehicle !== null).map(({ samples }) => samples),
          logs,
        );
        if (withPeers) await untilPoolsRest();
        expectNoMoreLenient(await ownStreams(), streams);
      }

      const [alerts, bounds] = await Promise.all([read("alerts"), read("bounds")]);
      if (withPeers || hasReloaded) return this.expectConsistent(alerts, calm);
      const [expectedAlerts, expectedBounds] = ["alert", "bound"].map((kind) =>
        idsOf(calm.events.filter(({ type }) => (type === "bound") === (kind === "bound"))),
      );
      expect(expectedAlerts.length).toBeGreaterThan(3);
      await until(
        logs,
        () =>
          idsOf(bounds.events()).length >= expectedBounds.length &&
          idsOf(alerts.events()).length >= expectedAlerts.length,
      );
      for (const instance of alive()) expect(await instance.stop()).toBe(0);
      expect((await readStored()).states).toEqual(calm.vehicleStates());
      expect(idsOf(alerts.events())).toEqual(expectedAlerts);
      expect(idsOf(bounds.events())).toEqual(expectedBounds);
      expect(new Set(alerts.events().map(({ id }) => id)).size).toBe(alerts.records.length);
    },
  };
}
