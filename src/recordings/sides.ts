// The two sides of a comparison, where they are files and folders and not names in a column.
import { existsSync } from "node:fs";
import { resolve, sep } from "node:path";
import { bySide, SIDES, type Side } from "../comparison/blocks.js";
import { InputError } from "../errors.js";
import { recordingsIn, sheetOf } from "../ingest/files/folders.js";

const isUnder = (file: string, path: string): boolean => (resolve(file) + sep).startsWith(resolve(path) + sep);

/** Each side's files, or null if the sides are names. Any `files` only narrow the choice. */
export function filesBySide(
  files: string[],
  names: Record<Side, string>,
  onNote: (sentence: string) => void,
): Record<Side, string[]> | null {
  const absent = SIDES.find((side) => !existsSync(sheetOf(names[side]).file));
  if (absent && files.length === 0)
    throw new InputError(
      `--${absent} ${names[absent]} is no file or folder. If it is a release, also name the files that hold it, or a topic.`,
    );
  if (absent || !files.every((file) => SIDES.some((side) => isUnder(file, names[side])))) return null;
  if (isUnder(names.baseline, names.candidate) || isUnder(names.candidate, names.baseline))
    throw new InputError("--baseline and --candidate must not hold each other.");
  return bySide((side) => {
    const own = (files.length > 0 ? files : [names[side]]).filter((file) => isUnder(file, names[side]));
    const found = own.flatMap((path) => recordingsIn(path, onNote));
    if (found.length === 0) throw new InputError(`--${side} ${names[side]} holds no recording.`);
    return found;
  });
}
