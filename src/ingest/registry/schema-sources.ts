import { BadMessage } from "../decode/bad-message.js";
import { jsonIn, type RegistryClient, type StoredSchema } from "./registry-client.js";
import type { SchemaId } from "./wire-format.js";

export interface Sources {
  schemaType?: string;
  /** Those that the schema refers to, and then itself. */
  schemas: string[];
}

const MOST_REFERENCES = 200;
const MOST_CHARACTERS = 16_000_000;
/** Apicurio serves Confluent's API here, and its own beside it. */
const APICURIO_PATH = /\/apis\/ccompat\/v\d+$/;

type Source = { schema: string; schemaType?: string; references: string[] } | null;

const listed = (items: unknown): Record<string, unknown>[] => (Array.isArray(items) ? items.filter(Boolean) : []);
const segment = (value: unknown): string =>
  typeof value === "object" ? "" : encodeURIComponent(String(value).toWellFormed());
const unusable = (reason: string): BadMessage => new BadMessage("bad-payload", reason);

async function confluentSource(client: RegistryClient, path: string): Promise<Source> {
  const stored: StoredSchema | null = await client.stored(path);
  const references = listed(stored?.references).map(
    ({ subject, version }) => `subjects/${segment(subject)}/versions/${segment(version)}`,
  );
  return stored && { ...stored, references };
}

async function apicurioSource(client: RegistryClient, path: string): Promise<Source> {
  const address = `${client.url.replace(APICURIO_PATH, "")}/apis/registry/v2/${path}`;
  const schema = await client.ask(address, (body) => (/^\s*(<|$)/.test(body) ? undefined : body));
  if (schema === null) return null;
  const references = listed(await client.ask(`${address}/references`, jsonIn)).map(
    ({ groupId, artifactId, version }) =>
      `groups/${segment(groupId ?? "default")}/artifacts/${segment(artifactId)}/versions/${segment(version)}`,
  );
  return { schema, references };
}

/** Fetches a schema and all that it refers to. */
export async function sourcesOf(client: RegistryClient, schemaId: SchemaId): Promise<Sources> {
  const [kind, id] = schemaId.split(" ");
  if (id[0] === "-") throw unusable("no id is negative");
  const isApicurio = kind.endsWith("Id") && APICURIO_PATH.test(client.url);
  // The id in Confluent's API is Apicurio's content id. Taken for one, a global id would find another schema.
  if (kind === "globalId" && !isApicurio)
    throw unusable("a global id needs a --registry that ends in /apis/ccompat/v6 or v7");
  const schemas: string[] = [];
  const seen = new Set<string>();
  let characters = 0;
  async function visit(path: string): Promise<Source> {
    if (seen.add(path).size > MOST_REFERENCES) throw unusable(`it refers to over ${MOST_REFERENCES} schemas`);
    const source = await (isApicurio ? apicurioSource : confluentSource)(client, path);
    if (source === null) return null;
    characters += source.schema.length;
    if (characters > MOST_CHARACTERS) throw unusable(`with its references it has over ${MOST_CHARACTERS} characters`);
    for (const reference of source.references) if (!seen.has(reference)) await visit(reference);
    schemas.push(source.schema);
    return source;
  }
  const own = await visit(isApicurio ? `ids/${kind}s/${id}` : `schemas/${kind === "guid" ? "guids" : "ids"}/${id}`);
  if (own === null) throw unusable("the registry does not know it");
  return { schemaType: own.schemaType, schemas };
}
