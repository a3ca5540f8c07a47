import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { parse } from "yaml";
import { InputError, messageOf, quoted } from "../../errors.js";
import { byName } from "../../model/lists.js";
import { BAG_FILE, PACKED } from "../files/file-kind.js";
import type { ReadHooks } from "../files/read-samples.js";

/** The files that a rosbag2 folder's metadata.yaml lists. A recorder that was stopped by force leaves none. */
function listedIn(folder: string): string[] {
  try {
    const { rosbag2_bagfile_information: about } = parse(readFileSync(join(folder, "metadata.yaml"), "utf8"));
    return about.relative_file_paths.map((path: string) => basename(path));
  } catch {
    return [];
  }
}

function filesInFolder(folder: string, { onNote }: ReadHooks): string[] {
  const unpacked = (name: string): string => name.replace(PACKED, "");
  const names = readdirSync(folder)
    .filter((name, _, all) => BAG_FILE.test(name) && (name === unpacked(name) || !all.includes(unpacked(name))))
    .sort(byName);
  if (names.length === 0) throw new InputError(`${folder} holds no MCAP file or ROS bag.`);
  const listed = listedIn(folder).map(unpacked);
  const stemOf = (name: string): string => name.replace(BAG_FILE, "").replace(/_\d+$/, "");
  // ROS 1 gives each split the date on which it began, and numbers them on.
  const numberOf = (name: string): number => Number(/\d{4}(?:-\d\d){5}_(\d+)\.bag/.exec(name)?.[1]);
  const undated = (name: string): string => stemOf(name).replace(/\d{4}(-\d\d){5}$/, "");
  const isNextSplit = (name: string, i: number): boolean =>
    undated(name) === undated(names[0]) && numberOf(name) > numberOf(names[i - 1]);
  const stranger = names.find((name, i) => stemOf(name) !== stemOf(names[0]) && !isNextSplit(name, i));
  if (stranger !== undefined && !names.every((name) => listed.includes(unpacked(name)))) {
    throw new InputError(
      `${folder} holds several recordings, such as ${quoted(names[0])} and ${quoted(stranger)}. Name one file, or give each recording a folder.`,
    );
  }
  for (const name of listed.filter((name) => !names.map(unpacked).includes(name)))
    onNote?.(`${folder} lacks ${quoted(name)}, which its metadata.yaml lists. Errors in it are not counted.`);
  return names.map((name) => join(folder, name));
}

/** The files of one recording, in order. */
export function filesOfBag(path: string, hooks: ReadHooks): string[] {
  if (!existsSync(path)) throw new InputError(`${path} does not exist.`);
  try {
    const stats = statSync(path);
    if (!stats.isDirectory() && !stats.isFile())
      throw new InputError(`${path}: a bag cannot be read from a pipe. Save it as a file first.`);
    return stats.isDirectory() ? filesInFolder(path, hooks) : [path];
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`${path} cannot be read: ${messageOf(error)}.`);
  }
}
