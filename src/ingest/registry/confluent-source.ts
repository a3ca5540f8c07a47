// Confluent's API. A registry may be split into contexts, each with its own ids and subjects. A subject outside the
// default context is qualified, as in ":.fleet:poses-value".

import { BadMessage } from "../decode/bad-message.js";
import { Refusal, type RegistryClient, type StoredSchema } from "./registry-client.js";

/** A schema, and the paths of those that it refers to. Null if the registry does not know it. */
export type Source = { schema: string; schemaType?: string; references: string[] } | null;

export const listed = (items: unknown): Record<string, unknown>[] =>
  Array.isArray(items) ? items.filter(Boolean) : [];
export const segment = (value: unknown): string =>
  typeof value === "object" ? "" : encodeURIComponent(String(value).toWellFormed());
const contextOf = (subject: unknown): string => (typeof subject === "string" && /^:\.[^:]*:/.exec(subject)?.[0]) || "";

/** A reference with no context is in that of the schema that holds it, and outlives a soft delete. */
function sourceOf(stored: StoredSchema, ownSubject: unknown): Source {
  const references = listed(stored.references).map(({ subject, version }) => {
    const context = contextOf(subject) ? "" : contextOf(ownSubject);
    return `subjects/${segment(context)}${segment(subject)}/versions/${segment(version)}?deleted=true`;
  });
  return { ...stored, references };
}

export async function sourceAt(client: RegistryClient, path: string): Promise<Source> {
  const stored = await client.stored(path);
  return stored && sourceOf(stored, stored.subject ?? decodeURIComponent(path.split("/")[1]));
}

/** The subject picks the id's context. Producers that name their subjects otherwise leave only the id to go by. */
export async function sourceById(client: RegistryClient, id: string, subject: string): Promise<Source> {
  const path = `schemas/ids/${id}`;
  const query = new URLSearchParams({ subject });
  let stored = await client.stored(`${path}?${query}`).catch(async (error) => {
    // The subject may be refused for not existing. But where there are contexts, the bare id may be another schema's.
    if (
      error instanceof Refusal &&
      error.status >= 400 &&
      error.status < 500 &&
      (await client.list("contexts")).length <= 1
    )
      return null;
    throw error;
  });
  if (stored === null) query.delete("subject");
  stored ??= await client.stored(path);
  if (stored === null) return null;
  const rivals = await rivalContexts(client, path, stored);
  query.set("deleted", "true");
  const needsSubjects = rivals.length > 0 || (!stored.subject && listed(stored.references).length > 0);
  const versions = needsSubjects ? listed(await client.list(`${path}/versions?${query}`)) : [];
  const subjects = [stored.subject, ...versions.map((each) => each.subject)].filter(Boolean);
  const own = subjects.find((each) => each === contextOf(each) + subject);
  if (own === undefined && rivals.length > 0)
    throw new BadMessage(
      "bad-payload",
      `the context ${rivals[0]} has another schema with that id. Name yours, as in --registry URL/contexts/${rivals[0]}`,
    );
  return sourceOf(stored, own ?? subjects[0]);
}

/** The contexts in which an id is another schema's. There are none if the registry's address names its context. */
async function rivalContexts(client: RegistryClient, path: string, { schema }: StoredSchema): Promise<string[]> {
  const unlessRefused = (error: unknown): null => {
    if (error instanceof Refusal) return null;
    throw error;
  };
  const contexts = client.url.includes("/contexts/") ? [] : await client.list("contexts").catch(unlessRefused);
  const rivals: string[] = [];
  for (const name of contexts && contexts.length > 1 ? contexts : []) {
    const other = await client.stored(`${path}?subject=:${segment(name)}:`).catch(unlessRefused);
    if (other && other.schema !== schema) rivals.push(String(name));
  }
  return rivals;
}
