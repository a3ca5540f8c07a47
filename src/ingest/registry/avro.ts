import { quoted } from "../../errors.js";
import { Branch } from "../decode/branch.js";
import { Budget, OPAQUE, wholeNumber } from "./values.js";

// Avro's binary encoding, from its specification. avsc believes any count that a payload claims, and cannot be stopped.

class Input {
  at = 0;
  readonly budget: Budget;

  constructor(readonly bytes: Buffer) {
    this.budget = new Budget(bytes.length);
  }

  /** Passes over some bytes, and gives their start. */
  pass(length: number): number {
    if (!(length >= 0 && this.at + length <= this.bytes.length)) throw new Error("it is cut off");
    this.at += length;
    return this.at - length;
  }

  take(length = this.int()): Buffer {
    return this.bytes.subarray(this.pass(length), this.at);
  }

  long(): bigint {
    let zigzag = 0n;
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const byte = this.bytes[this.pass(1)];
      zigzag |= BigInt(byte & 127) << shift;
      if (byte < 128) return (zigzag >> 1n) ^ -(zigzag & 1n);
    }
    throw new Error("a number is too long");
  }

  int(): number {
    const byte = this.bytes[this.at];
    if (!(byte < 128)) return Number(this.long());
    this.at++;
    return (byte >> 1) ^ -(byte & 1);
  }

  oneOf<T>(choices: T[]): T {
    const choice = choices[this.int()];
    if (choice === undefined) throw new Error("a union's or an enum's index is not in the schema");
    return choice;
  }

  eachItem(depth: number, read: () => void): void {
    for (let count = this.int(); count !== 0; count = this.int()) {
      // A negative count is followed by the block's size.
      if (count < 0) this.int();
      this.budget.spend(depth, Math.abs(count));
      for (let left = Math.abs(count); left > 0; left--) read();
    }
  }
}

type Read = (input: Input, depth: number) => unknown;
type Schema = string | Schema[] | Definition;
interface Definition {
  type: Schema;
  name?: string;
  namespace?: string;
  logicalType?: string;
  scale?: number;
  size: number;
  symbols: string[];
  items: Schema;
  values: Schema;
  fields: { name: string; type: Schema }[];
}

const PRIMITIVES: Record<string, Read> = {
  null: () => null,
  boolean: (input) => input.bytes[input.pass(1)] !== 0,
  int: (input) => input.int(),
  long: (input) => wholeNumber(input.long()),
  float: (input) => input.bytes.readFloatLE(input.pass(4)),
  double: (input) => input.bytes.readDoubleLE(input.pass(8)),
  string: (input) => input.take().toString(),
  bytes: (input) => input.take() && OPAQUE,
};

const LONGEST_DECIMAL = 256;
const YEAR_2100 = 4_102_444_800n;
const DAY = 86_400n;
const DIGITS: Record<string, number> = { millis: 3, micros: 6, nanos: 9 };

function decimal(bytes: Buffer, scale: number): number | string {
  if (bytes.length === 0 || bytes.length > LONGEST_DECIMAL) throw new Error(`a decimal has ${bytes.length} bytes`);
  if (!Number.isInteger(scale)) throw new Error(`a decimal has the scale ${quoted(scale)}`);
  const unscaled = BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.toString("hex")}`));
  return scale === 0 ? wholeNumber(unscaled) : Number(`${unscaled}e${-scale}`);
}

/** As ISO 8601, so that no unit is guessed. A count that is out of range for its type stays a number. */
function timeReader(digits: number, isOfDay: boolean): Read {
  const perSecond = 10n ** BigInt(digits);
  return (input) => {
    const count = input.long();
    const seconds = count / perSecond;
    if (count < 0n || seconds >= (isOfDay ? DAY : YEAR_2100)) return wholeNumber(count);
    const whole = new Date(1000 * Number(seconds)).toISOString().slice(isOfDay ? 11 : 0, 20);
    return `${whole}${String(count % perSecond).padStart(digits, "0")}${isOfDay ? "" : "Z"}`;
  };
}

function logicalReader({ type, logicalType = "", scale = 0, size }: Definition): Read | undefined {
  if (logicalType === "decimal" && type === "bytes") return (input) => decimal(input.take(), scale);
  if (logicalType === "decimal" && type === "fixed") return (input) => decimal(input.take(size), scale);
  if (logicalType === "big-decimal" && type === "bytes")
    return (input) => {
      const inner = new Input(input.take());
      return decimal(inner.take(), inner.int());
    };
  const time = /^(?:local-)?(time|timestamp)-(millis|micros|nanos)$/.exec(logicalType);
  return time && (type === "int" || type === "long") ? timeReader(DIGITS[time[2]], time[1] === "time") : undefined;
}

const fullName = (name: string, space: string): string =>
  name.includes(".") || space === "" ? name.replace(/^\./, "") : `${space}.${name}`;

class Compiler {
  private readonly named = new Map<string, Read>(Object.entries(PRIMITIVES));

  compile(schema: Schema, space: string): Read {
    if (typeof schema === "string") {
      const read = this.named.get(fullName(schema, space)) ?? this.named.get(schema);
      if (read === undefined) throw new Error(`the type ${quoted(schema)} is not defined`);
      return read;
    }
    if (Array.isArray(schema)) return this.union(schema, space);
    const { type, name } = schema;
    if (name === undefined || !["record", "error", "enum", "fixed"].includes(type as string))
      return logicalReader(schema) ?? this.define(schema, space);
    const own = fullName(name, schema.namespace ?? space);
    // A record may hold itself, so its name is known before its fields are.
    this.named.set(own, (input, depth) => read(input, depth));
    const read = logicalReader(schema) ?? this.define(schema, own.slice(0, Math.max(0, own.lastIndexOf("."))));
    return read;
  }

  private union(branches: Schema[], space: string): Read {
    const isPlain = branches.filter((branch) => branch !== "null").length < 2;
    const reads = branches.map((branch): Read => {
      if (Array.isArray(branch)) throw new Error("a union holds a union");
      const read = this.compile(branch, space);
      if (isPlain || branch === "null") return read;
      const { name = "", namespace = space, type = "" } = typeof branch === "string" ? { name: branch } : branch;
      const label = name === "" || name in PRIMITIVES ? name || String(type) : fullName(name, namespace);
      return (input, depth) => new Branch(label, read(input, depth));
    });
    return (input, depth) => input.oneOf(reads)(input, depth);
  }

  private define(schema: Definition, space: string): Read {
    switch (schema.type) {
      case "enum":
        return (input) => input.oneOf(schema.symbols);
      case "fixed":
        return (input) => input.take(schema.size) && OPAQUE;
      case "array": {
        const read = this.compile(schema.items, space);
        return (input, depth) => {
          const items: unknown[] = [];
          input.eachItem(depth, () => items.push(read(input, depth + 1)));
          return items;
        };
      }
      case "map": {
        const read = this.compile(schema.values, space);
        return (input, depth) => {
          const entries: [string, unknown][] = [];
          input.eachItem(depth, () => entries.push([input.take().toString(), read(input, depth + 1)]));
          return Object.fromEntries(entries);
        };
      }
      case "record":
      case "error": {
        const fields = schema.fields.map(({ name, type }) => ({ name, read: this.compile(type, space) }));
        return (input, depth) => {
          input.budget.spend(depth, fields.length);
          const record: Record<string, unknown> = {};
          for (const { name, read } of fields) record[name] = read(input, depth + 1);
          return record;
        };
      }
      default:
        return this.compile(schema.type ?? "", space);
    }
  }
}

/** `schemas` holds those that the last one refers to, and then itself. */
export function avroReader(schemas: string[]): (payload: Buffer) => unknown {
  const compiler = new Compiler();
  const read = schemas.map((schema) => compiler.compile(JSON.parse(schema), ""))[schemas.length - 1];
  return (payload) => {
    const input = new Input(payload);
    const value = read(input, 0);
    if (input.at < payload.length) throw new Error("bytes are left over");
    return value;
  };
}
