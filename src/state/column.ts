const SMALLEST_CAPACITY = 8;

/** A growable array of doubles that is mostly appended to at one end and dropped from at the other. */
export class Column {
  /** Only the first `length` entries count. */
  data = new Float64Array(SMALLEST_CAPACITY);
  length = 0;

  push(value: number): void {
    if (this.length === this.data.length) this.resize(this.length + SMALLEST_CAPACITY + (this.length >> 2));
    this.data[this.length++] = value;
  }

  /** The live entries, valid until the next change. */
  view(): Float64Array {
    return this.data.subarray(0, this.length);
  }

  dropFront(count: number): void {
    this.data.copyWithin(0, count, this.length);
    this.length -= count;
  }

  /** Replaces everything from index `from` on. */
  replaceTail(from: number, values: Float64Array): void {
    const length = from + values.length;
    if (length > this.data.length) this.resize(length);
    this.data.set(values, from);
    this.length = length;
  }

  /** Gives back spare capacity. */
  shrink(): void {
    this.resize(Math.max(SMALLEST_CAPACITY, this.length));
  }

  private resize(capacity: number): void {
    const data = new Float64Array(capacity);
    data.set(this.view());
    this.data = data;
  }
}
