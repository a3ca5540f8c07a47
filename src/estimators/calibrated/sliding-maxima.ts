import { blockMaxima } from "../numerics/descriptive.js";
import type { TailSummary } from "../tail-summary.js";

const MOST_OFFSETS = 8;

/** The smallest step between sorted values: the unit of rounding, or next to nothing if there is none. */
export function resolutionOf(sorted: Float64Array): number {
  let step = Infinity;
  for (let i = 1; i < sorted.length; i++)
    if (sorted[i] > sorted[i - 1]) step = Math.min(step, sorted[i] - sorted[i - 1]);
  return step < Infinity ? step : 0;
}

/** Spreads each run of equal values evenly over the step that it was rounded from. */
function spreadTies(sorted: Float64Array, resolution: number): void {
  for (let from = 0, to = 1; from < sorted.length; from = to++) {
    while (sorted[to] === sorted[from]) to++;
    for (let i = from; i < to; i++) sorted[i] += resolution * ((i - from + 0.5) / (to - from) - 0.5);
  }
}

/** The kept maxima, with the newest samples, which fill no block yet, counted into the last. */
export function keptMaxima({ blockMaxima: maxima, remainder }: TailSummary): Float64Array {
  return maxima.with(-1, Math.max(maxima[maxima.length - 1], remainder));
}

/**
 * Sorted maxima of blocks that are `merged` kept blocks long, averaged rank by rank over where the blocks start.
 * That takes the luck out of which clusters share a block, as sliding blocks do.
 */
export function slidingMaxima(kept: Float64Array, merged: number, resolution: number): Float64Array {
  const offsets = Math.min(merged, MOST_OFFSETS);
  const average = new Float64Array(Math.floor(kept.length / merged));
  const rotated = new Float64Array(kept.length);
  for (let turn = 0; turn < offsets; turn++) {
    const shift = Math.floor((turn * merged) / offsets);
    rotated.set(kept.subarray(shift));
    rotated.set(kept.subarray(0, shift), kept.length - shift);
    const maxima = blockMaxima(rotated, merged);
    // What is left over joins the last block, so that no large error is left out.
    for (let i = maxima.length * merged; i < rotated.length; i++) {
      maxima[maxima.length - 1] = Math.max(maxima[maxima.length - 1], rotated[i]);
    }
    spreadTies(maxima.sort(), resolution);
    for (let i = 0; i < average.length; i++) average[i] += maxima[i] / offsets;
  }
  return average;
}
