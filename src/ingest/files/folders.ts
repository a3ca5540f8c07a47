// What a path says: the files under it, the columns in its folders' names, and a workbook's sheet.
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, sep } from "node:path";
import { unescape as unescaped } from "node:querystring";
import { convertPathToPattern, globSync } from "tinyglobby";
import { InputError, messageOf } from "../../errors.js";
import { byName } from "../../model/lists.js";
import { fileKind } from "./file-kind.js";

const NO_RECORDING = /^([._]|~\$)|\.(md|ya?ml|html?|png|jpe?g|svg|pdf)$/i;

export const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort().sort(byName);
  } catch (error) {
    throw new InputError(`Cannot read ${folder}: ${messageOf(error)}`);
  }
}

/** The recordings under a path. A bag's folder is one. */
export function recordingsIn(path: string, onNote?: (sentence: string) => void, seen = new Set<string>()): string[] {
  if (!isFolder(path) || (fileKind(path) === "bag" && existsSync(join(path, "metadata.yaml")))) return [path];
  // A link may lead back up.
  if (seen.has(realpathSync(path))) return [];
  seen.add(realpathSync(path));
  return namesIn(path).flatMap((name) => {
    if (!NO_RECORDING.test(name)) return recordingsIn(join(path, name), onNote, seen);
    // Spark leaves such files beside every part.
    if (!/^_SUCCESS$|^\..*\.crc$/.test(name))
      onNote?.(`${join(path, name)} is not read, since its name is not that of a recording.`);
    return [];
  });
}

/** The paths that fit a pattern which no shell has expanded. `*` is any part of a name, and `**` any folders. */
export function pathsLike(pattern: string): string[] {
  if (!pattern.includes("*") || existsSync(pattern)) return [pattern];
  const escaped = pattern
    .split("*")
    .map((part) => part && convertPathToPattern(part))
    .join("*");
  const found = globSync(escaped, { onlyFiles: false, expandDirectories: false, absolute: isAbsolute(pattern) });
  return found
    .filter((path) => !basename(path).startsWith("_"))
    .map((path) => path.replace(/\/$/, ""))
    .sort(byName);
}

/** The columns that a partitioned folder keeps in its names, as in vehicle=av-1/date=2026-02-03/part-0.parquet. */
export function partitionOf(path: string): Map<string, string> {
  const pairs = dirname(path)
    .replaceAll(sep, "/")
    .split("/")
    .flatMap((folder): [string, string][] => {
      const [, key, value] = /^([^=]+)=(.*)$/.exec(folder) ?? [];
      return key ? [[unescaped(key), value === "__HIVE_DEFAULT_PARTITION__" ? "" : unescaped(value)]] : [];
    });
  return new Map(pairs);
}

/** A path may end in the name of a sheet, as in drive.xlsx#truth. */
export function sheetOf(path: string): { file: string; sheet?: string } {
  const [, file, sheet] = /^(.+?\.xls[xm])#(.+)$/i.exec(path) ?? [];
  return file === undefined || existsSync(path) ? { file: path } : { file, sheet };
}
