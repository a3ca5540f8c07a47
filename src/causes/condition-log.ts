import { deserialize, serialize } from "node:v8";
import { SHORTEST_BLOCK } from "../driving/blocks.js";
import type { OtherFields } from "../model/sample.js";
import type { SampleBatch } from "../model/sample-batch.js";
import { RowSpool } from "../ordering/row-spool.js";

export const MOST_COLUMNS = 200;
/** A value that a sample lacks is taken from one of so many rows before it, as slower sensors fill only some rows. */
const ROWS_BACK = 200;
const SECONDS_BACK = SHORTEST_BLOCK;

export type Value = number | string | null;

type LoggedBatch = Pick<SampleBatch, "time" | "conditions"> & { names: string[]; ids: Int32Array };

interface LoggedRow {
  time: number;
  conditions: OtherFields | undefined;
}

/** Keeps the rows' conditions in a temporary file, since it is not known which matter until the input has ended. */
export class ConditionLog {
  /** The columns, in the order in which they were first met. */
  readonly names: string[] = [];
  hasTooManyColumns = false;
  rows = 0;
  private readonly columns = new Map<string, number>();
  private readonly spool = new RowSpool();

  constructor(private readonly parse: (written: unknown) => Value) {}

  /** A record is its count of bytes, and then those, padded to whole numbers. */
  add({ length, sources, time, conditions }: SampleBatch): void {
    const bytes = serialize({
      names: sources.names,
      ids: sources.ids.slice(0, length),
      time: time.slice(0, length),
      conditions,
    });
    const record = new Float64Array(1 + Math.ceil(bytes.length / 8));
    record[0] = bytes.length;
    new Uint8Array(record.buffer, 8).set(bytes);
    this.spool.write(record);
    this.rows += length;
  }

  /** Goes through the rows in the order in which they came. `values` gives those of the row in hand, in some columns or all. */
  replay(onRow: (row: number, values: (columns?: number[]) => Value[]) => void): void {
    const bySource = new Map<string, LoggedRow[]>();
    let own: LoggedRow[] = [];
    const values = (columns?: number[]): Value[] => this.valuesAtEnd(own, columns);
    let row = 0;
    for (const { names, ids, time, conditions } of this.batches())
      for (let i = 0; i < ids.length; i++) {
        own = bySource.get(names[ids[i]]) ?? [];
        bySource.set(names[ids[i]], own);
        if (own.push({ time: time[i], conditions: conditions[i] }) > 2 * ROWS_BACK) own.splice(0, ROWS_BACK);
        onRow(row++, values);
      }
  }

  close(): void {
    this.spool.close();
  }

  private *batches(): Generator<LoggedBatch> {
    for (let at = 0; at < this.spool.length; ) {
      const [size] = this.spool.read(at, 1);
      const padded = this.spool.read(at + 1, Math.ceil(size / 8));
      at += 1 + padded.length;
      yield deserialize(Buffer.from(padded.buffer, 0, size));
    }
  }

  private valuesAtEnd(rows: LoggedRow[], wanted?: number[]): Value[] {
    const found: Value[] = [];
    const last = rows.length - 1;
    for (let i = last, known = 0; i >= Math.max(0, last - ROWS_BACK); i--) {
      if (Math.abs(rows[i].time - rows[last].time) > SECONDS_BACK) break;
      const { names = [], values = [] } = rows[i].conditions ?? {};
      for (let k = 0; k < names.length; k++) {
        const column = names[k] === null ? undefined : this.columnOf(names[k] as string);
        if (column === undefined || found[column] != null || values[k] === "" || wanted?.includes(column) === false)
          continue;
        found[column] = this.parse(values[k]);
        if (found[column] !== null) known++;
      }
      if (known === (wanted ?? this.names).length) break;
    }
    return found;
  }

  private columnOf(name: string): number | undefined {
    const known = this.columns.get(name);
    if (known !== undefined) return known;
    this.hasTooManyColumns ||= this.names.length === MOST_COLUMNS;
    if (this.hasTooManyColumns) return undefined;
    this.columns.set(name, this.names.length);
    return this.names.push(name) - 1;
  }
}
