import type { Message, Producer } from "kafkajs";
import { rootCause } from "./client.js";

/** Brokers refuse a batch of over 1 MB, and kafkajs never splits one. */
const BATCH_BYTES = 900_000;
const RECORD_OVERHEAD = 64;

const bytesOf = (part: unknown): number =>
  typeof part === "string" || Buffer.isBuffer(part) ? Buffer.byteLength(part) : 0;

const sizeOf = ({ key, value, headers = {} }: Message): number =>
  [key, value, ...Object.entries(headers).flat()].reduce((size: number, part) => size + bytesOf(part), RECORD_OVERHEAD);

const isTooLarge = (error: unknown): boolean => /^(MESSAGE|RECORD_LIST)_TOO_LARGE$/.test(rootCause(error).type ?? "");

/** Makes a message smaller, or gives null to leave it out. */
export type Cut = (message: Message) => Message | null;

/**
 * Sends messages in order, in batches that the topic accepts, and gives the first one's offset. A topic's limit is
 * learnt from its refusals, which need no ACL and leave a transaction open. A message that is too large alone is an
 * error, unless there is a `cut`.
 */
export async function sendAll(
  sender: Pick<Producer, "send">,
  topic: string,
  messages: Message[],
  cut?: Cut,
): Promise<number> {
  const queue: (Message | null)[] = [...messages];
  let first: number | undefined;
  let [batchBytes, refusedBytes] = [BATCH_BYTES, Infinity];
  for (let from = 0; from < queue.length; ) {
    const batch: Message[] = [];
    let [to, bytes] = [from, 0];
    for (; to < queue.length; to++) {
      let message = queue[to];
      while (cut && message && sizeOf(message) >= refusedBytes) message = cut(message);
      queue[to] = message;
      if (message === null) continue;
      if (batch.length > 0 && bytes + sizeOf(message) > batchBytes) break;
      bytes += sizeOf(message);
      batch.push(message);
    }
    try {
      const [written] = batch.length > 0 ? await sender.send({ topic, messages: batch }) : [];
      first ??= Number(written?.baseOffset);
      from = to;
    } catch (error) {
      if (!isTooLarge(error) || (batch.length === 1 && !cut)) throw error;
      batchBytes = Math.min(batchBytes, bytes / 2);
      if (batch.length === 1) refusedBytes = bytes;
    }
  }
  return first ?? Number.NaN;
}

const halved = (part: Buffer | string): Buffer => Buffer.from(part).subarray(0, Buffer.byteLength(part) >> 1);

/** Halves the longer of value and key. The headers say where the original is, so they go last, the longest first. */
export const cutInHalf: Cut = (message) => {
  const { key, value, headers = {} } = message;
  if (key && bytesOf(key) > bytesOf(value)) return { ...message, key: halved(key) };
  if (value?.length) return { ...message, value: halved(value) };
  const kept = Object.entries(headers).sort(([, a], [, b]) => bytesOf(b) - bytesOf(a));
  return kept.length > 0 ? { ...message, headers: Object.fromEntries(kept.slice(1)) } : null;
};
