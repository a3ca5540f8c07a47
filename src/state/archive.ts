import type { Column } from "./column.js";
import { MOST_BYTES_A_VALUE, packDecimals, unpackDecimals } from "./decimals.js";

/**
 * Reads or writes state. A class lists its fields once, as `this.x = archive.number(this.x)`, and that one list
 * serves both ways. Any change to such a list is a new format version, with a migration in `src/migrations`.
 */
export interface Archive {
  readonly reading: boolean;
  number(value: number): number;
  text(value: string): string;
  bytes(value: Buffer): Buffer;
  /** Where the values are rows of `width`, each is stored as its step from the row above. */
  doubles(values: Float64Array, width?: number): Float64Array;
  column(column: Column, width?: number): void;
  /** The same as `part.persist(archive)`, but a migration can read it in an older layout. */
  part(part: Part): void;
}

export interface Part {
  persist(archive: Archive): void;
}

export const flag = (archive: Archive, value: boolean): boolean => archive.number(Number(value)) === 1;

export function json<T>(archive: Archive, value: T): T {
  const text = archive.text(archive.reading ? "" : JSON.stringify(value));
  return archive.reading ? JSON.parse(text) : value;
}

/** Large state goes into many buffers, so that none of it is ever copied. */
const PART_BYTES = 1 << 19;

export class ArchiveWriter implements Archive {
  readonly reading = false;
  private readonly filled: Buffer[] = [];
  private buffer = Buffer.allocUnsafe(1024);
  private at = 0;
  private filledBytes = 0;

  get size(): number {
    return this.filledBytes + this.at;
  }

  number(value: number): number {
    this.reserve(8);
    this.at = this.buffer.writeDoubleLE(value, this.at);
    return value;
  }

  text(value: string): string {
    this.count(Buffer.byteLength(value), 1);
    this.at += this.buffer.write(value, this.at);
    return value;
  }

  bytes(value: Buffer): Buffer {
    this.count(value.length, 1);
    this.at += value.copy(this.buffer, this.at);
    return value;
  }

  doubles(values: Float64Array, width = 1): Float64Array {
    this.count(values.length, MOST_BYTES_A_VALUE);
    for (let first = 0; first < width; first++) this.at = packDecimals(values, first, width, this.buffer, this.at);
    return values;
  }

  column(column: Column, width = 1): void {
    this.doubles(column.view(), width);
  }

  part(part: Part): void {
    part.persist(this);
  }

  /** All that was written, in order. */
  parts(): Buffer[] {
    return [...this.filled, this.buffer.subarray(0, this.at)];
  }

  /** Writes how many items follow, and makes room for them. */
  private count(items: number, bytesEach: number): void {
    this.reserve(4 + items * bytesEach);
    this.at = this.buffer.writeUInt32LE(items, this.at);
  }

  private reserve(bytes: number): void {
    if (this.at + bytes <= this.buffer.length) return;
    this.filled.push(this.buffer.subarray(0, this.at));
    this.filledBytes += this.at;
    this.buffer = Buffer.allocUnsafe(Math.max(bytes, Math.min(PART_BYTES, 4 * this.buffer.length)));
    this.at = 0;
  }
}

export class ArchiveReader implements Archive {
  readonly reading = true;
  protected at = 0;

  constructor(protected readonly buffer: Buffer) {}

  number(): number {
    this.at += 8;
    return this.buffer.readDoubleLE(this.at - 8);
  }

  text(): string {
    return this.bytes().toString();
  }

  bytes(): Buffer {
    const length = this.count();
    this.at += length;
    return this.buffer.subarray(this.at - length, this.at);
  }

  doubles(_?: Float64Array, width = 1): Float64Array {
    return this.unpack(new Float64Array(this.count()), width);
  }

  column(column: Column, width = 1): void {
    this.unpack(column.refill(this.count()), width);
  }

  part(part: Part): void {
    part.persist(this);
  }

  private unpack(values: Float64Array, width: number): Float64Array {
    for (let first = 0; first < width; first++) this.at = unpackDecimals(values, first, width, this.buffer, this.at);
    return values;
  }

  protected count(): number {
    this.at += 4;
    return this.buffer.readUInt32LE(this.at - 4);
  }
}
