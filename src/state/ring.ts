import type { Archive } from "./archive.js";

const NONE: Float64Array = new Float64Array(0);

/** A queue of rows of doubles. Unlike a column, it moves nothing when its oldest rows go. */
export class Ring {
  data = NONE;
  /** In rows. */
  length = 0;
  private start = 0;

  /** It grows quickly to the rows that are `expected`, and slowly beyond. */
  constructor(
    readonly width: number,
    private readonly expected: number,
  ) {}

  /** Where in `data` a row starts, counting from the oldest. */
  at(row: number): number {
    const at = this.start + row * this.width;
    return at < this.data.length ? at : at - this.data.length;
  }

  /** Makes room for some rows, and gives where the first starts. It may replace `data`. */
  append(rows = 1): number {
    while ((this.length + rows) * this.width > this.data.length) this.grow();
    this.length += rows;
    return this.at(this.length - rows);
  }

  dropFront(rows: number): void {
    this.start = this.at(rows);
    this.length -= rows;
  }

  private copyTo(target: Float64Array): void {
    const { data, start } = this;
    const first = data.subarray(start, start + this.length * this.width);
    target.set(first);
    target.set(data.subarray(0, this.length * this.width - first.length), first.length);
  }

  /** A copy of the rows, oldest first. */
  values(): Float64Array {
    const values = new Float64Array(this.length * this.width);
    this.copyTo(values);
    return values;
  }

  adopt(values: Float64Array): void {
    this.data = values;
    this.length = values.length / this.width;
    this.start = 0;
    // Its next row would call for this, by when these values would be old garbage, which is costly to collect.
    if (this.length > 0 && this.length < this.expected) this.grow();
  }

  persist(archive: Archive): void {
    const values = archive.doubles(this.values(), this.width);
    if (archive.reading) this.adopt(values);
  }

  private grow(): void {
    const length = this.data.length / this.width;
    const rows = length < this.expected ? Math.min(this.expected, 4 * length + 4) : length + 1 + (length >> 2);
    const data = new Float64Array(this.width * rows);
    this.copyTo(data);
    this.data = data;
    this.start = 0;
  }
}
