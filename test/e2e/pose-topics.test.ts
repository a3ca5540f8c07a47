import { describe, expect, inject, it } from "vitest";
import { analyze } from "../../dist/index.js";
import { eventually, startService, tailbound } from "../support/cli.mjs";
import { createTopic, kafkaClient, produce, uniqueName, withAdmin } from "../support/kafka.mjs";
import { figuresOf, fleetOf, merged, START } from "../support/poses.js";
import { useScratch } from "../support/scratch.js";

const brokers = inject("brokers");
const scratch = useScratch();
const MODEL = { period: "1h", peers: "none" };

describe.runIf(brokers)("two topics of poses", () => {
  const kafka = brokers && kafkaClient(brokers);
  const fleet = fleetOf(3, 300, { truthRate: 20 });
  // The brokers would soon delete records with the timestamps of the drive itself.
  const shift = Date.now() - 1000 * (START + 3600);
  const recordsOf = (poses, more = {}) =>
    poses.map((pose) => ({
      key: pose.vehicle,
      value: JSON.stringify(pose),
      timestamp: String(pose.time + shift),
      ...more,
    }));
  const topicsOf = (...partitions) =>
    Promise.all(["truth", "estimate"].map((side, i) => createTopic(kafka, uniqueName(side), partitions[i])));
  const flagsOf = ([truth, estimate]) => [
    "--brokers",
    brokers.join(),
    "--truth-topic",
    truth,
    "--estimate-topic",
    estimate,
  ];
  const fileOf = (messages) =>
    scratch.write(uniqueName("poses"), messages.map((each) => JSON.stringify(each)).join("\n"));
  const expected = async () => figuresOf((await analyze(fileOf(merged(fleet)), MODEL)).streams);

  async function run(flags, { onTestFinished }) {
    const service = await startService(["run", ...flags, "--period", "1h", "--peers", "none"]);
    onTestFinished(() => service.stop("SIGKILL"));
    return service;
  }
  const settlesOn = (service, figures) =>
    eventually(
      async () => figuresOf(await service.streams()),
      figures,
      () => service.stderr,
    );

  it.concurrent("give what a file gives, in run and analyze, though one has a record from a clock that is ahead", async (context) => {
    const topics = await topicsOf(2, 2);
    const estimates = recordsOf(fleet.estimate);
    estimates[100].timestamp = String(Date.now());
    await produce(kafka, topics[1], estimates);
    await produce(kafka, topics[0], recordsOf(fleet.truth));
    const figures = await expected();
    await settlesOn(await run(flagsOf(topics), context), figures);
    const { streams, inputs } = await analyze([], {
      ...MODEL,
      brokers,
      truthTopic: topics[0],
      estimateTopic: topics[1],
    });
    expect([figuresOf(streams), inputs.length]).toEqual([figures, 2]);

    // The group's offsets are for the tools that watch lag.
    const committed = () =>
      withAdmin(kafka, (admin) => admin.fetchOffsets({ groupId: `tailbound.${topics[1]}`, topics }));
    const total = ({ partitions }) => partitions.reduce((sum, { offset }) => sum + Math.max(0, offset), 0);
    await eventually(
      async () => (await committed()).map(total).sort((a, b) => a - b),
      [fleet.estimate.length, fleet.truth.length],
    );
  });

  it.concurrent("give the same as one topic of both sides", async (context) => {
    const topic = await createTopic(kafka, uniqueName("poses"), 2);
    await produce(kafka, topic, recordsOf(merged(fleet)));
    const figures = await expected();
    await settlesOn(await run(["--brokers", brokers.join(), "--topic", topic], context), figures);
    expect(figuresOf((await analyze([], { ...MODEL, brokers, topic })).streams)).toEqual(figures);
  });

  it.concurrent("are joined as replay writes them, at full speed", async (context) => {
    const topics = await topicsOf(2, 2);
    const service = await run(flagsOf(topics), context);
    await service.until("readiness", async () => (await service.get("/readyz")).ok);
    expect(tailbound(["replay", fileOf(merged(fleet)), ...flagsOf(topics)]).status).toBe(0);
    await settlesOn(service, await expected());
  });

  it.concurrent("say that the truth is missing, when only the estimates go on", async (context) => {
    const topics = await topicsOf(1, 1);
    await produce(kafka, topics[1], recordsOf(fleet.estimate));
    const service = await run([...flagsOf(topics), "--max-wait", "4s"], context);
    const named = async () =>
      (await service.streams()).filter(
        ({ vehicle, reasons }) => vehicle && reasons.some(({ code }) => code === "no-truth"),
      ).length;
    await eventually(named, 3, () => service.stderr);
  });

  it.concurrent("are refused with different numbers of partitions", async () => {
    const { status, stderr } = tailbound(["run", ...flagsOf(await topicsOf(2, 3)), "--port", "0"]);
    expect([status, stderr]).toEqual([2, expect.stringMatching(/has 3 partitions and \S+ has 2/)]);
  });

  it.concurrent("stop the service when their keys turn out to be hashed differently", async (context) => {
    const topics = await topicsOf(2, 2);
    const service = await run(flagsOf(topics), context);
    await produce(kafka, topics[0], recordsOf(fleet.truth.slice(0, 30), { partition: 0 }));
    await produce(kafka, topics[1], recordsOf(fleet.estimate.slice(0, 30), { partition: 1 }));
    await eventually(
      () => service.child.exitCode,
      2,
      () => service.stderr,
    );
    expect(service.stderr).toMatch(/"av-\d" is in partition 0 of \S+ and in partition 1 of/);
  });
});
