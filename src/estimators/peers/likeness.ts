// Whether vehicles are alike enough to share a tail. Hosking and Wallis ask that of rivers before they pool any.
import { TIMED_PEAKS } from "../calibrated/duration.js";
import { median } from "../numerics/descriptive.js";
import { largestIndices } from "../numerics/select.js";
import type { TailSummary } from "../tail-summary.js";
import type { Scale } from "./scale.js";

/**
 * What tells one kind of localizer from another, in logarithms: the size of its errors, their spread about the median, the
 * seconds that its highest excursions last, and those between its samples.
 */
export type Traits = number[];

/** How far each may be from the group's middle, alone. Vehicles of one kind on different roads stay well within these. */
const TOLERANCES: Traits = [1.6, 0.5, 1.3, 2.5];
/** A smaller group than this can agree by chance, and so must agree more closely. */
const SURE_FROM = 8;
const LEAST_ALIKE_SHARE = 2 / 3;

/** The middle of a group, and how far from it a vehicle may be, in tolerances. */
export interface Likeness {
  middle: Traits;
  reach: number;
}

export function traitsOf(summary: TailSummary, scale: Scale, interval: number): Traits {
  const { values, durations, origin, median: usual } = summary.peaks;
  const duration = median([...largestIndices(values, TIMED_PEAKS)].map((i) => durations[i])) || 1;
  const spread = usual > origin ? scale.log - Math.log(usual - origin) : 0;
  return [scale.log, spread, Math.log(duration * interval), Math.log(interval)];
}

export const isLike = (traits: Traits, { middle, reach }: Likeness): boolean =>
  Math.hypot(...traits.map((trait, i) => (trait - middle[i]) / TOLERANCES[i])) <= reach;

/** Null unless most of the vehicles are near their middle. */
export function likenessOf(all: Traits[]): Likeness | null {
  const middle = TOLERANCES.map((_, i) => median(all.map((traits) => traits[i])));
  const likeness = { middle, reach: Math.min(1, Math.sqrt(all.length / SURE_FROM)) };
  return all.filter((traits) => isLike(traits, likeness)).length >= LEAST_ALIKE_SHARE * all.length ? likeness : null;
}
