import { existsSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { InputError, messageOf } from "../../errors.js";
import { knownKind, PACKED } from "../files/file-kind.js";
import type { ReadHooks } from "../files/read-samples.js";
import type { BagFile, Channel, Receiver } from "./container.js";
import { FileBytes } from "./file-bytes.js";
import { recordsOf } from "./records.js";

async function bagIn(path: string, file: FileBytes, log: FileBytes | null): Promise<BagFile> {
  const format = knownKind(await file.read(0, Math.min(16, file.size)))?.format;
  if (format === "sqlite") return (await import("./db3.js")).openDb3(path, file, log);
  if (format === "ros1") return recordsOf(path, new (await import("./ros1.js")).Ros1Bag(file), file.size);
  // The last file of a folder is empty if the recorder was stopped just after a split.
  if (format === "mcap" || file.size === 0)
    return recordsOf(path, new (await import("./mcap.js")).Mcap(file), file.size);
  throw new InputError(
    `${path} does not begin as an MCAP file or a ROS bag does. Use another copy, or move it out of its bag's folder to read the rest.`,
  );
}

async function withBag<T>(path: string, hooks: ReadHooks | null, work: (bag: BagFile) => Promise<T>): Promise<T> {
  const handles: FileHandle[] = [];
  const bytesOf = async (name: string): Promise<FileBytes> => {
    let handle = await open(name).catch((error) => {
      throw new InputError(`${name} cannot be opened: ${messageOf(error)}.`);
    });
    handles.push(handle);
    if (hooks && PACKED.test(name)) {
      handle = await (await import("./zstd.js")).unpackedFile(name, handle, hooks);
      handles.push(handle);
    }
    return new FileBytes(handle, (await handle.stat()).size);
  };
  try {
    const log = `${path}-wal`;
    return await work(await bagIn(path, await bytesOf(path), existsSync(log) ? await bytesOf(log) : null));
  } finally {
    for (const handle of handles) await handle.close();
  }
}

/** A file's channels without reading its messages; null if it has no sound index, or would have to be unpacked. */
export const indexedChannels = async (path: string): Promise<Channel[] | null> =>
  PACKED.test(path) ? null : withBag(path, null, (bag) => bag.index());

/** Hands over every message that can be read, and warns of the rest. Gives the file's channels and its format. */
export const scanFile = (
  path: string,
  receiver: Receiver,
  hooks: ReadHooks,
): Promise<{ channels: Channel[]; format: string }> =>
  withBag(path, hooks, async (bag) => ({
    // A packed file's bytes were counted as it was unpacked.
    channels: await bag.scan(receiver, PACKED.test(path) ? { ...hooks, onBytes: undefined } : hooks),
    format: bag.format,
  }));
