import { open } from "node:fs/promises";
import { InputError, messageOf } from "../../errors.js";
import type { ReadHooks } from "../files/read-samples.js";
import type { Channel, Container, Message } from "./container.js";
import { FileBytes } from "./file-bytes.js";
import { binaryFormatOf } from "./file-kind.js";

async function withContainer<T>(path: string, work: (bag: Container, size: number) => Promise<T>): Promise<T> {
  const handle = await open(path).catch((error) => {
    throw new InputError(`${path} cannot be opened: ${messageOf(error)}.`);
  });
  try {
    const file = new FileBytes(handle, (await handle.stat()).size);
    const Format =
      binaryFormatOf(path) === "ros1" ? (await import("./ros1.js")).Ros1Bag : (await import("./mcap.js")).Mcap;
    return await work(new Format(file), file.size);
  } finally {
    await handle.close();
  }
}

/** Learns the channels from the index, and says whether it could. */
async function readIndex(bag: Container, size: number): Promise<boolean> {
  try {
    let at = await bag.indexStart();
    while (at > 0 && at < size) {
      const part = await bag.partAt(at);
      await part.messages();
      at = part.end;
    }
    return at === size && bag.channels.size > 0;
  } catch {
    // The chunks name their channels too.
    return false;
  }
}

/** A file's channels without reading its messages; null if it has no sound index. */
export const indexedChannels = (path: string): Promise<Channel[] | null> =>
  withContainer(path, async (bag, size) => ((await readIndex(bag, size)) ? [...bag.channels.values()] : null));

/** Hands over every message that can be read, and warns of the rest. Gives the file's channels and its format. */
export const scanFile = (
  path: string,
  take: (message: Message) => Promise<void> | undefined,
  { onBytes, onNote }: ReadHooks,
): Promise<{ channels: Channel[]; format: string }> =>
  withContainer(path, async (bag, size) => {
    // With the channels known, the loss of the chunk that introduces one does not lose its later messages.
    await readIndex(bag, size);
    const damage = { parts: 0, bytes: 0, first: "" };
    let [at, isClosed] = [bag.firstPart, false];
    onBytes?.(at);
    while (at < size && !isClosed) {
      const part = await bag.partAt(at).catch(() => null);
      if (part === null || part.end > size) break;
      const messages = await part.messages().catch((error) => {
        if (error instanceof InputError) throw error;
        if (damage.parts++ === 0) damage.first = `at byte ${at}: ${messageOf(error).replace(/ \[.*|\p{C}/gsu, "")}`;
        damage.bytes += part.end - at;
        return [];
      });
      for (const message of messages) {
        const loading = take(message);
        if (loading) await loading;
      }
      onBytes?.(part.end - at);
      [at, isClosed] = [part.end, part.isLast];
    }
    const share = (bytes: number): string => `${Math.ceil((100 * bytes) / size)}% of the file`;
    if (damage.parts > 0) {
      onNote?.(
        `${path} is damaged: ${damage.parts} of its records, ${share(damage.bytes)}, could not be read (first ${damage.first}). Errors in them are not counted.`,
      );
    }
    if (at < size || !isClosed) {
      const rest = at < size ? `, and the rest, ${share(size - at)}, was not` : "";
      onNote?.(`${path} is cut off or damaged at byte ${Math.min(at, size)}. What comes before was read${rest}.`);
      onBytes?.(Math.max(0, size - at));
    }
    return { channels: [...bag.channels.values()], format: bag.name };
  });
