import { sortedAscending } from "../numerics/descriptive.js";
import type { Refusal } from "../reason.js";
import { extremesOf, observe, observeExcesses, type Stopped } from "./cut-short.js";
import { gevPower } from "./distribution.js";
import { fitFrom, type GevFit, screenValues } from "./fit.js";
import type { Extremes } from "./likelihood.js";
import { fitGpd } from "./pareto.js";

/** Values above a threshold, joined with the maxima of earlier blocks. */
export interface Joined extends Stopped {
  maxima: ArrayLike<number>;
  /** How many blocks the values span. */
  blocks: number;
}

export function joinedExtremes(values: ArrayLike<number>, threshold: number, options: Joined): Extremes {
  const { maxima, blocks, stoppedBy = null, likelihood = stoppedBy === null ? "standard" : "full" } = options;
  if (!(blocks > 0 && blocks < Infinity)) throw new RangeError(`blocks must be above 0, and is ${blocks}.`);
  const excesses = observeExcesses(values, threshold, options);
  const extremes = extremesOf([...observe(maxima, {}, true), ...excesses]);
  if (likelihood !== "standard") return extremes;
  if (excesses.some(({ from }) => from > threshold))
    throw new RangeError(
      "truncatedAt hides how many values passed the threshold, which the standard likelihood needs.",
    );
  // The standard likelihood is the sizes' times that of their Poisson count.
  const count = {
    from: threshold,
    to: Infinity,
    ofMaxima: false,
    times: excesses.length,
    exposure: blocks,
    members: [],
  };
  return { ...extremes, ranges: [...(extremes.ranges ?? []), count] };
}

/** The GEV of one block from both records (Belzile and Davison, 2022, section 4.1). */
export function fitJoined(values: ArrayLike<number>, threshold: number, options: Joined): GevFit | Refusal {
  const extremes = joinedExtremes(values, threshold, options);
  // A conditional likelihood learns the location from the maxima alone.
  const sizes = screenValues(sortedAscending(options.maxima)) ?? fitGpd(values, threshold, options);
  if (sizes.status !== "ok") return sizes;
  const start = gevPower({ ...sizes, location: threshold }, sizes.exceedances / options.blocks);
  return fitFrom(extremes, start);
}
