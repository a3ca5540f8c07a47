// How a recording's samples are kept while it is sorted: as columns, of which only those that vary take any room.
import type { RowSpool } from "./row-spool.js";
import { absentValue, type ColumnsByField, TIME } from "./sample-rows.js";

/** Three fields come before the sample's own. The first is the time to sort it by. */
export const KEY = 0;
export const FILE = 1;
/** A pass is a run of one vehicle's rows in a file, in which time does not go back. */
export const PASS = 2;
export const SAMPLE = 3;

const absent = (field: number): number => (field < SAMPLE ? Number.NaN : absentValue(field - SAMPLE));

/** A field's values, or the one value that all the samples have. */
export type Values = Float64Array | number;

/** Gathers samples, with a column for each field that any of them has used. */
export class ColumnBuffer {
  length = 0;
  readonly columns: ColumnsByField;

  constructor(
    width: number,
    private readonly capacity: number,
  ) {
    this.columns = new Array(width).fill(undefined);
  }

  get room(): number {
    return this.capacity - this.length;
  }

  /** Adds the samples from `from` to before `to` of some fields. */
  add(fields: (Values | undefined)[], from: number, to: number): void {
    const { length } = this;
    for (let field = 0; field < this.columns.length; field++) {
      const values = fields[field] ?? absent(field);
      if (typeof values === "number") this.columnFor(field, values)?.fill(values, length, length + to - from);
      else this.use(field).set(values.subarray(from, to), length);
    }
    this.length += to - from;
  }

  addRow(rows: Float64Array, at: number): void {
    for (let field = 0; field < this.columns.length; field++) {
      const column = this.columnFor(field, rows[at + field]);
      if (column !== undefined) column[this.length] = rows[at + field];
    }
    this.length++;
  }

  use(field: number): Float64Array {
    this.columns[field] ??= new Float64Array(this.capacity).fill(absent(field), 0, this.length);
    return this.columns[field];
  }

  private columnFor(field: number, value: number): Float64Array | undefined {
    return this.columns[field] ?? (Object.is(value, absent(field)) ? undefined : this.use(field));
  }
}

/** Some of one source's samples, in memory or in the spool. */
export class Block {
  readonly length: number;
  readonly width: number;
  firstKey: number;
  readonly lastKey: number;
  /** No two of its samples share a key, and they are in order. */
  readonly isRising: boolean;
  private isSorted: boolean;
  /** By field: the one value, or which of the stored columns has the values. */
  private readonly fields: (number | { column: number })[] = [];
  private readonly size: number;
  private store: Float64Array | RowSpool;

  /** It takes the samples at `indices`, and puts their columns in `data`, one after another from `at`. */
  constructor(
    columns: ColumnsByField,
    indices: Int32Array,
    data: Float64Array,
    private at: number,
  ) {
    this.store = data;
    this.length = indices.length;
    this.width = columns.length;

    let count = 0;
    for (const [field, column] of columns.entries()) {
      const first = column?.[indices[0]] ?? absent(field);
      if (column === undefined || isConstant(column, indices)) this.fields.push(first);
      else if (field === SAMPLE + TIME && areSame(column, columns[KEY] as Float64Array, indices))
        this.fields.push(this.fields[KEY]);
      else {
        for (let i = 0, to = at + count * this.length; i < indices.length; i++) data[to + i] = column[indices[i]];
        this.fields.push({ column: count++ });
      }
    }
    this.size = count * this.length;
    const keys = columns[KEY] as Float64Array;
    this.firstKey = keys[indices[0]];
    this.lastKey = keys[indices[this.length - 1]];
    let [isRising, isSorted] = [true, true];
    for (let i = 1; i < indices.length && isSorted; i++) {
      // Samples with no time at all have no stamp to share.
      isRising &&= keys[indices[i]] > keys[indices[i - 1]] || keys[indices[i]] === -Infinity;
      isSorted = keys[indices[i]] >= keys[indices[i - 1]];
    }
    this.isRising = isRising && isSorted;
    this.isSorted = isSorted;
  }

  /** Where in its store it ends. */
  get end(): number {
    return this.at + this.size;
  }

  /** Its store has been written to the spool, at `start`. */
  moveTo(spool: RowSpool, start: number): void {
    this.store = spool;
    this.at += start;
  }

  /** The samples from `from` to before `to`, by field. */
  values(from = 0, to = this.length): Values[] {
    // A fleet's blocks are short, and one read is cheaper than one a column.
    const whole = to - from === this.length ? this.read(0, this.size) : null;
    return this.fields.map((field) => {
      if (typeof field === "number") return field;
      const start = field.column * this.length + from;
      return whole?.subarray(start, start + to - from) ?? this.read(start, to - from);
    });
  }

  rows(from: number, to: number): Float64Array {
    const { width } = this;
    const rows = new Float64Array((to - from) * width);
    for (const [field, values] of this.values(from, to).entries())
      for (let i = 0; i < to - from; i++) rows[i * width + field] = typeof values === "number" ? values : values[i];
    return rows;
  }

  /** Samples with one key stay in the order in which they came. */
  sort(): void {
    if (this.isSorted) return;
    const { length, store } = this;
    const data = this.read(0, this.size);
    // The keys vary, so they are the first column.
    const order = Array.from({ length }, (_, i) => i).sort((a, b) => data[a] - data[b] || 0);
    const sorted = data.map((_, at) => data[at - (at % length) + order[at % length]]);
    if (store instanceof Float64Array) store.set(sorted, this.at);
    else store.write(sorted, this.at);
    this.firstKey = sorted[0];
    this.isSorted = true;
  }

  private read(from: number, count: number): Float64Array {
    const { store, at } = this;
    return store instanceof Float64Array ? store.subarray(at + from, at + from + count) : store.read(at + from, count);
  }
}

function isConstant(column: Float64Array, indices: Int32Array): boolean {
  const first = column[indices[0]];
  for (let i = 1; i < indices.length; i++) if (!Object.is(column[indices[i]], first)) return false;
  return true;
}

function areSame(one: Float64Array, other: Float64Array, indices: Int32Array): boolean {
  for (let i = 0; i < indices.length; i++) if (one[indices[i]] !== other[indices[i]]) return false;
  return true;
}

/** Whether some blocks, one after another, have their samples in order and no two at one time. */
export const areRising = (blocks: Block[]): boolean =>
  blocks.every(
    ({ isRising, firstKey }, i) =>
      isRising && (i === 0 || firstKey > blocks[i - 1].lastKey || blocks[i - 1].lastKey === -Infinity),
  );
