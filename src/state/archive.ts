import type { Column } from "./column.js";
import { FORMAT_VERSION } from "./frame.js";

/**
 * Reads or writes state. A class lists its fields once, as `this.x = archive.number(this.x)`, and that one list
 * serves both ways. Any change to such a list is a new format version.
 */
export interface Archive {
  readonly reading: boolean;
  /** The format version of what is read or written. */
  readonly version: number;
  number(value: number): number;
  text(value: string): string;
  doubles(values: Float64Array): Float64Array;
  /** Where the column holds rows of `width` (up to 8), a value that repeats the row above is stored as one bit. */
  column(column: Column, width?: number): void;
}

export const flag = (archive: Archive, value: boolean): boolean => archive.number(Number(value)) === 1;

export function json<T>(archive: Archive, value: T): T {
  const text = archive.text(archive.reading ? "" : JSON.stringify(value));
  return archive.reading ? JSON.parse(text) : value;
}

/** `changes` and `all` count as saving, so the next `changes` start from there. `copy` leaves no trace. */
export type WriteMode = "changes" | "all" | "copy";

export class ArchiveWriter implements Archive {
  readonly reading = false;
  readonly version = FORMAT_VERSION;
  private buffer: Buffer;
  private length = 0;

  constructor(
    private readonly mode: WriteMode,
    expectedBytes = 0,
  ) {
    this.buffer = Buffer.allocUnsafe(4096 + expectedBytes);
  }

  number(value: number): number {
    const at = this.reserve(8);
    this.buffer.writeDoubleLE(value, at);
    return value;
  }

  text(value: string): string {
    const length = Buffer.byteLength(value);
    this.count(length);
    const at = this.reserve(length);
    this.buffer.write(value, at);
    return value;
  }

  doubles(values: Float64Array): Float64Array {
    this.count(values.byteLength);
    if (values.length === 0) return values;
    const at = this.reserve(values.byteLength);
    this.buffer.set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength), at);
    return values;
  }

  column(column: Column, width = 1): void {
    const whole = this.mode !== "changes";
    const unchanged = whole ? 0 : column.unchanged;
    this.count(whole ? 0 : column.dropped);
    this.count(unchanged);
    const tail = column.data.subarray(unchanged, column.length);
    if (width === 1) this.doubles(tail);
    else this.rows(tail, width);
    if (this.mode !== "copy") column.markSaved();
  }

  bytes(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  private rows(values: Float64Array, width: number): void {
    this.count(values.length);
    let at = this.reserve(9 * values.length);
    const view = new DataView(this.buffer.buffer, this.buffer.byteOffset);
    for (let row = 0; row < values.length; row += width) {
      const maskAt = at++;
      let repeats = 0;
      for (let i = row; i < row + width; i++) {
        if (row > 0 && Object.is(values[i], values[i - width])) repeats |= 1 << (i - row);
        else {
          view.setFloat64(at, values[i], true);
          at += 8;
        }
      }
      view.setUint8(maskAt, repeats);
    }
    this.length = at;
  }

  private count(value: number): void {
    const at = this.reserve(4);
    this.buffer.writeUInt32LE(value, at);
  }

  private reserve(bytes: number): number {
    if (this.length + bytes > this.buffer.length) {
      const larger = Buffer.allocUnsafe(2 * (this.length + bytes));
      this.buffer.copy(larger, 0, 0, this.length);
      this.buffer = larger;
    }
    this.length += bytes;
    return this.length - bytes;
  }
}

export class ArchiveReader implements Archive {
  readonly reading = true;
  private at = 0;

  constructor(
    private readonly buffer: Buffer,
    readonly version: number,
  ) {}

  number(): number {
    this.at += 8;
    return this.buffer.readDoubleLE(this.at - 8);
  }

  text(): string {
    return this.bytes().toString();
  }

  doubles(): Float64Array {
    const bytes = this.bytes();
    const values = new Float64Array(bytes.length / 8);
    new Uint8Array(values.buffer).set(bytes);
    return values;
  }

  column(column: Column, width = 1): void {
    column.dropFront(this.count());
    column.replaceTail(this.count(), width === 1 ? this.doubles() : this.rows(width));
    column.markSaved();
  }

  private rows(width: number): Float64Array {
    const values = new Float64Array(this.count());
    for (let row = 0; row < values.length; row += width) {
      const repeats = this.buffer[this.at++];
      for (let i = row; i < row + width; i++)
        values[i] = repeats & (1 << (i - row)) ? values[i - width] : this.number();
    }
    return values;
  }

  private count(): number {
    this.at += 4;
    return this.buffer.readUInt32LE(this.at - 4);
  }

  private bytes(): Buffer {
    const length = this.count();
    this.at += length;
    return this.buffer.subarray(this.at - length, this.at);
  }
}
