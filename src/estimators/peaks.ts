import { cutAtLargest } from "./numerics/select.js";
import type { Extremes, Peaks, TopValues } from "./tail-summary.js";

/** One excursion, or run of large errors. Its duration is in samples, and its time in seconds, or NaN. */
export interface Peak {
  value: number;
  position: number;
  duration: number;
  time: number;
}

/** A window keeps about this many of its highest peaks. */
export const KEPT_PEAKS = 640;

/** The level to which the error must fall on both sides of a peak, for it to be an excursion of its own. */
export const halfway = (peak: number, median: number): number => (peak + median) / 2;

export function packPeaks(list: Peak[], levels: Pick<Peaks, "floor" | "median" | "origin">): Peaks {
  const [values, positions, durations, times] = [0, 1, 2, 3].map(() => new Float64Array(list.length));
  for (let i = 0; i < list.length; i++) {
    values[i] = list[i].value;
    positions[i] = list[i].position;
    durations[i] = list[i].duration;
    times[i] = list[i].time;
  }
  return { values, positions, durations, times, floor: levels.floor, median: levels.median, origin: levels.origin };
}

export const unpackPeaks = ({ values, positions, durations, times }: Peaks): Peak[] =>
  Array.from(values, (value, i) => ({ value, position: positions[i], duration: durations[i], time: times[i] }));

/** Cuts the values into a given number of clusters at their longest gaps (Ferro and Segers, 2003). */
export function clusterPeaks({ values, positions }: TopValues, clusters: number): Peak[] {
  const gaps = positions.subarray(1).map((position, i) => position - positions[i]);
  let { threshold, ties } = clusters > 1 ? cutAtLargest(gaps, clusters - 1) : { threshold: Infinity, ties: 0 };
  const peaks: Peak[] = [];
  for (const [i, value] of values.entries()) {
    if (i === 0 || gaps[i - 1] > threshold || (gaps[i - 1] === threshold && ties-- > 0))
      peaks.push({ value, position: positions[i], duration: 0, time: Number.NaN });
    const peak = peaks[peaks.length - 1];
    peak.duration++;
    if (value > peak.value) [peak.value, peak.position] = [value, positions[i]];
  }
  return peaks;
}

/** Blocks that are higher than both neighbours, and between two levels. */
export function blockPeaks({ blockMaxima, blockOffset, blockSize }: Extremes, above: number, below: number): Peak[] {
  return Array.from(blockMaxima).flatMap((value, i) =>
    value > above && value < below && !(blockMaxima[i - 1] >= value) && !(blockMaxima[i + 1] > value)
      ? [{ value, position: blockOffset + i * blockSize, duration: 1, time: Number.NaN }]
      : [],
  );
}
