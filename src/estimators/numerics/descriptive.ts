export function sum(values: ArrayLike<number>, from = 0, to = values.length): number {
  let total = 0;
  for (let i = from; i < to; i++) total += values[i];
  return total;
}

export const mean = (values: ArrayLike<number>): number => sum(values) / values.length;

export function standardDeviation(values: ArrayLike<number>): number {
  const centre = mean(values);
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += (values[i] - centre) ** 2;
  return Math.sqrt(squares / (values.length - 1));
}

/** The largest value, or -Infinity if there is none. */
export function maximum(values: ArrayLike<number>, from = 0, to = values.length): number {
  let largest = -Infinity;
  for (let i = from; i < to; i++) if (values[i] > largest) largest = values[i];
  return largest;
}

/** The smallest value, or Infinity if there is none. */
export function minimum(values: ArrayLike<number>): number {
  let smallest = Infinity;
  for (let i = 0; i < values.length; i++) if (values[i] < smallest) smallest = values[i];
  return smallest;
}

export const sortedAscending = (values: ArrayLike<number>): Float64Array => new Float64Array(values).sort();

/** The sample quantile of sorted values, as R gives it by default (Hyndman and Fan's type 7). */
export function quantileOfSorted(sorted: ArrayLike<number>, probability: number): number {
  const index = (sorted.length - 1) * probability;
  const below = Math.floor(index);
  return index === below ? sorted[below] : sorted[below] + (index - below) * (sorted[below + 1] - sorted[below]);
}

export const median = (values: ArrayLike<number>): number => quantileOfSorted(sortedAscending(values), 0.5);

export const distinctOfSorted = (sorted: Float64Array): Float64Array =>
  sorted.filter((value, i) => value !== sorted[i - 1]);

/** Piecewise-linear interpolation through rising `xs`, held level beyond both ends. */
export function interpolate(xs: readonly number[], ys: readonly number[], x: number): number {
  const right = xs.findIndex((knot) => knot >= x);
  if (right === 0) return ys[0];
  if (right < 0) return ys[ys.length - 1];
  return ys[right - 1] + ((ys[right] - ys[right - 1]) * (x - xs[right - 1])) / (xs[right] - xs[right - 1]);
}

/** The maxima of consecutive complete blocks; values left over at the end are not used. */
export function blockMaxima(values: ArrayLike<number>, blockSize: number): Float64Array {
  const maxima = new Float64Array(Math.floor(values.length / blockSize));
  for (let i = 0; i < maxima.length; i++) maxima[i] = maximum(values, i * blockSize, (i + 1) * blockSize);
  return maxima;
}

/** How many of the sorted values are at most `value` or, if `strictly`, below it. */
export function countAtMost(sorted: ArrayLike<number>, value: number, strictly = false): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (strictly ? sorted[middle] < value : sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Ranks from 1 for the smallest. Equal values share the mean of theirs. */
export function midRanks(values: Float64Array): Float64Array {
  const sorted = sortedAscending(values);
  const ranks = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) {
    const highest = countAtMost(sorted, values[i]);
    ranks[i] =
      highest > 1 && sorted[highest - 2] === values[i]
        ? (countAtMost(sorted, values[i], true) + 1 + highest) / 2
        : highest;
  }
  return ranks;
}

/** The median distance from the median, or 0 of no values. */
export function medianDeviation(values: number[]): number {
  const middle = median(values);
  return median(values.map((value) => Math.abs(value - middle))) || 0;
}
