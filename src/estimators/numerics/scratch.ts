/** Gives an array whose contents are still to be written. */
export type Allocate = (length: number) => Float64Array;

export const allocateNew: Allocate = (length) => new Float64Array(length);

/** Lends arrays that are read once and dropped. New ones would cost more in garbage than the reading does. */
export class Scratch {
  private data = new Float64Array(0);
  private used = 0;

  readonly allocate: Allocate = (length) => {
    if (this.used + length > this.data.length)
      [this.data, this.used] = [new Float64Array(2 * (this.data.length + length)), 0];
    this.used += length;
    return this.data.subarray(this.used - length, this.used);
  };

  /** Takes back all that it has lent. */
  reset(): void {
    this.used = 0;
  }
}
