import type { Extremes } from "../gev/likelihood.js";

/** A group holds at most this share of the values between it and the nearer end, where the likelihood bends most. */
const GROUP_SHARE = 1 / 3;

// A scan condenses 12,800 samples, and one result is used at a time. Even 2^32 values make fewer points than this.
const values = new Float64Array(512);
const counts = new Float64Array(512);

/**
 * A few dozen weighted points with nearly the likelihood of many sorted values. Each run of neighbours becomes the
 * two points that share its mean, variance and skewness. Valid until the next call.
 */
export function condense(sorted: Float64Array): Extremes {
  let filled = 0;
  for (let from = 0; from < sorted.length; ) {
    const size = Math.floor(Math.min(GROUP_SHARE * from, (GROUP_SHARE * (sorted.length - from)) / (1 + GROUP_SHARE)));
    if (size < 3) {
      values[filled] = sorted[from++];
      counts[filled++] = 1;
      continue;
    }
    const origin = sorted[from + (size >> 1)];
    let first = 0;
    let second = 0;
    let third = 0;
    for (const end = from + size; from < end; from++) {
      const offset = sorted[from] - origin;
      first += offset;
      second += offset * offset;
      third += offset * offset * offset;
    }
    const mean = first / size;
    const variance = Math.max(0, second / size - mean * mean);
    const lean = (third / size - 3 * mean * variance - mean * mean * mean) / (2 * variance || Infinity);
    const reach = Math.sqrt(lean * lean + variance);
    const lowerShare = reach > 0 ? (reach + lean) / (2 * reach) : 0.5;
    values[filled] = origin + mean + lean - reach;
    counts[filled++] = size * lowerShare;
    values[filled] = origin + mean + lean + reach;
    counts[filled++] = size * (1 - lowerShare);
  }
  const weights = counts.subarray(0, filled);
  return { values: values.subarray(0, filled), counts: weights, exposure: weights };
}
