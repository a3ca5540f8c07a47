import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import descriptors from "protobufjs/ext/descriptor/index.js";
import { describe, expect, it, vi } from "vitest";
import {
  CASES,
  caseValue,
  decoderFor,
  framed,
  hex,
  mockContexts,
  mockRegistry,
  POISON,
  PROTO,
  record,
  STORED,
} from "../support/registry.js";
import { useScratch } from "../support/scratch.js";
import { available, onPath } from "../support/system.mjs";

const scratch = useScratch();
const GOOD = caseValue("union of numbers");
const TWO = hex("0000000000000040");
const avro = (type) => ({ schema: JSON.stringify(type) });
const errorsIn = ({ samples }) => samples.map(({ horizontal }) => horizontal);

async function setUp(context, stored = {}, settings?) {
  const mock = await mockRegistry(context, { ...STORED, ...stored });
  return { mock, decode: decoderFor({ url: mock.url }, settings) };
}

describe("formats", () => {
  it.for(Object.keys(CASES))("reads %s", async (name, context) => {
    const { decode } = await setUp(context);
    expect(await decode(caseValue(name))).toMatchObject({ samples: [CASES[name].sample], reasons: [] });
  });

  it.for([
    ["wrappers", "error.value", 0.4],
    ["union of numbers", "error.double", 0.3],
    ["union at the top", "Fix.error", 0.7],
  ])("follows a path that spells out the branch: %s", async ([name, column, error], context) => {
    const { decode } = await setUp(context, {}, { column });
    expect(errorsIn(await decode(caseValue(name)))).toEqual([error]);
  });

  it("does not take a missing optional field for 0", async (context) => {
    const { decode } = await setUp(context, { "/schemas/ids/50": { schema: PROTO } });
    expect((await decode(framed(50, hex("0204")))).samples).toMatchObject([{ lateral: Number.NaN }]);
  });

  it("reads base64 descriptors that refer to others", async (context) => {
    const { FileDescriptorProto: File } = descriptors;
    const file = (name, field) =>
      Buffer.from(
        File.encode(File.fromObject({ package: "p", syntax: "proto3", messageType: [{ name, field }] })).finish(),
      ).toString("base64");
    const { decode } = await setUp(
      context,
      {
        "/schemas/ids/50": {
          schemaType: "PROTOBUF",
          schema: file("Fix", [{ name: "error", number: 1, label: 1, type: 11, typeName: ".p.Offsets" }]),
          references: [{ subject: "a/b", version: 1 }],
        },
        "/subjects/a%2Fb/versions/1": {
          schema: file("Offsets", [{ name: "lateral", number: 1, label: 1, type: 1 }]),
          references: [{ subject: "a/b", version: 1 }],
        },
      },
      { fields: { lateral: "error.lateral" } },
    );
    expect((await decode(framed(50, hex("00 0A09 09"), TWO))).samples).toMatchObject([{ lateral: 2 }]);
  });

  it("finds schemas by ids in headers", async (context) => {
    const native = "/apis/registry/v2/ids";
    const { url } = await mockRegistry(context, {
      "/apis/ccompat/v6/schemas/ids/7": avro(record({ error: "double" })),
      "/apis/ccompat/v6/schemas/guids/00112233-4455-6677-8899-aabbccddeeff": { schema: PROTO, schemaType: "PROTOBUF" },
      [`${native}/globalIds/7`]: record({ lateral: "double", longitudinal: "null" }),
      [`${native}/contentIds/7`]: (response) => response.end(PROTO),
    });
    const offsets = Buffer.concat([hex("09"), TWO, hex("11"), TWO]);
    const seven = hex("0000000000000007");
    const byGlobalId = { value: TWO, headers: { "apicurio.value.globalId": seven } };
    const read = await decoderFor({ url: `${url}/apis/ccompat/v6` })(
      { value: TWO, headers: { __value_schema_id: framed(7) } },
      { value: offsets, headers: { __value_schema_id: hex("01 00112233445566778899aabbccddeeff 0204") } },
      byGlobalId,
      { value: offsets, headers: { "apicurio.value.contentId": seven, "apicurio.value.msgType": "a.B$Offsets" } },
    );
    expect(read).toMatchObject({
      samples: [{ horizontal: 2 }, { longitudinal: 2 }, { lateral: 2 }, { longitudinal: 2 }],
      reasons: [],
    });
    expect((await decoderFor({ url })(byGlobalId)).reasons).toEqual([expect.stringMatching("global id needs")]);
  });

  it("reads JSON with a schema id in a header, and no registry", async () => {
    const message = { value: Buffer.from('{"error":2}'), headers: { __value_schema_id: framed(7) } };
    expect(errorsIn(await decoderFor(undefined)(message))).toEqual([2]);
  });
});

describe("contexts", () => {
  // The doubles 0.1 and 2.5. Which of them is the error depends on the schema.
  const PAIR = hex("9A9999999999B93F 0000000000000440");
  const errorFirst = (name?) => avro(record({ error: "double", other: "double" }, name));
  const errorLast = (name?) => avro(record({ other: "double", error: "double" }, name));
  const referring = (subject) => ({ schema: '"Pair"', references: [{ name: "Pair", subject, version: 1 }] });
  const VERSIONS = [
    { subject: "other-value", id: 1, ...errorFirst() },
    { subject: ":.fleet:t-value", id: 1, ...errorLast() },
    { subject: "pair", id: 10, ...errorFirst("Pair") },
    { subject: ":.fleet:pair", id: 10, ...errorLast("Pair") },
    { subject: ":.fleet:gone", id: 11, ...errorLast("Pair"), deleted: true },
    { subject: ":.old:pair", id: 10, ...errorFirst("Pair") },
    { subject: ":.fleet:t-value", id: 2, ...referring("pair") },
    { subject: ":.fleet:t-value", id: 3, ...referring("gone"), deleted: true },
    { subject: ":.fleet:t-value", id: 4, ...referring(":.old:pair") },
    { subject: "fleet.Fix", id: 5, ...referring("pair") },
  ];

  describe.for([{}, { namesSubject: true }, { isStrict: true }])("in a registry with %j", (ways) => {
    it("reads one id by each topic's own schema", async (context) => {
      const decode = decoderFor({ url: (await mockContexts(context, VERSIONS, ways)).url });
      const read = [await decode(framed(1, PAIR)), await decode.on("other", framed(1, PAIR))];
      expect(read.map(errorsIn)).toEqual([[2.5], [0.1]]);
    });

    it("does not guess the context of an id that is not under the topic's subject", async (context) => {
      const decode = decoderFor({ url: (await mockContexts(context, VERSIONS, ways)).url });
      const { samples, reasons } = await decode.on("third", framed(1, PAIR));
      expect([samples, reasons]).toEqual([[], [expect.stringMatching("--registry URL/contexts/.fleet")]]);
    });

    it.for([
      ["a reference inside its schema's context", 2, 2.5],
      ["a soft-deleted schema and its reference", 3, 2.5],
      ["a reference to another context", 4, 0.1],
      ["a schema whose subject is its record's name", 5, 0.1],
    ])("finds %s", async ([, id, error], context) => {
      const { url } = await mockContexts(context, VERSIONS, ways);
      expect(errorsIn(await decoderFor({ url })(framed(id, PAIR)))).toEqual([error]);
    });
  });

  it.for([
    ["goes by the id alone in a registry with one context", VERSIONS.slice(0, 1), [0.1], []],
    ["does not guess among contexts", VERSIONS, [], [expect.stringMatching("answered 403")]],
  ])("refused the subject, it %s", async ([, versions, errors, reasons], context) => {
    const mock = await mockContexts(context, versions);
    mock.fault = (request) => (request.url.includes("subject=") ? 403 : mock.answer(request));
    const read = await decoderFor({ url: mock.url })(framed(1, PAIR));
    expect([errorsIn(read), read.reasons]).toEqual([errors, reasons]);
  });

  it("follows references in a registry that does not list an id's versions", async (context) => {
    const { decode } = await setUp(context, {
      "/schemas/ids/50": referring("pair"),
      "/schemas/ids/50/versions": 404,
      "/subjects/pair/versions/1": errorLast("Pair"),
    });
    expect(errorsIn(await decode(framed(50, PAIR)))).toEqual([2.5]);
  });
});

describe("no message stops a partition", () => {
  const doubling = Array.from({ length: 60 }).reduce(
    (inner, _, i) => record({ a: inner, b: inner.name }, `R${i}`),
    record({}, "Empty"),
  );
  it.for([
    ["a negative id", undefined, POISON, "negative"],
    ["an unknown id", undefined, framed(50), "does not know"],
    ...[400, 401, 403, 404, 422].map((status) => [`a ${status}`, status, framed(50), `answered ${status}`]),
    ["a schema that does not parse", { schema: "{" }, framed(50), "JSON"],
    ["odd references", { schema: '"X"', references: [null, { subject: "\ud800" }] }, framed(50), "not defined"],
    ["billions of nulls", avro({ type: "array", items: "null" }), framed(50, hex("FEFFFFFF7F00")), "too many"],
    ["a record that holds itself", avro(record({ next: "Fix" })), framed(50), "deep"],
    ["2^60 empty records", avro(doubling), framed(50), "too many"],
    ["a negative length", avro({ type: "map", values: "string" }), framed(50, hex("0203")), "cut off"],
    ["a wrong wire type", { schema: PROTO }, framed(50, hex("0204 0801")), "not of the schema's type"],
  ])("%s is a dead letter", async ([, stored, value, reason], context) => {
    const { decode } = await setUp(context, { "/schemas/ids/50": stored });
    const read = await decode(value, GOOD);
    expect([errorsIn(read), read.reasons]).toEqual([[0.3], [expect.stringMatching(reason)]]);
  });

  it.for([500, 200, (response) => response.destroy()])(
    "%s for one id is a dead letter once it lasts",
    async (answer, context) => {
      const { decode } = await setUp(context, { "/schemas/ids/50": answer });
      vi.useFakeTimers({ toFake: ["Date"] });
      context.onTestFinished(() => void vi.useRealTimers());
      await expect(decode(framed(50), GOOD)).rejects.toThrow("schema registry");
      vi.advanceTimersByTime(20_000);
      expect(await decode(framed(50), GOOD)).toMatchObject({
        samples: [{}],
        reasons: [expect.stringMatching("other schemas")],
      });
    },
  );

  it("gets through a flood of unknown ids under a rate limit, and keeps the good schema", async (context) => {
    const { mock, decode } = await setUp(context);
    const flood = [GOOD, ...Array.from({ length: 1100 }, (_, i) => framed(100 + i))];
    mock.fault = () => (mock.asked.length % 400 === 0 ? 429 : undefined);
    let read = null;
    // An unknown id is asked for twice: with its subject, and without.
    for (let round = 0; round < 6; round++) read = await decode(...flood).catch(() => null);
    expect(read.reasons).toHaveLength(1100);
    mock.fault = () => 503;
    expect(errorsIn(await decode(GOOD))).toEqual([0.3]);
  });

  it("makes a sample or a dead letter of any bytes", async (context) => {
    const { decode } = await setUp(context);
    const bytes = fc.uint8Array({ maxLength: 40 }).map((array) => Buffer.from(array));
    const damaged = fc
      .tuple(fc.constantFrom(...Object.keys(CASES).map(caseValue)), fc.nat(40), fc.nat(4), bytes)
      .map(([value, at, cut, put]) => Buffer.concat([value.subarray(0, 5 + at), put, value.subarray(5 + at + cut)]));
    const headers = fc.dictionary(
      fc.constantFrom("__value_schema_id", "apicurio.value.contentId", "other"),
      fc.oneof(bytes, damaged),
    );
    await fc.assert(
      fc.asyncProperty(fc.oneof(bytes, damaged, damaged, fc.record({ value: bytes, headers })), async (value) => {
        const { samples, reasons } = await decode(value);
        // An empty array says nothing, and is not wrong.
        const isEmptyArray = Buffer.isBuffer(value) && value.equals(framed(9, hex("00")));
        expect(samples.length + reasons.length > 0).toBe(!isEmptyArray);
      }),
      { numRuns: 2000 },
    );
  });
});

describe("a registry that fails for all loses nothing", () => {
  it.for([
    ...[401, 403, 404].map((status) => [status, "FatalError"]),
    ...[200, 400, 429, 500, 503, (response) => response.destroy()].map((status) => [status, "Error"]),
  ])("%s", async ([answer, name], context) => {
    const { mock, decode } = await setUp(context);
    vi.useFakeTimers({ toFake: ["Date"] });
    context.onTestFinished(() => void vi.useRealTimers());
    mock.fault = () => answer;
    for (let round = 0; round < 3; round++) {
      await expect(decode(GOOD)).rejects.toMatchObject({ name });
      vi.advanceTimersByTime(30_000);
    }
    mock.fault = () => undefined;
    expect(errorsIn(await decode(GOOD))).toEqual([0.3]);
  });

  it.runIf(available(onPath("openssl"), "openssl"))("https is trusted only with its CA", async (context) => {
    const [cert, key] = [scratch.path("registry.crt"), scratch.path("registry.key")];
    const flags = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=registry -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", [...flags.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
    const ca = readFileSync(cert, "utf8");
    const { url } = await mockRegistry(context, STORED, { cert: ca, key: readFileSync(key) });
    await expect(decoderFor({ url })(GOOD)).rejects.toThrow("self-signed");
    expect(errorsIn(await decoderFor({ url, ca })(GOOD))).toEqual([0.3]);
  });
});
