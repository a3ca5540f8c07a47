import { messageOf, quoted } from "../../errors.js";
import { someOf } from "../../model/lists.js";
import type { SampleBatch } from "../../model/sample-batch.js";
import { Ambiguity, BadMessage } from "./bad-message.js";
import { Branch, unwrapped } from "./branch.js";
import { isCondition } from "./conditions.js";
import { fieldNamed } from "./field-matching.js";
import { parseName } from "./field-names.js";
import { type Field, Role } from "./fields.js";
import { FlatJson } from "./flat-json.js";
import { LEFT_OFF, orZero } from "./left-off.js";
import type { DecodeOptions } from "./options.js";
import { type Fallback, RecordReader } from "./record.js";

/** What one key means at one place in a message. Names are recognized once, not once a message. */
interface KeyNode {
  path: string;
  keys: string[];
  field: Field | null;
  children: Map<string, KeyNode>;
  /** It has been noted as unread. */
  isNoted: boolean;
}

const DEEPEST_FIELD = 8;
const MOST_CACHED_KEYS = 10_000;
const MOST_BAD_ITEMS = 1000;
/** After so many texts in a row that are not flat, no more are tried. */
const FLAT_TRIES = 16;
const line = Buffer.alloc(4096);

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export function checkSize(bytes: number, { maxMessageBytes }: DecodeOptions): void {
  if (bytes > maxMessageBytes)
    throw new BadMessage("too-large", `it is over the ${maxMessageBytes} bytes of --max-message-bytes`);
}

/** Python writes NaN and Infinity bare, and people leave a last comma. Strings are matched too, so that one within a string is left alone. */
const STRING_OR_NAN = /"[^"\\]*(?:\\.[^"\\]*)*"?|[+-]?\b(?:nan|inf|infinity)\b|,(?=\s*(?:[}\]]|$))/gi;
const asJson = (found: string): string =>
  found[0] === '"' ? found : found === "," ? "" : /nan/i.test(found) ? "null" : "1e999";

function parseJson(text: string, isMended = false): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const mended = text.replace(STRING_OR_NAN, asJson);
    if (!isMended && mended !== text) return parseJson(mended, true);
    throw new BadMessage("bad-json", `it is not JSON: ${messageOf(error).slice(0, 200)}`);
  }
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi;

/** The same message with each number as the text that it was written as. */
const withNumbersAsText = (text: string): unknown =>
  parseJson(text.replace(STRING_OR_NUMBER, (found) => (found[0] === '"' ? found : `"${found}"`)));

/** Decodes messages: one JSON object, or an array of them. */
export class MessageDecoder {
  readonly record: RecordReader;
  private readonly root: KeyNode = { path: "", keys: [], field: null, children: new Map(), isNoted: false };
  private readonly flat = new FlatJson();
  /** Those of the last flat object's keys. */
  private readonly flatNodes: KeyNode[] = [];
  /** The message in hand as it was written, if it was JSON; the same with its numbers as text; and the item in hand. */
  private written: string | Buffer | null = null;
  private spelled: unknown;
  private item = 0;
  private conditions: { names: string[]; values: unknown[] } | undefined;
  private keyOfJson: string | null = null;
  private cachedKeys = 0;
  private flatTries = FLAT_TRIES;
  /** Only a mapped path, such as position.0, can lead into an array. */
  private readonly readsArrays: boolean;
  private readonly mappedStems: string[];

  constructor(private readonly options: DecodeOptions) {
    this.record = new RecordReader(options);
    const paths = [...Object.values(options.fields), ...options.measures.own].map(({ path }) => path);
    this.readsArrays = paths.some((path) => /[.[]\d/.test(path));
    this.mappedStems = [options.column ?? "", ...paths]
      .map((path) => `${parseName(path).stem}_`)
      .filter((stem) => /_./.test(stem));
  }

  /** Adds the message's samples to the batch. If some are bad it adds the others, and then throws a BadMessage. */
  decodeText(text: string, fallback: Fallback, batch: SampleBatch): void {
    checkSize(text.length, this.options);
    // A flat line is read sooner by turning it back into bytes than by `JSON.parse`.
    if (this.flatTries > 0 && 3 * text.length <= line.length) {
      this.flatTries--;
      if (this.decodeFlat(line.subarray(0, line.write(text)), fallback, batch)) {
        this.flatTries = FLAT_TRIES;
        return;
      }
    }
    this.decode(parseJson(text), fallback, batch, text);
  }

  /** The same for bytes, if they are flat JSON. If not it does nothing, and says so. */
  decodeFlat(bytes: Buffer, fallback: Fallback, batch: SampleBatch): boolean {
    const { flat } = this;
    if (!flat.read(bytes)) return false;
    this.written = bytes;
    this.spelled = undefined;
    if (flat.isArray) this.decodeArray(flat.objects, (i) => this.decodeFlatObject(i, fallback, batch), fallback, batch);
    else this.decodeFlatObject(0, fallback, batch);
    return true;
  }

  private decodeFlatObject(object: number, fallback: Fallback, batch: SampleBatch): void {
    const { flat, root, flatNodes } = this;
    this.begin();
    for (let i = object === 0 ? 0 : flat.ends[object - 1], place = 0; i < flat.ends[object]; i++, place++) {
      const key = flat.keys[i];
      if (flatNodes[place]?.path !== key) flatNodes[place] = root.children.get(key) ?? this.learn(root, key);
      this.take(flatNodes[place], flat.values[i]);
    }
    this.finish(fallback, batch);
  }

  /** The same for a message that is already parsed. */
  decode(message: unknown, fallback: Fallback, batch: SampleBatch, written: string | null = null): void {
    this.written = written;
    this.spelled = undefined;
    const items = unwrapped(message);
    if (Array.isArray(items))
      this.decodeArray(items.length, (i) => this.decodeOne(items[i], fallback, batch), fallback, batch);
    else this.decodeOne(message, fallback, batch);
  }

  private decodeArray(
    items: number,
    decodeItem: (index: number) => void,
    fallback: Fallback,
    batch: SampleBatch,
  ): void {
    let first: BadMessage | undefined;
    let [firstAt, bad, fruitless] = [0, 0, 0];
    const summed = (problem: BadMessage, count: string): BadMessage =>
      new (problem instanceof Ambiguity ? Ambiguity : BadMessage)(
        problem.code,
        `item ${firstAt}: ${problem.message} (${count})`,
      );
    for (let i = 0; i < items; i++) {
      const before = batch.records;
      try {
        this.item = i;
        decodeItem(i);
      } catch (error) {
        if (!(error instanceof BadMessage)) throw error;
        if (first === undefined || (error instanceof Ambiguity && !(first instanceof Ambiguity)))
          [first, firstAt] = [error, i];
        bad++;
        if (batch.records > before) continue;
        fallback.memory?.damage.add(error, fallback.vehicle());
        // Each refusal costs a stack trace, and an array may hold half a million items.
        if (++fruitless === MOST_BAD_ITEMS) throw summed(first, `${bad} items bad by item ${i}, the rest not read`);
      }
    }
    if (first) throw summed(first, `${bad} of ${items} items bad, the rest taken`);
  }

  private decodeOne(given: unknown, fallback: Fallback, batch: SampleBatch): void {
    const item = unwrapped(given);
    if (!isObject(item)) throw new BadMessage("not-an-object", `expected an object, and found ${quoted(item)}`);
    this.begin();
    if (given instanceof Branch && this.isMapped(given.name)) this.gatherKey(given.name, item, this.root, 1);
    else this.gather(item, this.root, 1);
    this.finish(fallback, batch);
  }

  /** A message with no error says what it has instead, and how that could be read. */
  private finish(fallback: Fallback, batch: SampleBatch): void {
    try {
      this.record.finish(fallback, batch, this.conditions);
    } catch (error) {
      const { unread } = this.record;
      if (!(error instanceof BadMessage && error.code === "no-error" && unread.length > 0)) throw error;
      const remedy =
        this.keyOfJson === null
          ? "name the error with --column, or map keys under fields in the config file"
          : `${quoted(this.keyOfJson)} is JSON in a string, which no path reaches; have its sender write it as an object`;
      throw new BadMessage(
        error.code,
        `${error.message}. Keys that are not read: ${someOf(unread.map(quoted), 8)}; ${remedy}`,
      );
    }
  }

  private begin(): void {
    this.record.clear();
    if (this.options.keepsConditions) this.conditions = { names: [], values: [] };
  }

  private gather(object: Record<string, unknown>, parent: KeyNode, depth: number): void {
    for (const key in object) this.gatherKey(key, object[key], parent, depth);
  }

  private gatherKey(key: string, given: unknown, parent: KeyNode, depth: number): void {
    const node = parent.children.get(key) ?? this.learn(parent, key);
    let value = given;
    if (typeof given === "object" && given instanceof Branch) {
      value = given.value;
      if (depth < DEEPEST_FIELD && this.isMapped(`${node.path}.${given.name}`)) {
        this.gatherKey(given.name, value, node, depth + 1);
        return;
      }
    }
    const holdsFields = typeof value === "object" && value !== null && (this.readsArrays || !Array.isArray(value));
    if (
      holdsFields &&
      depth < DEEPEST_FIELD &&
      node.field?.role !== Role.time &&
      node.field?.role !== Role.covariance
    ) {
      // An "error" that holds a lateral and a longitudinal is those two, and not a bad number.
      const before = this.record.count;
      this.gather(value as Record<string, unknown>, node, depth + 1);
      if (this.record.count !== before) return;
    }
    if (node.field !== null || !(holdsFields && node.children.size > 0)) this.take(node, value);
  }

  private take(node: KeyNode, value: unknown): void {
    const { field } = node;
    if (this.conditions && isCondition(field)) {
      this.conditions.names.push(node.path);
      this.conditions.values.push(orZero(value));
    }
    if (field !== null && value === LEFT_OFF) this.record.leaveOff(field);
    else if (field !== null) this.record.set(field, field.role === Role.release ? this.spellingOf(node, value) : value);
    else if (!node.isNoted) {
      node.isNoted = true;
      if (typeof value === "string" && value.startsWith('{"')) this.keyOfJson = node.path;
      this.record.ignore(node.path);
    }
  }

  /** A release is text, so a bare 4.10 must not become 4.1. */
  private spellingOf({ keys }: KeyNode, value: unknown): unknown {
    if (typeof value !== "number" || this.written === null) return value;
    this.spelled ??= withNumbersAsText(this.written.toString());
    const item = Array.isArray(this.spelled) ? this.spelled[this.item] : this.spelled;
    return keys.reduce((object, key) => object[key], item);
  }

  /** Whether the settings name this path, or one below it. */
  private isMapped(path: string): boolean {
    if (this.mappedStems.length === 0) return false;
    const start = `${parseName(path).stem}_`;
    return this.mappedStems.some((stem) => stem.startsWith(start));
  }

  private learn(parent: KeyNode, key: string): KeyNode {
    if (++this.cachedKeys > MOST_CACHED_KEYS) {
      this.root.children.clear();
      this.cachedKeys = 0;
    }
    const path = parent === this.root ? key : `${parent.path}.${key}`;
    const node = {
      path,
      keys: [...parent.keys, key],
      field: fieldNamed(path, this.options),
      children: new Map(),
      isNoted: false,
    };
    if (path.length <= 256) parent.children.set(key, node);
    return node;
  }
}
