import { blockMaxima } from "../numerics/descriptive.js";
import { type Refusal, refusal } from "../reason.js";
import type { TailSummary } from "../tail-summary.js";
import type { MethodOptions } from "./method.js";

/** Likelihood limits have been studied down to 20 maxima or excesses. */
const FEWEST_EXTREMES = 20;

export function tooFewExtremes(count: number, what: string): Refusal | null {
  if (count >= FEWEST_EXTREMES) return null;
  return refusal("warming-up", "too-few-values", `A fit needs ${FEWEST_EXTREMES} ${what}, and there are ${count}.`);
}

/** The block size that the user chose or else the usual √n, as a multiple of the size that is kept. */
export function chosenBlocks(
  summary: TailSummary,
  options: MethodOptions,
): { blockSize: number; maxima: Float64Array } {
  const merged = Math.max(1, Math.round((options.blockSize ?? Math.sqrt(summary.samples)) / summary.blockSize));
  return { blockSize: merged * summary.blockSize, maxima: blockMaxima(summary.blockMaxima, merged) };
}
