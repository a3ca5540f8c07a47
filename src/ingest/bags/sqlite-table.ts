// The rows of an SQLite table (sqlite.org/fileformat2.html, sections 1.6 and 2.1). The libraries for Node 20 need a
// compiler or a download, hold the whole file in memory, or write a lock beside it.
import { LARGEST_PART } from "./file-bytes.js";
import type { Pages } from "./sqlite-pages.js";

const INTERIOR = 5;
const LEAF = 13;
/** SQLite's own limit. */
const DEEPEST = 20;

export interface SqliteRow {
  id: number;
  /** The start of its record, which is in the row's own page. */
  start: Buffer;
  size: number;
  /** The page where the rest begins. */
  overflow: number;
}

class Cursor {
  constructor(
    private readonly bytes: Buffer,
    public at: number,
  ) {}

  varint(): number {
    let value = 0;
    for (let i = 0; i < 8; i++) {
      const byte = this.bytes.readUInt8(this.at++);
      value = value * 128 + (byte & 127);
      if (byte < 128) return value;
    }
    return value * 256 + this.bytes.readUInt8(this.at++);
  }
}

/** A record's first values: whole numbers, and bytes for text and blobs. Others are null. */
export function valuesIn(record: Buffer, count: number): (number | Buffer | null)[] {
  const types = new Cursor(record, 0);
  const headerEnd = types.varint();
  const values = [];
  for (let at = headerEnd; values.length < count; ) {
    if (types.at >= headerEnd) throw new Error("a row has too few columns");
    const type = types.varint();
    const length = type >= 12 ? Math.floor((type - 12) / 2) : [0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0][type];
    if (at + length > record.length) throw new Error("a value runs past the end of its row");
    if (type >= 12) values.push(record.subarray(at, at + length));
    else if (type >= 1 && type <= 5) values.push(record.readIntBE(at, length));
    else values.push(type === 8 || type === 9 ? type - 8 : null);
    at += length;
  }
  return values;
}

/** One pass over a table. It reads no page twice, so that no file can make it loop or multiply its rows. */
export class Table {
  private readonly visited: Uint8Array;

  constructor(
    private readonly pages: Pages,
    private readonly root: number,
    /** Told of each page that cannot be read. The rows in it and under it are lost. */
    private readonly onDamage: (page: number, error: unknown) => void,
  ) {
    this.visited = new Uint8Array(pages.count + 1);
  }

  /** The rows in the order of their ids, a page at a time. */
  async *rows(page = this.root, depth = 0): AsyncGenerator<SqliteRow[]> {
    let content: { rows: SqliteRow[]; children: number[] };
    try {
      if (depth > DEEPEST) throw new Error("its pages nest too deeply");
      content = this.contentOf(await this.visit(page), page === 1 ? 100 : 0);
    } catch (error) {
      return this.onDamage(page, error);
    }
    yield content.rows;
    for (const child of content.children) yield* this.rows(child, depth + 1);
  }

  /** It grows by the pages that are there, and not by the size that the row claims. */
  async recordOf({ start, size, overflow }: SqliteRow, most = LARGEST_PART): Promise<Buffer> {
    if (size > most) throw new Error(`a row claims ${size} bytes`);
    const parts = [start];
    for (let [length, next] = [start.length, overflow]; length < size; length += this.pages.usable - 4) {
      const page = await this.visit(next);
      parts.push(Buffer.from(page.subarray(4)));
      next = page.readUInt32BE(0);
    }
    return parts.length === 1 ? start : Buffer.concat(parts, size);
  }

  private visit(page: number): Promise<Buffer> {
    if (!(page >= 1 && page <= this.pages.count)) throw new Error("a page is past the end of the file");
    if (this.visited[page]) throw new Error("a page is used twice");
    this.visited[page] = 1;
    return this.pages.read(page);
  }

  private contentOf(page: Buffer, header: number): { rows: SqliteRow[]; children: number[] } {
    const kind = page[header];
    if (kind !== INTERIOR && kind !== LEAF) throw new Error("a page is not of a table");
    const [rows, children]: [SqliteRow[], number[]] = [[], []];
    const pointers = header + (kind === LEAF ? 8 : 12);
    let used = page[header + 7];
    for (let i = 0; i < page.readUInt16BE(header + 3); i++) {
      const at = page.readUInt16BE(pointers + 2 * i);
      const cell = new Cursor(page, kind === LEAF ? at : at + 4);
      if (kind === LEAF) rows.push(this.rowAt(page, cell));
      else {
        children.push(page.readUInt32BE(at));
        cell.varint();
      }
      used += Math.max(4, cell.at - at);
    }
    for (
      let free = page.readUInt16BE(header + 1), last = 0;
      free > last;
      [last, free] = [free, page.readUInt16BE(free)]
    )
      used += page.readUInt16BE(free + 2);
    // Pages have no checksums, but a wrong count or length shows here.
    if (used !== page.length - (page.readUInt16BE(header + 5) || 65_536)) throw new Error("a page does not add up");
    if (rows.some((row, i) => i > 0 && row.id <= rows[i - 1].id)) throw new Error("a page's rows are out of order");
    if (kind === INTERIOR) children.push(page.readUInt32BE(header + 8));
    return { rows, children };
  }

  private rowAt(page: Buffer, cell: Cursor): SqliteRow {
    const { usable } = this.pages;
    const [size, id] = [cell.varint(), cell.varint()];
    const [least, most] = [Math.floor(((usable - 12) * 32) / 255) - 23, usable - 35];
    const fitting = least + ((size - least) % (usable - 4));
    const own = size <= most ? size : fitting <= most ? fitting : least;
    const start = page.subarray(cell.at, cell.at + own);
    cell.at += own < size ? own + 4 : own;
    return { id, start, size, overflow: own < size ? page.readUInt32BE(cell.at - 4) : 0 };
  }
}
