/** Moves the values of a range that are below `pivot`, or at most `pivot`, to its front, and gives where they end. */
function partition(values: Float64Array, low: number, high: number, pivot: number, orEqual: boolean): number {
  let end = low;
  // Lomuto's scheme, with a swap at every step: on unordered values that is quicker than a branch.
  for (let i = low; i < high; i++) {
    const value = values[i];
    values[i] = values[end];
    values[end] = value;
    end += orEqual ? +(value <= pivot) : +(value < pivot);
  }
  return end;
}

/** The k-th largest value (k from 1) by Hoare's selection, in linear expected time. It reorders `values`. */
function selectLargest(values: Float64Array, k: number): number {
  const target = values.length - k;
  let low = 0;
  let high = values.length;
  // An order that defeats the pivot would otherwise cost quadratic time.
  for (let round = 0; round < 60; round++) {
    const pivot = values[(low + high) >> 1];
    const below = partition(values, low, high, pivot, false);
    if (target < below) high = below;
    else if (below > low) low = below;
    else {
      low = partition(values, low, high, pivot, true);
      if (target < low) return pivot;
    }
  }
  return values.sort()[target];
}

/** Allocating a copy takes as long as selecting from it, so small ones are made here. */
const scratch = new Float64Array(16_384);

/** Where the k largest values end: all above `threshold` belong, and so do the first `ties` that equal it. */
export function cutAtLargest(values: ArrayLike<number>, k: number): { threshold: number; ties: number } {
  if (values.length < k) return { threshold: -Infinity, ties: 0 };
  const copy = values.length <= scratch.length ? scratch.subarray(0, values.length) : new Float64Array(values.length);
  copy.set(values);
  const threshold = selectLargest(copy, k);
  let ties = k;
  for (let i = 0; i < values.length; i++) ties -= +(values[i] > threshold);
  return { threshold, ties };
}

/** The smallest value at or below which lies `mass` of the weight. It spoils both arrays. */
export function weightedSelect(values: Float64Array, weights: Float64Array, mass: number): number {
  let low = 0;
  let high = values.length;
  let left = mass;
  for (;;) {
    // The pivot is left out of both parts, so that every round makes progress.
    const middle = (low + high) >> 1;
    const pivot = values[middle];
    const pivotWeight = weights[middle];
    values[middle] = values[--high];
    weights[middle] = weights[high];
    let end = low;
    let below = 0;
    let equal = pivotWeight;
    for (let i = low; i < high; i++) {
      const value = values[i];
      const weight = weights[i];
      const isBelow = +(value < pivot);
      values[i] = values[end];
      weights[i] = weights[end];
      values[end] = value;
      weights[end] = weight;
      end += isBelow;
      below += isBelow * weight;
      equal += +(value === pivot) * weight;
    }
    if (left <= below && end > low) high = end;
    else {
      if (left <= below + equal) return pivot;
      left -= below + equal;
      // Equal values would otherwise leave one a round, which costs quadratic time.
      for (let i = end; equal > pivotWeight && i < high; i++) {
        if (values[i] !== pivot) continue;
        values[i] = values[end];
        weights[i] = weights[end++];
      }
      if (end === high) return pivot;
      low = end;
    }
  }
}

/** The value nearest in rank to a quantile. */
export const quantileBySelection = (values: Float64Array, probability: number): number =>
  cutAtLargest(values, values.length - Math.floor(probability * values.length)).threshold;

/** The indices of the few largest values above `floor`, largest first. Of equal values the earlier win. */
export function largestIndices(values: Float64Array, count: number, floor = -Infinity): number[] {
  const found: number[] = [];
  for (let i = 0, lowest = floor; i < values.length; i++) {
    if (!(values[i] > lowest)) continue;
    let at = Math.min(found.length, count - 1);
    for (; at > 0 && values[found[at - 1]] < values[i]; at--) found[at] = found[at - 1];
    found[at] = i;
    if (found.length === count) lowest = values[found[count - 1]];
  }
  return found;
}
