// How the blocks of a recording that is not in order are merged, a row at a time.
import { type Block, KEY } from "./block.js";

const ROWS_A_READ = 512;

/** Reads a block a part at a time, and none of it until it is needed. */
class Cursor {
  /** That of the next row, or NaN at the end. */
  key: number;
  private rows: Float64Array = new Float64Array(0);
  private at = 0;
  private loaded = 0;

  constructor(private readonly block: Block) {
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
    const to = Math.min(this.loaded + ROWS_A_READ, this.block.length);
    this.rows = this.block.rows(this.loaded, to);
    this.loaded = to;
    this.at = 0;
  }
}

/** The blocks' rows in order of their keys. Equal ones stay in the order in which they came. */
export function* merged(blocks: Block[]): Generator<Float64Array> {
  for (const block of blocks) block.sort();
  const cursors = blocks.map((block) => new Cursor(block));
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
    private readonly width: number,
  ) {
    this.parts = merged(blocks);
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
