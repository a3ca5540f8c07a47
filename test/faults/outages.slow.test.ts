// One broker with an authorizer. The tests' own client is a superuser; the service logs in, through a relay.
import { readFileSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import kafkajs from "kafkajs";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { metricValue, startService } from "../support/cli.mjs";
import { hasJvmBroker, startJvmBroker } from "../support/jvm-broker.mjs";
import { createTopic, follow, kafkaClient, produce, withAdmin } from "../support/kafka.mjs";
import { available, freePort, ROOT, until } from "../support/system.mjs";

const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = kafkajs;
const PASSWORD = "made-up-for-this-test";
const SASL_AUTHENTICATE = 36;
const KINDS = { topic: "TOPIC", group: "GROUP", "transactional id": "TRANSACTIONAL_ID" };

/** Each [operation, kind of resource, name] in the manual's table. */
const TABLE = readFileSync(join(ROOT, "docs/operations.md"), "utf8")
  .split("\n")
  .map((line) => line.split("|").map((cell) => cell.trim()))
  .filter(([, resource]) => /`(TOPIC|GROUP)/.test(resource ?? ""))
  .flatMap(([, resource, , needs]) => {
    const kind = { G: "group", T: "transactional id" }[resource[0]] ?? "topic";
    const names = resource.match(/(?<=`)(TOPIC|GROUP)[\w.-]*/g) ?? [];
    return names.flatMap((name) => needs.split(", ").map((operation) => [operation, kind, name]));
  });
const USERS = ["all", "dropped", "cut", "away", ...TABLE.map((_, i) => `less${i}`)];
const nameFor = (name, topic) => name.replace("TOPIC", topic).replace("GROUP", `tailbound.${topic}`);

describe.runIf(available(hasJvmBroker(), "Java 17 with Maven"))("on a broker with an authorizer", () => {
  const made = { drops: 0, sockets: new Set<Socket>(), toCut: new Set<Socket>() };
  beforeAll(async () => {
    const [port, relayPort] = [await freePort(), await freePort()];
    made.address = `127.0.0.1:${relayPort}`;
    made.relay = createServer((client) => {
      const server = connect(port, "127.0.0.1");
      made.sockets.add(client);
      for (const socket of [client, server])
        socket.on("error", () => {}).on("close", () => [client.destroy(), server.destroy()]);
      server.on("data", (bytes) => {
        if (made.toCut.delete(client)) client.end(bytes.subarray(0, bytes.length >> 1));
        else client.write(bytes);
      });
      client.on("data", (bytes) => {
        const isLogin = bytes.length > 6 && bytes.readInt16BE(4) === SASL_AUTHENTICATE;
        if (isLogin && made.drops-- > 0) client.destroy();
        else server.write(bytes);
      });
    }).listen(relayPort, "127.0.0.1");
    const users = USERS.map((user) => `user_${user}="${PASSWORD}"`).join(" ");
    made.broker = await startJvmBroker({
      listeners: { SASL_PLAINTEXT: port },
      advertised: { SASL_PLAINTEXT: relayPort },
      properties: {
        "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_plaintext.plain.sasl.jaas.config": `org.apache.kafka.common.security.plain.PlainLoginModule required ${users};`,
      },
    });
    made.kafka = kafkaClient(made.broker.brokers);
  });
  afterAll(async () => {
    await made.broker?.stop();
    made.relay.close();
  });

  /** Makes a user's topics and ACLs, sends a large error and a bad message, and starts the service as that user. */
  async function runAs(user, acls, { onTestFinished }, letters = ["{"]) {
    const kept = { "cleanup.policy": "compact,delete", "retention.ms": -1 };
    const topics = { TOPIC: {}, "TOPIC.bounds": {}, "TOPIC.alerts": {}, "GROUP.state": kept, "GROUP.pools": kept };
    await Promise.all(
      Object.entries({ ...topics, "TOPIC.dead-letters": { "max.message.bytes": 2000 } }).map(([name, config]) =>
        createTopic(made.kafka, nameFor(name, user), 1, config),
      ),
    );
    const acl = acls.map(([operation, kind, name]) => ({
      resourceType: AclResourceTypes[KINDS[kind]],
      resourceName: nameFor(name, user),
      resourcePatternType: name.endsWith(".") ? ResourcePatternTypes.PREFIXED : ResourcePatternTypes.LITERAL,
      principal: `User:${user}`,
      host: "*",
      operation: AclOperationTypes[operation.toUpperCase()],
      permissionType: AclPermissionTypes.ALLOW,
    }));
    await withAdmin(made.kafka, (admin) => admin.createAcls({ acl }));
    await send(user, 5, letters);
    const login = ["--sasl-mechanism", "plain", "--sasl-username", user];
    const pace = ["--checkpoint-interval", "300ms", "--pool-interval", "1s", "--session-timeout", "4s"];
    const service = await startService(
      ["run", "--brokers", made.address, "--topic", user, "--limit", "1", "--workers", "1", ...login, ...pace],
      { env: { TAILBOUND_SASL_PASSWORD: PASSWORD } },
    );
    onTestFinished(() => service.stop("SIGKILL"));
    return service;
  }

  /** Two errors, since a period allows one above the limit. The next size follows with no hole, which would put the vehicle out of the pool. */
  const send = (topic, error, before = []) =>
    produce(
      made.kafka,
      topic,
      [...before, ...[0, 1].map((i) => JSON.stringify({ error, time: 1_767_225_600 + error + i / 2 }))].map(
        (value) => ({ key: "av-1", value }),
      ),
      1,
    );
  const shows = (service, largest) =>
    service.until(`an error of ${largest}`, async () => (await service.streams())[0]?.largest === largest, {
      seconds: 120,
    });
  const gauge = async (service, name, labels) => metricValue(await service.metrics(), `tailbound_${name}`, labels);

  it.concurrent("the manual's ACLs suffice, and dead letters are cut to fit their topic", async (context) => {
    const bad = ["x".repeat(900_000), ...Array(5).fill("y".repeat(1000)), "z".repeat(5000)];
    const service = await runAs("all", TABLE, context, bad);
    await shows(service, 5);
    const letters = await follow(made.kafka, "all.dead-letters");
    context.onTestFinished(letters.stop);
    await service.until("the dead letters", () => letters.records.length === bad.length);
    expect(letters.records.map(({ value, headers }) => [String(value), Number(headers.bytes)])).toEqual(
      bad.map((text) => [text.length > 2000 ? expect.stringMatching(`^${text[0]}{500,2000}$`) : text, text.length]),
    );
    await service.until("old state to be deleted", () =>
      withAdmin(made.kafka, async (admin) => (await admin.fetchTopicOffsets("tailbound.all.state"))[0].low > 0),
    );
    expect(await service.stop()).toBe(0);
    expect(service.stderr).not.toMatch(/"level":"(warn|error)"/);
  });

  const tried = TABLE.map((acl, i) => [...acl, i]);
  it.concurrent.for(tried)("without %s on the %s %s, it says so", async ([operation, kind, name, i], context) => {
    const user = `less${i}`;
    const service = await runAs(user, TABLE.toSpliced(i, 1), context);
    const resource = nameFor(name, user);
    if (operation === "Delete") {
      await service.until("the warning", () => service.stderr.includes(`${resource} cannot be deleted`));
      expect(service.stderr).toMatch("allows Delete");
      expect(await service.stop()).toBe(0);
      return;
    }
    await service.until("it to end", () => service.child.exitCode !== null && service.child.stderr.closed);
    expect(service.child.exitCode).toBe(1);
    // With no ACL at all on a resource, the first to be missed is Describe, which each of the others implies.
    expect(service.stderr).toMatch(new RegExp(`must allow (${operation}|Describe) on the ${kind} ${resource}`));
  });

  it("tries a dropped login again, at the start and later", async (context) => {
    // More than one round of the client's own retries.
    made.drops = 10;
    const service = await runAs("dropped", TABLE, context);
    await shows(service, 5);
    made.drops = 10;
    for (const socket of made.sockets) socket.destroy();
    await send("dropped", 6);
    await shows(service, 6);
    await until("every drop", () => made.drops <= 0);
    expect(service.child.exitCode).toBe(null);
  });

  it("goes on after each connection has ended in the middle of an answer", async (context) => {
    const service = await runAs("cut", TABLE, context);
    const fleetShows = (error) =>
      service.until(`an error of ${error} in the fleet`, async () =>
        (await service.streams()).some(({ vehicle, largest }) => vehicle === null && largest === error),
      );
    await produce(made.kafka, "cut", [{ key: "av-2", value: JSON.stringify({ error: 1, time: 1_767_225_600 }) }]);
    await fleetShows(5);
    const open = [...made.sockets].filter(({ destroyed }) => !destroyed);
    made.toCut = new Set(open);
    await send("cut", 6);
    await fleetShows(6);
    expect(made.toCut.size).toBeLessThan(open.length);
    expect(service.stderr).not.toMatch("does not answer");
  });

  it("keeps its verdicts while the broker is away, is not ready, and warns sparingly", async (context) => {
    const service = await runAs("away", TABLE, context);
    const exceeded = () => gauge(service, "verdict", { vehicle: "av-1", verdict: "exceeded" });
    await service.until("the verdict", async () => (await exceeded()) === 1 && (await gauge(service, "ready")) === 1);
    await service.until("a commit", () => gauge(service, "checkpoint_bytes_total"));
    await made.broker.halt("SIGKILL");
    const seen = new Set();
    const watch = setInterval(async () => seen.add(await exceeded()), 100);
    context.onTestFinished(() => clearInterval(watch));
    await service.until("it to notice", async () => (await gauge(service, "ready")) === 0);
    expect((await service.get("/readyz")).status).toBe(503);
    await sleep(60_000);
    await made.broker.start();
    await send("away", 6);
    await shows(service, 6);
    await service.until("it to be ready", () => gauge(service, "ready"));
    clearInterval(watch);
    expect([...seen]).toEqual([1]);
    expect(service.stderr.split('"level":"warn"').length - 1).toBeLessThanOrEqual(4);
  });
});
