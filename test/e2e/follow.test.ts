import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { describe, expect, inject, it } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { MAIN } from "../support/cli.mjs";
import { createTopic, kafkaClient, produce, uniqueName, withAdmin } from "../support/kafka.mjs";
import { freePort, until } from "../support/system.mjs";

const brokers = inject("brokers");
const START = Date.UTC(2026, 0, 1);

/** A record a minute for each of some vehicles, with a sample every two seconds. */
function drive(release, fromMinute, toMinute, factor = 1, vehicles = 4) {
  const random = seededRandom(fromMinute);
  return Array.from({ length: vehicles * (toMinute - fromMinute) }, (_, i) => {
    const first = START + 60_000 * (fromMinute + Math.floor(i / vehicles));
    const sample = (_, j) => ({ time: first + 2000 * j, release, error: factor * (0.1 + 0.1 * random()) });
    return { key: `v${i % vehicles}`, value: JSON.stringify(Array.from({ length: 30 }, sample)) };
  });
}

function start({ onTestFinished }, flags) {
  const child = spawn(process.execPath, [MAIN, "compare", "--baseline", "old", "--candidate", "new", ...flags]);
  onTestFinished(() => void child.kill("SIGKILL"));
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"])
    child[stream].on("data", (data) => {
      output[stream] += data;
    });
  return {
    ended: once(child, "close").then(([status]) => ({ status, ...output })),
    says: (text) =>
      until(
        () => `${text} in:\n${output.stderr}`,
        () => output.stderr.includes(text),
      ),
  };
}

describe.runIf(brokers)("compare --follow", () => {
  const kafka = brokers && kafkaClient(brokers);
  const on = (topic, address = brokers.join()) => ["--brokers", address, "--topic", topic];
  async function filled(...drives) {
    const topic = await createTopic(kafka, uniqueName("follow"), 2);
    await produce(kafka, topic, drives.flat());
    return topic;
  }

  it("waits for the candidate and a look, exits with 0, and keeps that answer until a look finds it worse", async (test) => {
    const topic = await filled(drive("old", 0, 60));
    const gate = start(test, [...on(topic), "--follow", "--json"]);
    await gate.says('Waiting: --candidate: no release is "new"');
    await produce(kafka, topic, drive("new", 60, 80));
    await gate.says("The first look comes after about");
    await produce(kafka, topic, drive("new", 80, 120));
    const { status, stdout } = await gate.ended;
    const first = JSON.parse(stdout);
    expect([status, first.verdict, first.look.number]).toEqual([0, "no-worse", 1]);

    await produce(kafka, topic, drive("new", 120, 180));
    const rerun = await start(test, [...on(topic), "--json"]).ended;
    expect(JSON.parse(rerun.stdout).comparisons).toEqual(first.comparisons);
    await produce(kafka, topic, drive("new", 180, 280, 3));
    expect((await start(test, on(topic)).ended).status).toBe(4);
    const { groups } = await withAdmin(kafka, (admin) => admin.listGroups());
    expect(groups.filter(({ groupId }) => groupId.includes(topic))).toEqual([]);
  });

  it("waits out an outage, and exits with 4 for a worse candidate", async (test) => {
    const topic = await filled(drive("old", 0, 60));
    // The broker is shared, so the outage is of a relay to it. Each pass begins at that address.
    const [host, port] = brokers[0].split(":");
    const sockets = [];
    const relay = createServer((near) => {
      const far = connect(Number(port), host);
      sockets.push(near, far);
      near.on("error", () => far.destroy()).pipe(far);
      far.on("error", () => near.destroy()).pipe(near);
    });
    const cut = () => {
      relay.close();
      for (const socket of sockets) socket.destroy();
    };
    test.onTestFinished(cut);
    const own = await freePort();
    await once(relay.listen(own, "127.0.0.1"), "listening");
    const gate = start(test, [...on(topic, `127.0.0.1:${own}`), "--follow"]);
    await gate.says("Waiting: --candidate");
    cut();
    await gate.says("Waiting: Cannot");
    await produce(kafka, topic, drive("new", 60, 120, 2));
    relay.listen(own, "127.0.0.1");
    expect(await gate.ended).toMatchObject({ status: 4, stdout: expect.stringContaining("This is look 1") });
  });

  it("exits with 3 at --until, and passes nothing before a first look", async (test) => {
    const topic = await filled(drive("old", 0, 60), drive("new", 60, 90, 0.5));
    const deadline = Date.now() + 3000;
    const { status, stdout } = await start(test, [...on(topic), "--follow", "--until", String(deadline)]).ended;
    expect(Date.now()).toBeGreaterThanOrEqual(deadline);
    expect([status, stdout]).toEqual([3, expect.stringContaining("No look has been taken yet")]);
  });

  it("exits with 2 without a topic, and with 1 if no broker ever answers", async (test) => {
    const [usage, absent] = await Promise.all([
      start(test, ["--follow"]).ended,
      start(test, [...on("errors", `127.0.0.1:${await freePort()}`), "--follow"]).ended,
    ]);
    expect(usage).toMatchObject({ status: 2, stderr: expect.stringContaining("Give --brokers and --topic") });
    expect(absent).toMatchObject({ status: 1, stderr: expect.stringContaining("Cannot connect to Kafka") });
  });
});
