// A window's summary without some stretches, and with errors that the window lacks. The window itself stays whole.
import { median, minimum } from "../estimators/numerics/descriptive.js";
import { blockPeaks, type Peak, packPeaks, unpackPeaks } from "../estimators/peaks.js";
import type { TailSummary } from "../estimators/tail-summary.js";

/** From a position to before another. */
export type Positions = [first: number, end: number];

/** With the other samples of its excursion that are known to be over a limit, each at the least that it can be. */
export interface RecordedPeak extends Peak {
  others: number[];
}

export interface Masking {
  spans: Positions[];
  isMasked(time: number): boolean;
  /** Passes of a limit, which the masked errors may have crowded out; and errors that never came into the window. */
  passes: RecordedPeak[];
  withheld: RecordedPeak[];
  /** In samples, for an excursion of which only a block's maximum is left. */
  assumedDuration: number;
}

/** With fewer peaks than this left above its floor, a window's tail is rebuilt from its block maxima. */
const FEWEST_LEFT = 64;

/** Where a masked excursion reaches beyond its mask, the part outside is one of its own. */
function flanksOf(values: Map<number, number>, spans: Positions[], peaks: Peak[]): Peak[] {
  const taken = new Set(peaks.map(({ position }) => position));
  return spans
    .flatMap(([first, end]) => [
      [first - 1, -1],
      [end, 1],
    ])
    .flatMap(([edge, step]) => {
      const flank = { value: -Infinity, position: edge, duration: 0, time: Number.NaN };
      for (let position = edge; values.has(position); position += step, flank.duration++) {
        if (taken.has(position)) return [];
        const value = values.get(position) as number;
        if (value > flank.value) Object.assign(flank, { value, position });
      }
      return flank.duration > 0 ? flank : [];
    });
}

export function maskedSummary(
  whole: TailSummary,
  { spans, isMasked, passes, withheld, assumedDuration }: Masking,
): TailSummary {
  const { top, blockSize, blockOffset } = whole;
  const touches = (first: number, end: number): boolean => spans.some(([from, to]) => first < to && end > from);
  const values = new Map<number, number>();
  for (const [i, position] of top.positions.entries())
    if (!touches(position, position + 1)) values.set(position, top.values[i]);
  const stored = whole.peaks;
  const peaks = unpackPeaks(stored).filter(({ time }) => !isMasked(time));
  peaks.push(...flanksOf(values, spans, peaks));
  const blocks = Float64Array.of(...whole.blockMaxima, whole.remainder).map((value, i) =>
    touches(blockOffset + i * blockSize, blockOffset + (i + 1) * blockSize) ? -Infinity : value,
  );
  const unmasked = blocks.subarray(0, -1).filter((value) => value > -Infinity);
  let { floor } = stored;
  const isCrowded = floor > -Infinity && peaks.length < Math.min(FEWEST_LEFT, stored.values.length);
  if (isCrowded) {
    const lower = Math.max(stored.median, unmasked.length > 0 ? median(unmasked) : floor);
    const duration = Math.min(blockSize, assumedDuration);
    peaks.push(...blockPeaks({ ...whole, blockMaxima: blocks }, lower, floor).map((peak) => ({ ...peak, duration })));
    floor = Math.min(floor, lower);
  }
  const recorded = withheld.filter(({ value }) => value > Math.max(floor, stored.median));
  for (const pass of passes) {
    const same = peaks.find(({ value }) => value === pass.value);
    if (same === undefined) recorded.push(pass);
    else if (Number.isNaN(same.time)) same.time = pass.time;
  }
  peaks.push(...recorded);
  peaks.sort((a, b) => a.position - b.position);
  // Where the masked values had crowded others out of the top k, the peaks bring back the highest.
  const isWhole = values.size === top.values.length && top.values.length < whole.samples;
  const least = isWhole ? minimum(top.values) : -Infinity;
  const added = peaks.filter(({ value, position }) => value >= least && values.get(position) !== value);
  const others = recorded.flatMap(({ position, others }) => others.map((value) => [position, value]));
  const largest = [...values, ...others, ...added.map(({ position, value }) => [position, value])].sort(
    ([a], [b]) => a - b,
  );
  return {
    ...whole,
    top: {
      values: Float64Array.from(largest, ([, value]) => value),
      positions: Float64Array.from(largest, ([position]) => position),
    },
    blockMaxima: unmasked,
    remainder: blocks[blocks.length - 1],
    peaks: packPeaks(peaks, { ...stored, floor }),
  };
}
