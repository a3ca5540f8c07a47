// The rows of a recording while it is sorted, and how blocks of them merge.
import type { RowSpool } from "./row-spool.js";

/**
 * A stored row has three numbers before the sample's own: the time to sort it by, its file, and its pass. A pass is a
 * run of one vehicle's rows in a file, in which time does not go back.
 */
export const [KEY, FILE, PASS, SAMPLE] = [0, 1, 2, 3];

/** Some of one vehicle's rows: in memory, or from `at` in the spool. */
export interface Block {
  rows: Float64Array | null;
  at: number;
  length: number;
  width: number;
  isSorted: boolean;
  firstKey: number;
}

const ROWS_A_READ = 512;

export function copyRow(from: Float64Array, at: number, to: Float64Array, target: number, width: number): void {
  for (let i = 0; i < width; i++) to[target + i] = from[at + i];
}

function sortBlock(block: Block, spool: RowSpool): void {
  const { width } = block;
  const rows = block.rows ?? spool.read(block.at, block.length);
  const keys = Float64Array.from({ length: rows.length / width }, (_, i) => rows[i * width + KEY]);
  const order = Array.from(keys.keys()).sort((a, b) => keys[a] - keys[b] || 0);
  const sorted = new Float64Array(rows.length);
  for (let i = 0; i < order.length; i++) copyRow(rows, order[i] * width, sorted, i * width, width);
  if (block.rows) block.rows = sorted;
  else spool.write(sorted, block.at);
  block.firstKey = sorted[KEY];
  block.isSorted = true;
}

/** Reads a block a part at a time, and none of it until it is needed. */
class Cursor {
  /** That of the next row, or NaN at the end. */
  key: number;
  private rows: Float64Array = new Float64Array(0);
  private at = 0;
  private loaded = 0;

  constructor(
    private readonly block: Block,
    private readonly spool: RowSpool,
  ) {
    this.key = block.firstKey;
  }

  /** Gives the next row, and those after it that are in memory and sort before `until`. */
  take(until: number): Float64Array {
    if (this.loaded === 0) this.load();
    const { rows, at: from } = this;
    do this.at += this.block.width;
    while (this.at < rows.length && rows[this.at + KEY] < until);
    const taken = rows.subarray(from, this.at);
    if (this.at === rows.length) this.load();
    this.key = this.rows[this.at + KEY] ?? Number.NaN;
    return taken;
  }

  private load(): void {
    const { rows, at, length, width } = this.block;
    const count = Math.min(ROWS_A_READ * width, length - this.loaded);
    this.rows = rows ? rows.subarray(this.loaded, this.loaded + count) : this.spool.read(at + this.loaded, count);
    this.loaded += count;
    this.at = 0;
  }
}

export function* asTheyCame(blocks: Block[], spool: RowSpool): Generator<Float64Array> {
  for (const block of blocks)
    for (const cursor = new Cursor(block, spool); !Number.isNaN(cursor.key); ) yield cursor.take(Infinity);
}

/** The blocks' rows in order of their keys. Equal ones stay in the order in which they came. */
export function* merged(blocks: Block[], spool: RowSpool): Generator<Float64Array> {
  for (const block of blocks) if (!block.isSorted) sortBlock(block, spool);
  const cursors = blocks.map((block) => new Cursor(block, spool));
  while (cursors.length > 0) {
    let [first, next] = [0, Infinity];
    for (let i = 1; i < cursors.length; i++) {
      const isEarlier = cursors[i].key < cursors[first].key;
      next = Math.min(next, cursors[isEarlier ? first : i].key);
      if (isEarlier) first = i;
    }
    yield cursors[first].take(next);
    if (Number.isNaN(cursors[first].key)) cursors.splice(first, 1);
  }
}

/** Follows the keys of some blocks upwards. */
export class KeyFollower {
  /** The latest key that has been reached, and the next, which is Infinity at the end. */
  latest = -Infinity;
  next = -Infinity;
  private readonly parts: Generator<Float64Array>;
  private rows: Float64Array = new Float64Array(0);
  private at = 0;

  constructor(
    blocks: Block[],
    spool: RowSpool,
    private readonly width: number,
  ) {
    this.parts = merged(blocks, spool);
    this.advanceTo(-Infinity);
  }

  advanceTo(key: number): void {
    while (this.next <= key && this.next < Infinity) {
      this.latest = this.next;
      this.at += this.width;
      if (this.at >= this.rows.length) [this.rows, this.at] = [this.parts.next().value ?? new Float64Array(0), 0];
      this.next = this.rows[this.at + KEY] ?? Infinity;
    }
  }
}
