import { countAtMost } from "./numerics/descriptive.js";
import { allocateNew } from "./numerics/scratch.js";
import { cutAtLargest } from "./numerics/select.js";

/** Some of a series' values, in time order, with their positions. */
export interface TopValues {
  values: Float64Array;
  positions: Float64Array;
}

/** The peaks of a window's highest excursions, in time order. */
export interface Peaks extends TopValues {
  /** The samples for which each stayed over halfway from the median to its peak. */
  durations: Float64Array;
  /** In seconds, or NaN. */
  times: Float64Array;
  /** No peak above this is missing. It is -Infinity where none at all is. */
  floor: number;
  /** The median error, and the level from which errors scale: zero, unless they have an offset. */
  median: number;
  origin: number;
}

/** All that the operators keep of a window, and all that a method sees. Positions count from the window's start. */
export interface TailSummary {
  samples: number;
  /** The top k, or k largest values: no value left out is larger than one of these. */
  top: TopValues;
  blockSize: number;
  /** The position at which the first block starts. */
  blockOffset: number;
  /** The maxima of consecutive complete blocks. */
  blockMaxima: Float64Array;
  /** The maximum of the samples after the last complete block, or -Infinity. */
  remainder: number;
  /** Several vehicles laid end to end, so that position is not time. */
  pooled: boolean;
  peaks: Peaks;
}

/** The top k and the block maxima alone. */
export type Extremes = Omit<TailSummary, "peaks">;

const NONE = new Float64Array(0);

export const NO_EXTREMES: TailSummary = Object.freeze({
  samples: 0,
  top: { values: NONE, positions: NONE },
  blockSize: 1,
  blockOffset: 0,
  blockMaxima: NONE,
  remainder: -Infinity,
  pooled: false,
  peaks: { values: NONE, positions: NONE, durations: NONE, times: NONE, floor: -Infinity, median: 0, origin: 0 },
});

/** The same peaks, with each column in turn passed through a function. */
export const mapPeaks = (peaks: Peaks, change: (column: Float64Array) => Float64Array): Peaks => ({
  ...peaks,
  values: change(peaks.values),
  positions: change(peaks.positions),
  durations: change(peaks.durations),
  times: change(peaks.times),
});

/** A copy whose arrays share one buffer, since making a buffer costs more than filling it. */
export function copyOfSummary(summary: TailSummary): TailSummary {
  const { top, blockMaxima, peaks } = summary;
  const all = new Float64Array(2 * top.values.length + blockMaxima.length + 4 * peaks.values.length);
  let used = 0;
  const copy = (values: Float64Array): Float64Array => {
    all.set(values, used);
    used += values.length;
    return all.subarray(used - values.length, used);
  };
  return {
    ...summary,
    top: { values: copy(top.values), positions: copy(top.positions) },
    blockMaxima: copy(blockMaxima),
    peaks: mapPeaks(peaks, copy),
  };
}

/** The k largest, still in time order. Of equal values the earlier win. */
export function keepLargest(top: TopValues, k: number, allocate = allocateNew): TopValues {
  const count = Math.min(k, top.values.length);
  const kept = { values: allocate(count), positions: allocate(count) };
  let { threshold, ties } = cutAtLargest(top.values, k);
  for (let i = 0, filled = 0; filled < count; i++) {
    const value = top.values[i];
    // Writing each value, and stepping past only those that stay, spares a branch that cannot be predicted.
    kept.values[filled] = value;
    kept.positions[filled] = top.positions[i];
    filled += value === threshold ? Number(ties-- > 0) : +(value > threshold);
  }
  return kept;
}

export const positionsAbove = ({ values, positions }: TopValues, level: number): Float64Array =>
  positions.filter((_, i) => values[i] > level);

/** The part of a summary from a position on. Its top values are as exact as before, but there are fewer. */
export function summarySince(summary: TailSummary, position: number): TailSummary {
  const { top, blockSize, blockOffset } = summary;
  const from = countAtMost(top.positions, position, true);
  const firstPeak = countAtMost(summary.peaks.positions, position, true);
  const peaks = mapPeaks(summary.peaks, (column) => column.slice(firstPeak));
  const skipped = Math.max(0, Math.ceil((position - blockOffset) / blockSize));
  return {
    ...summary,
    samples: summary.samples - position,
    top: { values: top.values.slice(from), positions: top.positions.slice(from).map((each) => each - position) },
    blockOffset: blockOffset + skipped * blockSize - position,
    blockMaxima: summary.blockMaxima.slice(skipped),
    peaks: { ...peaks, positions: peaks.positions.map((each) => each - position) },
  };
}
