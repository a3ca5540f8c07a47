/** The k-th largest value (k from 1) by Hoare's selection, in linear expected time. It reorders `values`. */
export function selectLargest(values: Float64Array, k: number): number {
  const target = values.length - k;
  let low = 0;
  let high = values.length - 1;
  for (let round = 0; low < high; round++) {
    // An order that defeats the pivot would otherwise cost quadratic time.
    if (round > 60) return values.sort()[target];
    const pivot = values[(low + high) >> 1];
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const held = values[left];
      values[left++] = values[right];
      values[right--] = held;
    }
    if (target <= right) high = right;
    else if (target >= left) low = left;
    else break;
  }
  return values[target];
}

/** Where the k largest values end: all above `threshold` belong, and so do the first `ties` that equal it. */
export function cutAtLargest(values: Float64Array, k: number): { threshold: number; ties: number } {
  if (values.length < k) return { threshold: -Infinity, ties: 0 };
  const threshold = selectLargest(values.slice(), k);
  let ties = k;
  for (let i = 0; i < values.length; i++) if (values[i] > threshold) ties--;
  return { threshold, ties };
}
