import protobuf from "protobufjs";
import { Branch } from "../decode/branch.js";
import { LEFT_OFF } from "../decode/left-off.js";
import { type FieldType, type MessageType, ProtobufSchema } from "./protobuf-schema.js";
import { Budget, OPAQUE, wholeNumber } from "./values.js";
import type { Framed } from "./wire-format.js";

const WIRE_TYPES: Record<string, number | undefined> = protobuf.types.basic;
const [VARINT, DELIMITED, GROUP] = [0, 2, 3];
const WRAPPER = /^\.google\.protobuf\.(Double|Float|U?Int32|U?Int64|Bool|String|Bytes)Value$/;
const DEFAULTS: Record<string, unknown> = { string: "", bool: false, bytes: OPAQUE };

function scalar(reader: protobuf.Reader, type: string): unknown {
  // Unlike string(), this one notices a length that passes the end.
  if (type === "string") return reader.bytes().toString();
  if (type === "bytes") return reader.bytes() && OPAQUE;
  const value = reader[type as "int64"]();
  return typeof value === "object" ? wholeNumber(BigInt(String(value))) : value;
}

/** Reads one payload. The library's own decoders check neither wire types nor how much they allocate. */
class PayloadDecoder {
  constructor(
    private readonly schema: ProtobufSchema,
    private readonly budget: Budget,
  ) {}

  message(bytes: Uint8Array, type: MessageType, depth: number): Record<string, unknown> {
    this.budget.spend(depth, 1 + type.fields.size);
    const message: Record<string, unknown> = {};
    const maps: string[] = [];
    // A wrapper or a map's entry is on the wire only if its value was set.
    const unsetNumber = type.isMapEntry || WRAPPER.test(type.fullName) ? 0 : LEFT_OFF;
    for (const field of type.fields.values()) {
      const inner = this.schema.typeOf(field, type);
      if (field.isRepeated) message[field.name] = [];
      if (inner && "fields" in inner) {
        if (inner.isMapEntry) maps.push(field.name);
        else if (field.hasDefault && !field.isRepeated) message[field.name] = null;
      } else if (field.hasDefault && !field.isRepeated)
        message[field.name] = inner?.[0] ?? (field.type in WIRE_TYPES ? (DEFAULTS[field.type] ?? unsetNumber) : null);
    }
    const reader = protobuf.Reader.create(bytes);
    while (reader.pos < reader.len) {
      const tag = reader.uint32();
      if (tag < 8) throw new Error("a field has the number 0");
      const field = type.fields.get(tag >>> 3);
      if (field === undefined || (tag & 7) === GROUP) reader.skipType(tag & 7);
      else this.field(reader, tag & 7, field, type, depth, message);
    }
    for (const name of maps)
      message[name] = Object.fromEntries(
        (message[name] as Record<string, unknown>[]).map(({ key, value }) => [key, value]),
      );
    return message;
  }

  private field(
    reader: protobuf.Reader,
    wire: number,
    field: FieldType,
    parent: MessageType,
    depth: number,
    into: Record<string, unknown>,
  ): void {
    const inner = this.schema.typeOf(field, parent);
    // A type from a file that the registry did not give, such as google/type/date.proto, spoils only its own field.
    const expected = inner ? ("fields" in inner ? DELIMITED : VARINT) : (WIRE_TYPES[field.type] ?? wire);
    const read = (from: protobuf.Reader): unknown => {
      this.budget.spend(depth);
      if (inner === undefined)
        return field.type in WIRE_TYPES ? scalar(from, field.type) : from.skipType(wire) && OPAQUE;
      if ("fields" in inner) {
        const message = this.message(from.bytes(), inner, depth + 1);
        return WRAPPER.test(inner.fullName) ? new Branch("value", message.value) : message;
      }
      const number = from.int32();
      return inner[number] ?? number;
    };
    const items = into[field.name] as unknown[];
    if (wire === expected) {
      if (field.isRepeated) items.push(read(reader));
      else into[field.name] = read(reader);
    } else if (field.isRepeated && wire === DELIMITED) {
      for (const packed = protobuf.Reader.create(reader.bytes()); packed.pos < packed.len; ) items.push(read(packed));
    } else throw new Error(`the field ${field.name} is not of the schema's type`);
  }
}

/** Confluent gives the path to the message's type as zigzag numbers. An empty path is the first type. */
function typeAt(path: protobuf.Reader, topLevel: MessageType[]): MessageType | undefined {
  const depth = path.pos < path.len ? path.sint32() : 0;
  let type = depth < 0 ? undefined : topLevel[depth === 0 ? 0 : path.sint32()];
  for (let level = 1; level < depth && type; level++) type = type.nested[path.sint32()];
  return type;
}

const withNested = (types: MessageType[]): MessageType[] => types.flatMap((type) => [type, ...withNested(type.nested)]);
const lastWord = (name: string): string => name.slice(Math.max(name.lastIndexOf("."), name.lastIndexOf("$")) + 1);

/** `schemas` holds those that the last one refers to, and then itself. */
export function protobufReader(schemas: string[]): (framed: Framed) => unknown {
  const schema = new ProtobufSchema(schemas);
  const { topLevel } = schema;
  const byName = new Map([...withNested(topLevel), ...topLevel].map((type) => [lastWord(type.fullName), type]));

  function locate({ payload, indexes, typeNames }: Framed): [MessageType | undefined, number] {
    if (typeNames === undefined) {
      const path = protobuf.Reader.create(indexes ?? payload);
      return [typeAt(path, topLevel), indexes ? 0 : path.pos];
    }
    // Apicurio names the type in a header, or in a message of one string that comes first.
    const isPrefixed = payload[1] === 10 && payload[0] === payload[2] + 2;
    const prefixed = isPrefixed ? byName.get(lastWord(payload.toString("utf8", 3, payload[0] + 1))) : undefined;
    if (prefixed) return [prefixed, payload[0] + 1];
    const named = typeNames.map((name) => byName.get(lastWord(name))).find(Boolean);
    return [named ?? (topLevel.length === 1 ? topLevel[0] : undefined), 0];
  }

  return (framed) => {
    const [type, start] = locate(framed);
    if (type === undefined) throw new Error("it names none of the schema's messages");
    const { payload } = framed;
    return new PayloadDecoder(schema, new Budget(payload.length)).message(payload.subarray(start), type, 0);
  };
}
