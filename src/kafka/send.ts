import type { Message, Producer } from "kafkajs";

/** Brokers refuse a batch of over 1 MB, and kafkajs never splits one. */
const BATCH_BYTES = 900_000;
const RECORD_OVERHEAD = 64;

const bytesOf = (part: unknown): number =>
  typeof part === "string" || Buffer.isBuffer(part) ? Buffer.byteLength(part) : 0;

const sizeOf = ({ key, value, headers = {} }: Message): number =>
  [key, value, ...Object.entries(headers).flat()].reduce((size: number, part) => size + bytesOf(part), RECORD_OVERHEAD);

/** Sends messages in order, in batches that a broker with default settings accepts. Gives the first one's offset. */
export async function sendAll(sender: Pick<Producer, "send">, topic: string, messages: Message[]): Promise<number> {
  let first: number | undefined;
  for (let from = 0; from < messages.length; ) {
    let to = from + 1;
    for (let bytes = sizeOf(messages[from]); to < messages.length; to++) {
      bytes += sizeOf(messages[to]);
      if (bytes > BATCH_BYTES) break;
    }
    const [written] = await sender.send({ topic, messages: messages.slice(from, to) });
    first ??= Number(written?.baseOffset);
    from = to;
  }
  return first ?? Number.NaN;
}
