import { FatalError, messageOf } from "../../errors.js";
import { BadMessage } from "../decode/bad-message.js";
import type { PayloadReader } from "./formats.js";

export interface RegistryOptions {
  /** Certificates to trust, as PEM. */
  ca?: string;
  url: string;
  /** "user:password". */
  credentials?: string;
}

interface StoredSchema {
  schema: string;
  schemaType?: string;
  references?: { subject: string; version: number }[];
}

const HEADER_BYTES = 5;
const MOST_SCHEMAS = 1000;
/** An id that the registry does not know is asked for again after this long. */
const UNKNOWN_FOR_MS = 10_000;

/** Confluent's wire format: a zero byte, which no JSON begins with, and the schema's id. */
export const hasSchemaId = (value: Buffer): boolean => value[0] === 0 && value.length >= HEADER_BYTES;

/** Decodes Avro, Protobuf and JSON Schema messages. A registry that is down is an error, not a bad message. */
export class SchemaRegistry {
  private readonly readers = new Map<number, { read: PayloadReader; until: number }>();

  constructor(private readonly options: RegistryOptions) {}

  async decode(value: Buffer): Promise<unknown> {
    const id = value.readUInt32BE(1);
    let reader = this.readers.get(id);
    if (reader === undefined || reader.until < Date.now()) {
      if (this.readers.size >= MOST_SCHEMAS) this.readers.clear();
      reader = await this.load(id);
      this.readers.set(id, reader);
    }
    try {
      return reader.read(value.subarray(HEADER_BYTES));
    } catch (error) {
      throw new BadMessage("bad-payload", `it cannot be read with schema ${id}: ${messageOf(error).slice(0, 200)}`);
    }
  }

  private async load(id: number): Promise<{ read: PayloadReader; until: number }> {
    const { payloadReader } = await import("./formats.js");
    const stored = await this.get(`schemas/ids/${id}`);
    const schemas = stored ? await this.withReferences(stored, new Set()) : [];
    try {
      if (stored === null) throw new Error("the registry does not know it");
      return { read: payloadReader(stored.schemaType ?? "AVRO", schemas), until: Infinity };
    } catch (error) {
      const read = (): never => {
        throw error;
      };
      return { read, until: Date.now() + UNKNOWN_FOR_MS };
    }
  }

  private async withReferences({ schema, references = [] }: StoredSchema, seen: Set<string>): Promise<string[]> {
    const schemas: string[] = [];
    for (const { subject, version } of references) {
      const path = `subjects/${encodeURIComponent(subject)}/versions/${version}`;
      const referred = seen.has(path) ? null : await this.get(path);
      seen.add(path);
      if (referred) schemas.push(...(await this.withReferences(referred, seen)));
    }
    return [...schemas, schema];
  }

  private async get(path: string): Promise<StoredSchema | null> {
    const { url, credentials } = this.options;
    const headers = credentials ? { authorization: `Basic ${Buffer.from(credentials).toString("base64")}` } : undefined;
    const response = await fetch(`${url.replace(/\/$/, "")}/${path}`, { headers, signal: AbortSignal.timeout(10_000) });
    if (response.ok) return (await response.json()) as StoredSchema;
    // Only a registry's own "not found" counts; a wrong URL must not send every message to the dead letters.
    if (response.status === 404 && /"error_code"\s*:\s*404\d\d/.test(await response.text())) return null;
    const message = `The schema registry answered ${response.status} for ${path}.`;
    throw [401, 403, 404].includes(response.status)
      ? new FatalError(`${message} RefitRequest its URL and credentials.`)
      : new Error(message);
  }
}
