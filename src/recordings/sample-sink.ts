// Where the samples of a recording go, and who is told how the reading goes.
import type { SampleBatch } from "../model/sample-batch.js";

/** Whoever waits for a long read. */
export interface Listener {
  onNote?(sentence: string): void;
  /** `share` is how much of the whole is done, where the sizes of files do not show it. */
  onBytes?(count: number, share?: number): void;
}

export interface SampleSink {
  /** The batches that follow are from this file, or this partition of a topic. */
  open(file: string, isTopic?: boolean): void;
  add(batch: SampleBatch): void;
}

/** Of each kind of note, such as those on bad lines. */
export const MOST_SHOWN = 20;
