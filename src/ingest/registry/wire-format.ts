import type { KafkaMessage } from "kafkajs";
import { BadMessage } from "../decode/bad-message.js";

/** Confluent's id or GUID, or one of Apicurio's two ids. */
export type SchemaId = `${"id" | "guid" | "globalId" | "contentId"} ${string}`;

/** A record's payload, and what it says of its schema. */
export interface Framed {
  schema: SchemaId;
  payload: Buffer;
  /** The path to a Protobuf message's type, when it is in a header and not at the payload's start. */
  indexes?: Buffer;
  /** Apicurio's headers, one of which may name a Protobuf message's type. */
  typeNames?: string[];
}

const CONFLUENT_HEADER = "__value_schema_id";
const APICURIO_PREFIX = "apicurio.value.";
const APICURIO_IDS = (["contentId", "globalId"] as const).map((kind) => ({ kind, name: APICURIO_PREFIX + kind }));

/** A zero and an id, or a one and a GUID. No JSON begins with either. */
function confluent(bytes: Buffer): Framed | null {
  if (bytes[0] === 0 && bytes.length >= 5) return { schema: `id ${bytes.readInt32BE(1)}`, payload: bytes.subarray(5) };
  if (bytes[0] !== 1 || bytes.length < 17) return null;
  const guid = bytes.toString("hex", 1, 17).replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  return { schema: `guid ${guid}`, payload: bytes.subarray(17) };
}

function lastHeader(headers: KafkaMessage["headers"], name: string): Buffer | null {
  const given = headers?.[name];
  const last = Array.isArray(given) ? given.at(-1) : given;
  return typeof last === "string" ? Buffer.from(last) : Buffer.isBuffer(last) ? last : null;
}

function isJson(value: Buffer): boolean {
  try {
    return /^\s*[{[]/.test(value.toString("utf8", 0, 64)) && JSON.parse(value.toString()) !== null;
  } catch {
    return false;
  }
}

const badHeader = (name: string): BadMessage => new BadMessage("bad-payload", `its header ${name} holds no schema id`);

/** Null for a record that needs no schema. JSON needs none, whatever its headers say. */
export function framingOf(value: Buffer, headers: KafkaMessage["headers"]): Framed | null {
  const header = lastHeader(headers, CONFLUENT_HEADER);
  if (header) {
    if (isJson(value)) return null;
    const framed = confluent(header);
    if (framed === null) throw badHeader(CONFLUENT_HEADER);
    return { schema: framed.schema, payload: value, indexes: framed.payload };
  }
  for (const { kind, name } of APICURIO_IDS) {
    const id = lastHeader(headers, name);
    if (id === null) continue;
    if (isJson(value)) return null;
    if (id.length !== 4 && id.length !== 8) throw badHeader(name);
    const typeNames = Object.keys(headers ?? {})
      .filter((each) => each.startsWith(APICURIO_PREFIX) && /type/i.test(each))
      .map((each) => String(lastHeader(headers, each)));
    return { schema: `${kind} ${id.length === 4 ? id.readInt32BE() : id.readBigInt64BE()}`, payload: value, typeNames };
  }
  return confluent(value);
}
