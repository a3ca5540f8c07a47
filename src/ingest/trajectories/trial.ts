// Advice on a pair is tried before it is given: the pair is read again with it, and the two errors are compared.

import type { Vector } from "../../model/pose.js";
import { shortOffset } from "../decode/geodesy.js";
import { vectorAt } from "./motion.js";
import { LEAST_POINTS, typical } from "./offset-fit.js";
import type { Paired } from "./pairing.js";
import type { Settings } from "./settings.js";

/** In metres: a smaller offset is not worth naming. */
export const LEAST = 0.05;
const MOST_POINTS = 1500;

export interface Trial {
  paired: Paired;
  settings: Settings;
  /** The pair under changed settings, or undefined if it is then refused. */
  attempt(changes: Partial<Settings>): Paired | undefined;
  watchesHeights: boolean;
}

export const rounded = (value: number, digits: number): number => Number(value.toFixed(digits)) + 0;
export const metres = (value: number): string => `${Number(Math.abs(value).toPrecision(3))} m`;

/** Evenly spread pairs that have an estimate. */
export function sampled({ pairs: { times, estimated } }: Paired): number[] {
  const known = new Uint32Array(times.length)
    .map((_, i) => i)
    .filter((i) => {
      const [x, y] = [estimated[3 * i], estimated[3 * i + 1]];
      return Number.isFinite(x + y);
    });
  return Array.from(known.filter((_, k) => k % (Math.floor(known.length / MOST_POINTS) | 1) === 0));
}

function errorsIn(paired: Paired): Vector[] {
  const { actual, estimated } = paired.pairs;
  return sampled(paired)
    .map((i) => shortOffset(paired.truth.frame, vectorAt(actual, i), vectorAt(estimated, i)))
    .filter(([x, y]) => Number.isFinite(x + y));
}

/** The typical level error, or NaN where too few poses match. */
export function sizeOf(paired: Paired | undefined, withHeights = false): number {
  const errors = paired ? errorsIn(paired) : [];
  if (!paired || errors.length < LEAST_POINTS) return Number.NaN;
  const { side } = paired;
  return typical(errors.map((error) => Math.hypot(error[0], error[side], (withHeights && error[3 - side]) || 0)));
}

export const gain = (before: number, after: number): string =>
  `the typical error of ${metres(before)} becomes ${after < 1e-3 ? "under 1 mm" : metres(after)}`;
