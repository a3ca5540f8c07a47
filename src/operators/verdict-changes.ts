import { distinctUntilChanged, map, type OperatorFunction, pipe, scan } from "rxjs";
import { DEFAULT_MARGIN, FIRST_VERDICT, nextVerdict, type Reading } from "./limits/verdict.js";
import type { Verdict } from "./stream.js";

export interface VerdictOptions {
  limit: number;
  /** The share of the limit by which a bound must clear it before the verdict improves. */
  hysteresis?: number;
  /** For `within`, a bound must be under the limit by its `extrapolation`, if it has one, to this power. */
  margin?: number;
}

/**
 * Judges bounds against a limit, and emits the first verdict and each change.
 *
 *     upper      -0.8----1.1-----0.95-0.8----|
 *     limit = 1  -within-at-risk------within-|
 */
export function verdictChanges({
  limit,
  hysteresis = 0.1,
  margin = DEFAULT_MARGIN,
}: VerdictOptions): OperatorFunction<Reading, Verdict> {
  if (!(limit > 0)) throw new RangeError(`limit must be a positive number, and is ${limit}.`);
  return pipe(
    scan((state, reading: Reading) => nextVerdict(state, reading, limit, { hysteresis, margin }), FIRST_VERDICT),
    map(({ verdict }) => verdict),
    distinctUntilChanged(),
  );
}
