import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { startService } from "../support/cli.mjs";
import { hasJvmBroker, startJvmBroker } from "../support/jvm-broker.mjs";
import { createTopic, kafkaClient, uniqueName } from "../support/kafka.mjs";
import { useScratch } from "../support/scratch.js";
import { available, freePort, onPath } from "../support/system.mjs";

const scratch = useScratch();
const PASSWORD = "made-up-for-this-test";

function certificate(name) {
  const [cert, key] = [scratch.path(`${name}.crt`), scratch.path(`${name}.key`)];
  const subject = ["-subj", `/CN=${name}`, "-addext", "subjectAltName=IP:127.0.0.1"];
  execFileSync(
    "openssl",
    ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2", "-keyout", key, "-out", cert, ...subject],
    { stdio: "ignore" },
  );
  return { cert, key };
}

describe.runIf(
  available(hasJvmBroker() && onPath("kcat") && onPath("openssl"), "Java 17 with Maven, kcat and openssl"),
)("on a secured broker", () => {
  const made = {};
  beforeAll(async () => {
    [made.server, made.client] = [certificate("broker"), certificate("client")];
    made.listeners = { SSL: await freePort(), SASL_SSL: await freePort() };
    const login = (module, users = "") => `org.apache.kafka.common.security.${module} required ${users};`;
    made.broker = await startJvmBroker({
      listeners: made.listeners,
      formatFlags: ["--add-scram", `SCRAM-SHA-512=[name=fleet,password=${PASSWORD}]`],
      properties: {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": scratch.write(
          "broker.pem",
          readFileSync(made.server.key, "utf8") + readFileSync(made.server.cert, "utf8"),
        ),
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": made.client.cert,
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": login("plain.PlainLoginModule", `user_fleet="${PASSWORD}"`),
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": login("scram.ScramLoginModule"),
      },
    });
  });
  afterAll(() => made.broker?.stop());

  const sasl = (mechanism) => ["--sasl-mechanism", mechanism, "--sasl-username", "fleet"];
  const run = (listener, topic, flags, env) =>
    startService(
      [
        "run",
        "--brokers",
        `127.0.0.1:${made.listeners[listener]}`,
        "--topic",
        topic,
        "--tls-ca",
        made.server.cert,
        "--log-level",
        "debug",
        ...flags,
      ],
      { env },
    );

  it.concurrent.for([
    ["SCRAM over TLS", "SASL_SSL", () => sasl("scram-sha-512"), { TAILBOUND_SASL_PASSWORD: PASSWORD }],
    [
      "PLAIN over TLS",
      "SASL_SSL",
      () => [...sasl("plain"), "--sasl-password-file", scratch.write("password", `${PASSWORD}\n`)],
      {},
    ],
    ["mutual TLS", "SSL", () => ["--tls-cert", made.client.cert, "--tls-key", made.client.key], {}],
  ])("%s reads what kcat wrote", async ([, listener, flags, env], { onTestFinished }) => {
    const topic = await createTopic(kafkaClient(made.broker.brokers), uniqueName("secured"), 1);
    // Debian's kcat (librdkafka 2.0) fails Kafka 4's SCRAM exchange, so it logs in with PLAIN.
    const settings = [
      "security.protocol=SASL_SSL",
      "sasl.mechanism=PLAIN",
      "sasl.username=fleet",
      `sasl.password=${PASSWORD}`,
      `ssl.ca.location=${made.server.cert}`,
      "ssl.endpoint.identification.algorithm=none",
    ];
    execFileSync(
      "kcat",
      [
        "-P",
        "-b",
        `127.0.0.1:${made.listeners.SASL_SSL}`,
        "-t",
        topic,
        "-k",
        "v",
        ...settings.flatMap((each) => ["-X", each]),
      ],
      { input: '{"error":0.5}' },
    );
    const service = await run(listener, topic, flags(), env);
    onTestFinished(() => service.stop("SIGKILL"));
    await service.until("the sample", async () => (await service.streams())[0]?.largest === 0.5);
    expect(await service.stop()).toBe(0);
    expect(service.stderr).not.toMatch(PASSWORD);
  });

  it.concurrent("a wrong password ends the run with a message that does not hold it", async () => {
    const service = await run("SASL_SSL", "any", sasl("scram-sha-512"), {
      TAILBOUND_SASL_PASSWORD: "not-the-password",
    });
    if (service.child.exitCode === null) await once(service.child, "close");
    expect([service.child.exitCode, service.stderr]).toEqual([
      1,
      expect.stringMatching(/Cannot connect to Kafka.*authentication failed/i),
    ]);
    expect(service.stderr).not.toMatch("not-the-password");
  });
});
