import { Ring } from "../state/ring.js";
import { allocateBriefly } from "../state/slabs.js";
import {
  absentValue,
  COMMON_FIELDS,
  CONTEXT,
  type ColumnRun,
  type ColumnsByField,
  ERRORS,
  TIME,
  TIME_SOURCE,
} from "./sample-rows.js";

/** Where the horizontal error stands among the common fields. The others stand where they do in a row. */
const ERROR = COMMON_FIELDS.indexOf(ERRORS);

/** The queue of one source's samples that wait for earlier ones. It stores only the fields that they have used. */
export class HeldSamples {
  private fields = COMMON_FIELDS;
  private ring: Ring;

  /** `width` is that of a whole row. */
  constructor(
    private readonly width: number,
    private readonly expected: number,
  ) {
    this.ring = new Ring(this.fields.length, expected);
  }

  get length(): number {
    return this.ring.length;
  }

  timeAt(sample: number): number {
    return this.ring.data[this.ring.at(sample) + TIME];
  }

  contextAt(sample: number): number {
    return this.ring.data[this.ring.at(sample) + CONTEXT];
  }

  setLastTime(time: number): void {
    this.ring.data[this.ring.at(this.length - 1) + TIME] = time;
  }

  push(rows: Float64Array, from: number): void {
    for (let field = 0; field < this.width; field++)
      if (!Object.is(rows[from + field], absentValue(field))) this.use(field);
    const { ring, fields } = this;
    const at = ring.append();
    for (let k = 0; k < fields.length; k++) ring.data[at + k] = rows[from + fields[k]];
  }

  pushRun({ columns, extras, indices, from, to }: ColumnRun, context: number): void {
    for (const field of extras) this.use(field);
    const { ring, fields } = this;
    const times = columns[TIME] as Float64Array;
    const timeSources = columns[TIME_SOURCE] as Float64Array;
    const errors = columns[ERRORS] as Float64Array;
    let at = ring.append(to - from);
    const { data, width } = ring;
    for (let next = from; next < to; next++, at = at + width === data.length ? 0 : at + width) {
      const i = indices[next];
      data[at + TIME] = times[i];
      data[at + TIME_SOURCE] = timeSources[i];
      data[at + CONTEXT] = context;
      data[at + ERROR] = errors[i];
      for (let k = ERROR + 1; k < width; k++) data[at + k] = columns[fields[k]]?.[i] ?? absentValue(fields[k]);
    }
  }

  /** Moves the last sample back to its place in time. */
  sortLast(): void {
    const { ring } = this;
    const { data, width } = ring;
    let to = ring.at(ring.length - 1);
    const late = data.slice(to, to + width);
    for (let row = ring.length - 2; row >= 0 && data[ring.at(row) + TIME] > late[TIME]; to = ring.at(row--))
      data.copyWithin(to, ring.at(row), ring.at(row) + width);
    data.set(late, to);
  }

  /** Removes the first samples, and gives their columns, but for the contexts'. */
  take(count: number): ColumnsByField {
    const { ring, fields } = this;
    const { data, width } = ring;
    const columns: ColumnsByField = new Array(this.width);
    for (let k = 0; k < width; k++) {
      if (k === CONTEXT) continue;
      const column = allocateBriefly(count);
      for (let i = 0, at = ring.at(0); i < count; i++, at = at + width === data.length ? 0 : at + width)
        column[i] = data[at + k];
      columns[fields[k]] = column;
    }
    ring.dropFront(count);
    return columns;
  }

  /** A copy, as whole rows. */
  rows(): Float64Array {
    const { ring, fields, width } = this;
    const rows = new Float64Array(ring.length * width);
    for (let field = 0; field < width; field++) {
      const k = fields.indexOf(field);
      for (let i = 0; i < ring.length; i++)
        rows[i * width + field] = k < 0 ? absentValue(field) : ring.data[ring.at(i) + k];
    }
    return rows;
  }

  /** Takes whole rows in place of those that it has. */
  adopt(rows: Float64Array): void {
    this.ring.dropFront(this.length);
    for (let at = 0; at < rows.length; at += this.width) this.push(rows, at);
  }

  private use(field: number): void {
    if (this.fields.includes(field)) return;
    const rows = this.rows();
    this.fields = [...this.fields, field];
    this.ring = new Ring(this.fields.length, this.expected);
    this.adopt(rows);
  }
}
