import avro from "avsc";
import protobuf from "protobufjs";

/** Turns the bytes after a message's schema id into plain objects. */
export type PayloadReader = (payload: Buffer) => unknown;

/** Avro's own long throws past 2^53, which is where times in nanoseconds lie. */
const roundedLong = avro.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => Number(bytes.readBigInt64LE()),
  toBuffer: () => Buffer.alloc(8),
  fromJSON: Number,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === "number",
  compare: (a: number, b: number) => Math.sign(a - b),
});

function avroReader(schemas: string[]): PayloadReader {
  const options = { registry: { long: roundedLong }, wrapUnions: "auto" as const, omitRecordMethods: true };
  const type = schemas.map((schema) => avro.Type.forSchema(JSON.parse(schema), options))[schemas.length - 1];
  return (payload) => type.fromBuffer(payload);
}

const messageTypesIn = (namespace: protobuf.NamespaceBase): protobuf.Type[] =>
  namespace.nestedArray.filter((nested) => nested instanceof protobuf.Type);

function protobufReader(schemas: string[]): PayloadReader {
  const parse = (schema: string, root: protobuf.Root) => protobuf.parse(schema, root, { keepCase: true });
  const own = parse(schemas[schemas.length - 1], new protobuf.Root());
  const topLevel = messageTypesIn(own.package ? (own.root.lookup(own.package) as protobuf.Namespace) : own.root);
  const defaults = /syntax\s*=\s*["']proto3/.test(schemas[schemas.length - 1]);
  const root = new protobuf.Root();
  for (const name of schemas.flatMap((schema) => parse(schema, root).imports ?? [])) {
    const wellKnown = protobuf.common.get(name);
    if (wellKnown) root.addJSON(wellKnown.nested ?? {});
  }
  return (payload) => {
    // The payload begins with the path to its message type, as zigzag numbers; an empty path is the first type.
    const reader = protobuf.Reader.create(payload);
    const depth = reader.sint32();
    let declared = topLevel[depth === 0 ? 0 : reader.sint32()];
    for (let level = 1; level < depth && declared; level++) declared = messageTypesIn(declared)[reader.sint32()];
    if (!declared) throw new Error("its message index is not in the schema");
    const type = root.lookupType(declared.fullName);
    // A plain proto3 field leaves 0 off the wire, so there its absence is 0. An `optional` one stays missing.
    return type.toObject(type.decode(reader), { longs: Number, enums: String, defaults });
  };
}

/** The reader for a schema of the registry's type. `schemas` holds those that it refers to, and then itself. */
export function payloadReader(schemaType: string, schemas: string[]): PayloadReader {
  if (schemaType === "JSON") return (payload) => JSON.parse(payload.toString());
  return schemaType === "PROTOBUF" ? protobufReader(schemas) : avroReader(schemas);
}
