/** The smallest step between sorted values: the unit of rounding, or next to nothing if there is none. */
export function resolutionOf(sorted: Float64Array): number {
  let step = Infinity;
  for (let i = 1; i < sorted.length; i++)
    if (sorted[i] > sorted[i - 1]) step = Math.min(step, sorted[i] - sorted[i - 1]);
  return step < Infinity ? step : 0;
}

/** The sorted values, with each run of equal ones spread evenly over the step that it was rounded from. */
export function spreadTies(sorted: Float64Array, resolution: number): Float64Array {
  const spread = sorted.slice();
  for (let from = 0, to = 1; from < sorted.length; from = to++) {
    while (sorted[to] === sorted[from]) to++;
    for (let i = from; i < to; i++) spread[i] += resolution * ((i - from + 0.5) / (to - from) - 0.5);
  }
  return spread;
}
