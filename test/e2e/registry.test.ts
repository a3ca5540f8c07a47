import avro from "avsc";
import protobuf from "protobufjs";
import { describe, expect, inject, it } from "vitest";
import { metricValue, serve } from "../support/cli.mjs";
import { START } from "../support/fleet.js";
import { createTopic, kafkaClient, produce, uniqueName } from "../support/kafka.mjs";
import { CASES, caseValue, framed, hex, mockRegistry, POISON, STORED } from "../support/registry.js";

const brokers = inject("brokers");

describe.skipIf(!brokers).concurrent("a schema registry, on a real broker", () => {
  const kafka = brokers && kafkaClient(brokers);

  const argsFor = (topic) => ["run", "--brokers", brokers.join(), "--topic", topic, "--checkpoint-interval", "200ms"];

  it("reads Avro and Protobuf through a registry, and waits out its failures", async (context) => {
    const fields = [
      { name: "vehicle", type: "string" },
      { name: "time", type: "long" },
      { name: "error", type: ["null", "double"] },
    ];
    const avroSchema = { type: "record", name: "Fix", fields };
    const common = 'syntax = "proto3"; package fleet; message Other { int32 n = 1; }';
    const proto = `syntax = "proto3"; package fleet; import "common.proto"; import "google/protobuf/timestamp.proto";
      message First { Other other = 1; }
      message Fix { string vehicle = 1; google.protobuf.Timestamp time = 2; double error = 3; double lateral = 4; double longitudinal = 5; }`;
    const stored = {
      "/schemas/ids/1": { schema: JSON.stringify(avroSchema) },
      "/schemas/ids/2": {
        schema: proto,
        schemaType: "PROTOBUF",
        references: [{ name: "common.proto", subject: "common", version: 1 }],
      },
      "/subjects/common/versions/1": { schema: common, schemaType: "PROTOBUF" },
    };
    const registry = await mockRegistry(context, stored);
    let failures = 4;
    registry.fault = ({ headers }) =>
      headers.authorization !== `Basic ${btoa("me:pw")}` ? 401 : failures-- > 0 ? 503 : undefined;

    const root = protobuf.parse(
      proto,
      protobuf.Root.fromJSON(protobuf.common.get("google/protobuf/timestamp.proto")),
    ).root;
    const Fix = protobuf.parse(common, root).root.lookupType("fleet.Fix");
    const topic = await createTopic(kafka, uniqueName("registry"), 1);
    await produce(
      kafka,
      topic,
      [
        ...[0.25, null].map((error, i) =>
          framed(1, avro.Type.forSchema(avroSchema).toBuffer({ vehicle: "avro", time: START + i, error })),
        ),
        // The index [1] names the file's second message; an error and a lateral of 0 are left off the wire.
        framed(
          2,
          Buffer.from([2, 2]),
          Fix.encode({ vehicle: "proto", time: { seconds: START / 1000, nanos: 5e8 }, longitudinal: -0.75 }).finish(),
        ),
        framed(9, Buffer.from("?")),
      ].map((value) => ({ value })),
    );
    const flags = ["--registry", registry.url, "--registry-username", "me"];
    const service = await serve(context, [...argsFor(topic), ...flags], { env: { TAILBOUND_REGISTRY_PASSWORD: "pw" } });
    expect(await service.has("avro", 1)).toMatchObject({ largest: 0.25, skipped: 1 });
    expect(await service.has("proto", 1)).toMatchObject({ largest: 0.75, time: new Date(START + 500).toJSON() });
    expect(metricValue(await service.metrics(), "tailbound_dead_letters_total")).toBe(1);
  });

  it("sets poison aside, and reads each format after it", async (context) => {
    const { url } = await mockRegistry(context, { ...STORED, "/schemas/ids/50": 400 });
    const topic = await createTopic(kafka, uniqueName("poison"), 1);
    const names = Object.keys(CASES).filter((name) => CASES[name].sample.horizontal > 0);
    const inHeader = caseValue("union at the top");
    await produce(kafka, topic, [
      ...[POISON, framed(50), framed(9, hex("FEFFFFFF7F"))].map((value) => ({ value })),
      ...names.map((name) => ({ key: name, value: caseValue(name) })),
      { key: "header", value: inHeader.subarray(5), headers: { __value_schema_id: inHeader.subarray(0, 5) } },
    ]);
    const service = await serve(context, [...argsFor(topic), "--registry", url]);
    for (const name of names) {
      const { vehicle = name, horizontal } = CASES[name].sample;
      expect((await service.has(vehicle, 1)).largest).toBe(horizontal);
    }
    expect((await service.has("header", 1)).largest).toBe(0.7);
    expect(metricValue(await service.metrics(), "tailbound_dead_letters_total")).toBe(3);
  });
});
