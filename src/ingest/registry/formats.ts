import { avroReader } from "./avro.js";
import { protobufReader } from "./protobuf.js";
import type { Framed } from "./wire-format.js";

/** Turns a record's payload into plain objects. */
export type PayloadReader = (framed: Framed) => unknown;

/** The reader for a schema of the registry's type. `schemas` holds those that it refers to, and then itself. */
export function payloadReader(schemaType: string | undefined, schemas: string[]): PayloadReader {
  if (schemaType === "JSON") return ({ payload }) => JSON.parse(payload.toString());
  // Avro's schemas are JSON and Protobuf's never are. Apicurio does not always say which it gives.
  if (!/^\s*[{["]/.test(schemas[schemas.length - 1])) return protobufReader(schemas);
  const read = avroReader(schemas);
  return ({ payload }) => read(payload);
}
