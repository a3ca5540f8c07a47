import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import avro from "avsc";
import protobuf from "protobufjs";
import { RecordDecoder } from "../../dist/ingest/kafka-records.js";
import { Counters } from "../../dist/model/counters.js";
import { decodeOptions, samplesIn } from "./decode.js";

/** Serves `stored` by path, whatever the query: a body, or a status. `fault` may give a status for any request. */
export async function mockRegistry({ onTestFinished }, stored, tls?) {
  const mock = { url: "", asked: [], fault: (_request) => undefined };
  const answer = (request, response) => {
    mock.asked.push(request.url);
    const found = mock.fault(request) ?? stored[request.url.split("?")[0]];
    if (typeof found === "function") found(response);
    else if (typeof found === "number") response.writeHead(found).end("{}");
    else response.writeHead(found ? 200 : 404).end(JSON.stringify(found ?? { error_code: 40_403 }));
  };
  const server = (tls ? createTlsServer(tls, answer) : createServer(answer)).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return Object.assign(mock, { url: `http${tls ? "s" : ""}://127.0.0.1:${server.address().port}` });
}

/**
 * A registry with contexts, after Confluent's API reference and its guide to schema contexts. Each of `versions` has a
 * qualified `subject`, an `id`, a `schema`, and perhaps `references` and `deleted`. `namesSubject`: an id's answer has
 * its subject, as in newer releases. `isStrict`: a subject only narrows the search for an id, as in Google's registry.
 */
export async function mockContexts(context, versions, { namesSubject = false, isStrict = false } = {}) {
  const contextOf = (subject) => /^:(\.[^:]*):/.exec(subject)?.[1] ?? ".";
  const bare = (subject) => subject.replace(/^:\.[^:]*:/, "");
  const under = (subject, among) =>
    among.find((each) => each.subject === subject || `:${contextOf(each.subject)}:` === subject) ??
    among.find((each) => bare(each.subject) === subject);
  const mock = await mockRegistry(context, {});
  const answer = ({ url }) => {
    const { pathname, searchParams: query } = new URL(url, mock.url);
    const [, kind, ...rest] = pathname.split("/").map(decodeURIComponent);
    const shown = versions.filter(({ deleted }) => !deleted || query.get("deleted") === "true");
    if (kind === "contexts") return [...new Set(versions.map(({ subject }) => contextOf(subject)))];
    if (kind === "subjects") return rest[0] && under(rest[0], shown);
    const withId = versions.filter(({ id }) => id === Number(rest[1]));
    const inDefault = withId.find(({ subject }) => contextOf(subject) === ".");
    const found = query.has("subject")
      ? (under(query.get("subject"), withId) ?? (isStrict ? undefined : inDefault))
      : inDefault;
    if (found && rest[2] === "versions") return shown.includes(found) ? [{ subject: found.subject, version: 1 }] : [];
    return (
      found && { schema: found.schema, references: found.references, ...(namesSubject && { subject: found.subject }) }
    );
  };
  return Object.assign(mock, { answer, fault: answer });
}

/** Decodes values, or whole records, as one partition's. */
export function decoderFor(registry, settings?) {
  const decoder = new RecordDecoder(decodeOptions(settings), new Counters(), registry);
  const decode = async (topic, values) => {
    const records = values.map((value, i) => ({
      key: Buffer.from("key"),
      offset: String(i),
      timestamp: "1000000",
      ...(Buffer.isBuffer(value) ? { value } : value),
    }));
    const samples = [];
    const take = async (batch) => void samples.push(...samplesIn(batch));
    const deadLetters = await decoder.decode(records, { topic, partition: 0 }, () => null, take);
    return { samples, reasons: deadLetters.map(({ headers }) => headers.reason) };
  };
  return Object.assign((...values) => decode("t", values), { on: (topic, ...values) => decode(topic, values) });
}

export const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
export const framed = (id, ...parts) => Buffer.concat([hex(id.toString(16).padStart(10, "0")), ...parts]);
export const record = (fields, name = "Fix") => ({
  type: "record",
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
export const POISON = hex("00 FF FF FF FF 01");

const avroCase = (type, payload, sample) => ({ schemaType: "AVRO", schema: JSON.stringify(type), payload, sample });
const written = (type, value, sample) =>
  avroCase(type, avro.Type.forSchema(type, { wrapUnions: true }).toBuffer(value), sample);
const timed = (logicalType, value, time, type = "long") =>
  written(record({ time_s: { type, logicalType }, error: "double" }), { time_s: value, error: 1 }, { time });
const decimal = { logicalType: "decimal", precision: 9, scale: 3 };

function long(value: bigint) {
  const bytes = [];
  for (let rest = 2n * value; rest > 0n; rest >>= 7n) bytes.push(Number(rest & 127n) + (rest > 127n ? 128 : 0));
  return Buffer.from(bytes);
}

export const PROTO = `syntax = "proto3"; package fleet;
import "google/protobuf/wrappers.proto"; import "google/protobuf/timestamp.proto";
message First { int32 n = 1; }
message Fix {
  enum Road { CITY = 0; FREEWAY = 1; }
  google.protobuf.UInt64Value vehicle = 1; google.protobuf.Timestamp time = 2; google.protobuf.DoubleValue error = 3;
  Road context = 4; repeated sint32 counts = 5; map<string, double> notes = 6;
}
message Offsets { optional double lateral = 1; double longitudinal = 2; }`;

function protoCase(name, index, value, sample) {
  const root = new protobuf.Root();
  for (const file of ["wrappers", "timestamp"])
    root.addJSON(protobuf.common.get(`google/protobuf/${file}.proto`).nested);
  const type = protobuf.parse(PROTO, root).root.lookupType(name);
  const payload = Buffer.concat([Buffer.from([2, 2 * index]), type.encode(type.fromObject(value)).finish()]);
  return { schemaType: "PROTOBUF", schema: PROTO, payload, sample };
}

/** Schemas, a payload of each, and what it says. avsc and protobufjs write all that they can. */
export const CASES = {
  "timestamp-nanos, and a long past 2^53": avroCase(
    record({ vehicle: "long", time: { type: "long", logicalType: "timestamp-nanos" }, error: "int" }),
    Buffer.concat([long(2n ** 53n + 1n), long(1_772_439_300_250_000_000n), long(3n)]),
    { vehicle: "9007199254740993", time: 1_772_439_300.25, horizontal: 3 },
  ),
  "timestamp-millis": timed("timestamp-millis", 1_772_439_300_500, 1_772_439_300.5),
  "local-timestamp-micros": timed("local-timestamp-micros", 12_062_500, 12.0625),
  "time-millis": timed("time-millis", 3_600_500, 3600.5, "int"),
  "decimal in bytes": written(
    record({ lateral: { type: "bytes", ...decimal }, longitudinal: "int" }),
    { lateral: hex("FB1E"), longitudinal: 0 },
    { lateral: 1.25 },
  ),
  "decimal in a fixed": written(
    record({ other: { type: "fixed", name: "Metres", size: 3, ...decimal }, error: ["null", "Metres"] }),
    { other: hex("000000"), error: { Metres: hex("001388") } },
    { horizontal: 5 },
  ),
  "union of numbers": written(
    record({ error: ["null", "float", "double", "long"] }),
    { error: { double: 0.3 } },
    { horizontal: 0.3 },
  ),
  "union at the top": written(
    [record({ n: "int" }, "Other"), record({ error: "double", tags: { type: "map", values: "int" } })],
    { Fix: { error: 0.7, tags: { a: 1 } } },
    { horizontal: 0.7 },
  ),
  "array of a union": written(
    {
      type: "array",
      items: [
        record({ n: "int" }, "Other"),
        record({ error: "double", context: { type: "enum", name: "Road", symbols: ["a", "b"] } }),
      ],
    },
    [{ Fix: { error: 0.8, context: "b" } }],
    { horizontal: 0.8, context: "b" },
  ),
  wrappers: protoCase(
    "Fix",
    1,
    {
      vehicle: { value: "18446744073709551615" },
      time: { seconds: 1_772_439_300, nanos: 5e8 },
      error: { value: 0.4 },
      context: 1,
      counts: [-1, 2],
      notes: { a: 1 },
    },
    { vehicle: "18446744073709551615", time: 1_772_439_300.5, horizontal: 0.4, context: "FREEWAY" },
  ),
  "a wrapper of 0": protoCase("Fix", 1, { error: {} }, { horizontal: 0, context: "CITY" }),
  "a missing wrapper": protoCase("Fix", 1, {}, { horizontal: Number.NaN }),
  "a plain field left off the wire": protoCase("Offsets", 2, { lateral: 1 }, { lateral: 1, longitudinal: 0 }),
};

/** The cases as a registry holds them, with ids from 1. */
export const STORED = Object.fromEntries(
  Object.values(CASES).map(({ schema, schemaType }, i) => [`/schemas/ids/${i + 1}`, { schema, schemaType }]),
);
export const caseValue = (name) => framed(Object.keys(CASES).indexOf(name) + 1, CASES[name].payload);
