import { AXES, CONTEXT, ORDERED_WIDTH } from "./sample-batch.js";

export const LONGEST_RUN = 64;

/** What the clock makes of a sample, as bits. */
export const Mark = {
  /** The driving that it stands for was measured, and not assumed. */
  timed: 1,
  /** It follows a gap, which no excursion spans. */
  afterGap: 2,
  /** It came too late to be put in its place. */
  misplaced: 4,
  /** The vehicle has already reported later driving. */
  backfilled: 8,
} as const;

/**
 * Valid ordered samples of one vehicle, in one context and on the same axes. Only the last can call for a refit, so
 * each part of the vehicle takes them all in one short loop, which is several times quicker than a call a sample.
 */
export class Run {
  rows: Float64Array = new Float64Array(0);
  from = 0;
  length = 0;
  /** The driving time that each sample stands for, and its `Mark`s. The vehicle's clock fills them in. */
  readonly seconds = new Float64Array(LONGEST_RUN);
  readonly marks = new Uint8Array(LONGEST_RUN);
  /**
   * By axis, for each sample: 0 if it is driving, and else how many of the latest samples, itself among them, have now
   * turned out to be idle. An idle sample is a heartbeat or a frozen value. It can count against safety, never for it.
   */
  readonly idle = AXES.map(() => new Int32Array(LONGEST_RUN));

  /** Where in `rows` a sample's numbers start. */
  at(sample: number): number {
    return this.from + sample * ORDERED_WIDTH;
  }

  /** Takes up to `most` samples from `rows[from]` on. */
  begin(rows: Float64Array, from: number, most: number): void {
    this.rows = rows;
    this.from = from;
    let length = 1;
    while (length < most && rows[this.at(length) + CONTEXT] === rows[from + CONTEXT]) length++;
    this.length = length;
  }

  /** Ends the run at the first sample that is over `level` on an axis, or before one that differs in having the axis. */
  endAt(axis: number, level: number): void {
    const { rows } = this;
    const isMissing = Number.isNaN(rows[this.from + axis]);
    for (let i = 0; i < this.length; i++) {
      const value = rows[this.at(i) + axis];
      if (Number.isNaN(value) !== isMissing) this.length = i;
      else if (value > level) this.length = i + 1;
    }
  }
}
