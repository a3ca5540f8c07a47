import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import avro from "avsc";
import kafkajs from "kafkajs";
import { afterAll, beforeAll, describe, expect, inject, it } from "vitest";
import { libraryConfig } from "../../dist/config/load.js";
import { analyze, compare } from "../../dist/index.js";
import { Counters } from "../../dist/model/counters.js";
import { readInputs } from "../../dist/recordings/reading.js";
import { jsonLines, tailbound } from "../support/cli.mjs";
import { hasJvmBroker, startJvmBroker } from "../support/jvm-broker.mjs";
import {
  createTopic,
  deleteRecords,
  kafkaClient,
  openProducer,
  produce,
  uniqueName,
  withAdmin,
} from "../support/kafka.mjs";
import { framed, mockRegistry } from "../support/registry.js";
import { useScratch } from "../support/scratch.js";
import { available, freePort, onPath, ROOT, until } from "../support/system.mjs";

const brokers = inject("brokers");
const scratch = useScratch();
const START = Date.UTC(2026, 0, 1);
const KEPT = { "retention.ms": -1 };

const iso = (second) => new Date(START + 1000 * second).toISOString();
/** A record whose timestamp is its sample's only time. */
const record = (key, second, error = 0.1, more = {}) => ({
  key,
  value: error === null ? null : JSON.stringify({ error, ...more }),
  timestamp: String(START + 1000 * second),
});
const seconds = (key, count) => Array.from({ length: count }, (_, i) => record(key, i, 0.1 + i / 1000));
const ownOf = ({ streams }) =>
  streams.filter(({ vehicle }) => vehicle).map(({ vehicle, samples, largest }) => [vehicle, samples, largest]);

describe.runIf(brokers && available(onPath("kcat"), "kcat"))("a topic as a recording", () => {
  const kafka = brokers && kafkaClient(brokers);
  const command = (topic, ...flags) => tailbound(["analyze", "--brokers", brokers.join(), "--topic", topic, ...flags]);
  const kcat = (topic, flags, input?) =>
    execFileSync("kcat", ["-b", brokers.join(), "-t", topic, ...flags], { input, maxBuffer: 2 ** 28 });
  async function filled(records, config = {}) {
    const topic = await createTopic(kafka, uniqueName("recording"), 1, { ...KEPT, ...config });
    await produce(kafka, topic, records, 100);
    return topic;
  }

  it("compare gives what it gives on the same data in a file", async () => {
    const samples = ["4.1", "4.10"].flatMap((release, i) =>
      jsonLines(
        tailbound(["simulate", "--vehicles", "4", "--duration", "15min", "--rate", "2", "--seed", `${i}`]).stdout,
      ).map((sample) => ({ ...sample, release })),
    );
    const topic = await createTopic(kafka, uniqueName("releases"), 3);
    await produce(
      kafka,
      topic,
      samples.map((sample) => ({ key: sample.vehicle, value: JSON.stringify(sample) })),
      500,
    );
    const sides = { baseline: "4.1", candidate: "4.10" };
    const file = scratch.write("releases.jsonl", samples.map((sample) => JSON.stringify(sample)).join("\n"));
    const flags = ["--brokers", brokers.join(), "--topic", topic, "--baseline", "4.1", "--candidate", "4.10", "--json"];
    const { comparisons } = JSON.parse(tailbound(["compare", ...flags, "--until", "2100-01-01"]).stdout);
    expect(comparisons[0].levels).toHaveLength(2);
    expect(comparisons).toEqual((await compare(file, sides)).comparisons);
  });

  it("gives the streams of the same data in a file, from every partition and codec", async () => {
    const text = tailbound(["simulate", "--vehicles", "5", "--duration", "15min", "--rate", "10"]).stdout;
    const topic = await createTopic(kafka, uniqueName("codecs"), 6);
    const codecs = ["none", "gzip", "snappy", "lz4", "zstd"];
    for (const [i, codec] of codecs.entries()) {
      const own = jsonLines(text).filter(({ vehicle }) => vehicle === `av-0${i + 1}`);
      const lines = own.map(({ vehicle: _, ...sample }) => JSON.stringify(sample)).join("\n");
      kcat(topic, ["-P", "-p", String(i), "-k", own[0].vehicle, "-z", codec], lines);
    }
    const [first, again] = [0, 1].map(() => command(topic, "--since", "1h", "--json").stdout);
    expect(again).toBe(first);
    const { streams, inputs, skipped } = JSON.parse(first);
    const fromFile = JSON.parse(tailbound(["analyze", "--json", scratch.write("fleet.jsonl", text)]).stdout);
    expect([streams, skipped]).toEqual([fromFile.streams, fromFile.skipped]);
    const hash = createHash("sha256");
    for (const i of codecs.keys())
      hash.update(kcat(topic, ["-C", "-eq", "-p", String(i), "-f", "%p %o %T %K %S\n%k%s"]));
    const offsets = codecs.map((_, partition) => ({ partition, first: 0, last: 8999, records: 9000, removed: 0 }));
    expect(inputs).toMatchObject([{ topic, since: "1h ago", samples: 45_000, offsets, sha256: hash.digest("hex") }]);
  });

  it("goes by the records' timestamps, in whatever order they come, and is not changed by later records", async () => {
    const strays = [record("late", 15, 0.7), record("late", 5, 9), record("replayed", 12, 0.3, { time: iso(-86_400) })];
    const topic = await filled([...seconds("a", 30), ...strays]);
    const read = () => analyze([], { brokers, topic, since: iso(10), until: START + 20_000 });
    const result = await read();
    expect(ownOf(result)).toEqual([
      ["a", 10, 0.1 + 19 / 1000],
      ["late", 1, 0.7],
      ["replayed", 1, 0.3],
    ]);
    await produce(kafka, topic, [record("a", 40), record("a", 41, null)]);
    expect(await read()).toEqual(result);
    for (const flags of [
      ["--since", "1h"],
      ["--until", "2025-12-31"],
    ]) {
      const { status, stderr } = command(topic, ...flags);
      expect([status, stderr]).toEqual([2, expect.stringContaining(`records run from ${iso(0)} to ${iso(41)}`)]);
    }
    await expect(analyze([], { brokers, topic: await filled([]) })).rejects.toThrow("holds no committed records");
  });

  it("reads only what is committed, and says when an open transaction hides the rest", async () => {
    const topic = await filled([]);
    const producer = await openProducer(kafka, { transactionalId: topic });
    const begin = async (messages) => {
      const transaction = await producer.transaction();
      await transaction.send({ topic, messages });
      return transaction;
    };
    await (await begin([record("a", 0, 9), record("a", 1, 9), record("a", 2, 9)])).abort();
    await (await begin([record("a", 3, 0.5)])).commit();
    const open = await begin([record("a", 4, 9)]);
    const result = await analyze([], { brokers, topic });
    await open.abort();
    await producer.disconnect();
    expect(ownOf(result)).toEqual([["a", 1, 0.5]]);
    expect(result.inputs[0].offsets).toEqual([{ partition: 0, first: 4, last: 4, records: 1, removed: 0 }]);
    expect(result.inputs[0].notes).toContainEqual(expect.stringMatching(/offset 6, where a transaction is still open/));
  });

  it("drops what came before a tombstone, of every release, and names bad records", async () => {
    const before = [record("a", 0, 9999, { release: "1" }), record("b", 0, 0.4), record("a", 1, 9999)];
    const topic = await filled([...before, record("a", 2, null), record("a", 3, 0.2), { key: "b", value: "{" }]);
    const result = await analyze([], { brokers, topic });
    expect(ownOf(result)).toEqual([
      ["a", 1, 0.2],
      ["b", 1, 0.4],
    ]);
    expect(result.skipped.badLines).toBe(1);
    expect(result.inputs[0].notes.join()).toMatch(`the 2 earlier samples of "a", as it does in the service`);
    expect(result.inputs[0].notes.join()).toMatch("partition 0, offset 5: it is not JSON");
    expect((await analyze([], { brokers, topic, until: iso(2) })).inputs[0].samples).toBe(3);
  });

  it("says in the console, the JSON and the report when the stretch has lost its start", async () => {
    const topic = await filled(seconds("a", 30));
    await deleteRecords(kafka, topic, 10);
    const report = scratch.path("cut.html");
    const { stdout, stderr } = command(topic, "--since", iso(5), "--json", "--report", report);
    for (const text of [stdout, stderr, readFileSync(report, "utf8")]) expect(text).toMatch("may be incomplete");
    expect(readFileSync(report, "utf8")).not.toMatch("every sample was used");
    expect(JSON.parse(stdout).inputs[0].offsets).toEqual([
      { partition: 0, first: 10, last: 29, records: 20, removed: 10 },
    ]);
    expect(command(topic, "--since", iso(15)).stderr).not.toMatch("removed");
  });

  it("says when compaction has thinned the stretch", async () => {
    const config = { "cleanup.policy": "compact", "segment.ms": 10_000, "min.cleanable.dirty.ratio": 0 };
    const topic = await filled(seconds("a", 10), config);
    await produce(kafka, topic, [record("b", 100)]);
    const cut = async () => (await analyze([], { brokers, topic })).inputs[0].offsets.find(({ first }) => first > 0);
    expect(await until("compaction", cut)).toEqual({ partition: 0, first: 9, last: 10, records: 2, removed: 9 });
  });

  it("ends where the log ended, and notices a deletion while it reads", async () => {
    const topic = await filled(seconds("a", 3000).map((each) => ({ ...each, value: each.value.padEnd(1000) })));
    const deletion = `import { deleteRecords, kafkaClient } from "./test/support/kafka.mjs";
      await deleteRecords(kafkaClient(${JSON.stringify(brokers)}), "${topic}", 2500);`;
    const shares = [];
    const onBytes = (_, share) => {
      if (shares.push(share) > 1) return;
      kcat(topic, ["-P", "-k", "later"], '{"error":9}');
      execFileSync(process.execPath, ["--input-type=module", "--eval", deletion], { cwd: ROOT });
    };
    const sink = { open() {}, add() {} };
    const [input] = await readInputs([], libraryConfig({ brokers, topic }), new Counters(), sink, { onBytes });
    expect(input.offsets).toEqual([{ partition: 0, first: 2500, last: 2999, records: 500, removed: 2500 }]);
    expect(input.notes.join()).toMatch("may be incomplete");
    expect([shares, shares.at(-1)]).toEqual([shares.toSorted(), 1]);
  });

  it("reads through a schema registry, and fails if that is down", async (context) => {
    const schema = { type: "record", name: "Fix", fields: [{ name: "error", type: "double" }] };
    const registry = await mockRegistry(context, { "/schemas/ids/1": { schema: JSON.stringify(schema) } });
    const topic = await filled([{ key: "a", value: framed(1, avro.Type.forSchema(schema).toBuffer({ error: 0.25 })) }]);
    expect(ownOf(await analyze([], { brokers, topic, registry: registry.url }))).toEqual([["a", 1, 0.25]]);
    registry.fault = () => 503;
    await expect(analyze([], { brokers, topic, registry: registry.url })).rejects.toThrow("registry answered 503");
  });
});

describe.runIf(available(hasJvmBroker(), "Java 17 with Maven"))("on a new broker with an authorizer", () => {
  const PASSWORD = "made-up-for-this-test";
  const made = {};
  const login = (user) => ({
    brokers: made.address,
    saslMechanism: "plain",
    saslUsername: user,
    saslPassword: PASSWORD,
  });
  beforeAll(async () => {
    const port = await freePort();
    made.address = `127.0.0.1:${port}`;
    made.broker = await startJvmBroker({
      listeners: { SASL_PLAINTEXT: port },
      properties: {
        "auto.create.topics.enable": true,
        "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_plaintext.plain.sasl.jaas.config": `org.apache.kafka.common.security.plain.PlainLoginModule required user_reader="${PASSWORD}" user_other="${PASSWORD}";`,
      },
    });
    made.kafka = kafkaClient(made.broker.brokers);
    await createTopic(made.kafka, "errors", 1, KEPT);
    const read = {
      resourceType: kafkajs.AclResourceTypes.TOPIC,
      resourceName: "errors",
      resourcePatternType: kafkajs.ResourcePatternTypes.LITERAL,
      principal: "User:reader",
      host: "*",
      operation: kafkajs.AclOperationTypes.READ,
      permissionType: kafkajs.AclPermissionTypes.ALLOW,
    };
    await withAdmin(made.kafka, (admin) => admin.createAcls({ acl: [read] }));
    await produce(made.kafka, "errors", [...seconds("a", 20), { key: "a", value: "{" }]);
  });
  afterAll(() => made.broker?.stop());

  it("it leaves no topic, group or record behind, though it may", async () => {
    const { brokers } = made.broker;
    expect((await analyze([], { brokers, topic: "errors" })).inputs[0].samples).toBe(20);
    await expect(analyze([], { brokers, topic: "erors" })).rejects.toThrow("There is no topic erors. Similar: errors.");
    await withAdmin(made.kafka, async (admin) => {
      // The first use of any group would have made __consumer_offsets.
      expect(await admin.listTopics()).toEqual(["errors"]);
      expect((await admin.listGroups()).groups).toEqual([]);
      expect((await admin.fetchTopicOffsets("errors"))[0].high).toBe("21");
    });
  });

  it("Read on the topic is all that it needs, and the result holds no secret", async () => {
    const result = await analyze([], { ...login("reader"), topic: "errors" });
    expect(result).toEqual(await analyze([], { brokers: made.broker.brokers, topic: "errors" }));
    await expect(analyze([], { ...login("other"), topic: "errors" })).rejects.toThrow("Describe on the topic errors");
    const wrong = { ...login("reader"), saslPassword: "wrong", topic: "errors" };
    await expect(analyze([], wrong)).rejects.toThrow(/authentication failed/i);
  });
});
