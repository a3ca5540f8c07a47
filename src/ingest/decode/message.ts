import { messageOf, quoted } from "../../errors.js";
import type { SampleBatch } from "../sample-batch.js";
import { BadMessage } from "./bad-message.js";
import { type Field, fieldNamed } from "./fields.js";
import { type DecodeOptions, type Fallback, RecordReader } from "./record.js";

/** What one key means at one place in a message. Names are recognized once, not once a message. */
interface KeyNode {
  path: string;
  field: Field | null;
  children: Map<string, KeyNode>;
}

const DEEPEST_FIELD = 8;
const MOST_CACHED_KEYS = 10_000;

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export function checkSize(bytes: number, { maxMessageBytes }: DecodeOptions): void {
  if (bytes > maxMessageBytes)
    throw new BadMessage("too-large", `it is over the ${maxMessageBytes} bytes of --max-message-bytes`);
}

/** Decodes messages: one JSON object, or an array of them. */
export class MessageDecoder {
  private readonly record: RecordReader;
  private readonly root: KeyNode = { path: "", field: null, children: new Map() };
  private cachedKeys = 0;

  constructor(private readonly options: DecodeOptions) {
    this.record = new RecordReader(options);
  }

  /** Adds the message's samples to the batch. If some are bad it adds the others, and then throws a BadMessage. */
  decodeText(text: string, fallback: Fallback, batch: SampleBatch): void {
    checkSize(text.length, this.options);
    let message: unknown;
    try {
      message = JSON.parse(text);
    } catch (error) {
      throw new BadMessage("bad-json", `it is not JSON: ${messageOf(error).slice(0, 200)}`);
    }
    this.decode(message, fallback, batch);
  }

  /** The same for a message that is already parsed. */
  decode(message: unknown, fallback: Fallback, batch: SampleBatch): void {
    if (Array.isArray(message)) this.decodeArray(message, fallback, batch);
    else this.decodeOne(message, fallback, batch);
  }

  private decodeArray(items: unknown[], fallback: Fallback, batch: SampleBatch): void {
    let first: BadMessage | undefined;
    let bad = 0;
    for (let i = 0; i < items.length; i++) {
      try {
        this.decodeOne(items[i], fallback, batch);
      } catch (error) {
        if (!(error instanceof BadMessage)) throw error;
        first ??= new BadMessage(error.code, `item ${i}: ${error.message}`);
        bad++;
      }
    }
    if (first)
      throw new BadMessage(first.code, `${first.message} (${bad} of ${items.length} items bad, the rest taken)`);
  }

  private decodeOne(item: unknown, fallback: Fallback, batch: SampleBatch): void {
    if (!isObject(item)) throw new BadMessage("not-an-object", `expected an object, and found ${quoted(item)}`);
    this.record.clear();
    this.gather(item, this.root, 1);
    this.record.finish(fallback, batch);
  }

  private gather(object: Record<string, unknown>, parent: KeyNode, depth: number): void {
    for (const key in object) {
      const node = parent.children.get(key) ?? this.learn(parent, key);
      const value = object[key];
      if (node.field !== null) this.record.set(node.field, value);
      else if (depth < DEEPEST_FIELD && isObject(value)) this.gather(value, node, depth + 1);
    }
  }

  private learn(parent: KeyNode, key: string): KeyNode {
    if (++this.cachedKeys > MOST_CACHED_KEYS) {
      this.root.children.clear();
      this.cachedKeys = 0;
    }
    const path = parent === this.root ? key : `${parent.path}.${key}`;
    const node = { path, field: fieldNamed(path, this.options), children: new Map() };
    if (path.length <= 256) parent.children.set(key, node);
    return node;
  }
}
