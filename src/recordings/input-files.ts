// Which of the files that a user names are read, and as which vehicles.

import { createHash } from "node:crypto";
import { createReadStream, readdirSync, realpathSync, statSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { InputError } from "../errors.js";
import { MAX_NAME_LENGTH } from "../ingest/decode/record.js";
import { fileKind } from "../ingest/files/file-kind.js";
import { partitionOf, pathsLike, recordingsIn, sheetOf } from "../ingest/files/folders.js";
import { vehicleNameOf } from "../ingest/files/read-samples.js";

async function digestOf(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest("hex");
}

/** A file's SHA-256; or for a folder, that of the lines which `sha256sum` gives for the files in it. Null for a pipe. */
export async function sha256Of(given: string): Promise<string | null> {
  const path = sheetOf(given).file;
  const stats = path === "-" ? undefined : statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.isFile() ? digestOf(path) : null;
  const hash = createHash("sha256");
  for (const name of (readdirSync(path, { recursive: true }) as string[]).sort())
    if (statSync(join(path, name)).isFile()) hash.update(`${await digestOf(join(path, name))}  ${name}\n`);
  return hash.digest("hex");
}

/** The recordings that a file, a folder or a pattern stands for. A folder of a bag's files is one recording. */
function recordingsOf(given: string, onNote: (sentence: string) => void): string[] {
  const found = pathsLike(given).flatMap((path) => (fileKind(path) === "bag" ? path : recordingsIn(path, onNote)));
  if (found.length === 0) throw new InputError(`${given} holds no recording.`);
  return found;
}

/** The recordings without those that repeat an earlier one, under any name. Only files of equal size are compared. */
export async function distinctFiles(given: string[], onNote: (sentence: string) => void): Promise<string[]> {
  const paths = given.flatMap((path) => recordingsOf(path, onNote));
  const stats = paths.map((path) => (path === "-" ? undefined : statSync(path, { throwIfNoEntry: false })));
  const sizes = new Map<number, number>();
  for (const each of stats) if (each) sizes.set(each.size, (sizes.get(each.size) ?? 0) + 1);
  const first = new Map<string, string>();
  for (const [i, path] of paths.entries()) {
    const stat = stats[i];
    let identity = stat?.isDirectory() ? realpathSync(path) : path;
    // One that cannot be read is left for its reader to report.
    if (stat?.isFile() && sizes.get(stat.size) !== 1) identity = await digestOf(path).catch(() => path);
    // The same bytes in another partition are other rows.
    identity += JSON.stringify([...partitionOf(resolve(path))]);
    if (first.has(identity)) onNote(`${path} is the same as ${first.get(identity)}, and is not counted twice.`);
    else first.set(identity, path);
  }
  return [...first.values()];
}

const PART = /^(part|data)([-_.]?\d|$)|^[\da-f]{8}[\da-f-]+(\.|$)|^\d+(_\d+)?$/i;
const PERIOD = /^(date|dt|day|month|year|hour)=/i;

/** The parts and days of a partitioned folder are one recording, which goes by the folder's name. */
function namingPath(path: string): string[] {
  const [folders, name] = [dirname(resolve(path)).split(sep), vehicleNameOf(path)];
  if (partitionOf(path).size === 0) return [...folders, name];
  return [...folders.filter((folder) => !PERIOD.test(folder)), ...(PART.test(name) ? [] : [name])];
}

/** Each file's name, with as many of its folders as tell it from others of the same name. */
export function vehicleNames(paths: string[]): string[] {
  const folders = paths.map(namingPath);
  const names = folders.map((path) => path.pop() as string);
  const byName = new Map<string, string[][]>();
  for (const [i, name] of names.entries()) byName.set(name, [...(byName.get(name) ?? []), folders[i]]);
  return names.map((name, i) => {
    const rivals = byName.get(name) as string[][];
    const shared = folders[i].findIndex((folder, depth) => rivals.some((other) => other[depth] !== folder));
    return [...(shared < 0 ? [] : folders[i].slice(shared)), name].join("/").slice(-MAX_NAME_LENGTH);
  });
}
