import { distinctUntilChanged, map, type OperatorFunction, pipe, scan } from "rxjs";
import { NO_LIMITS, type TailEstimate } from "../estimators/methods/method.js";
import type { Verdict } from "../model/stream.js";
import { DEFAULT_MARGIN, FIRST_VERDICT, nextVerdict, type Reading } from "../verdicts/verdict.js";

export interface VerdictOptions {
  limit: number;
  /** The share of the limit by which a bound must clear it before the verdict improves. */
  hysteresis?: number;
  /** For `within`, a bound must be under the limit by its `extrapolation`, if it has one, to this power. */
  margin?: number;
}

/**
 * Judges bounds against a limit, and emits the first verdict and each change. Of an estimate or a result, it
 * judges the first level.
 *
 *     upper      -0.8----1.1-----0.95-0.8----|
 *     limit = 1  -within-at-risk------within-|
 */
export function verdictChanges({
  limit,
  hysteresis = 0.1,
  margin = DEFAULT_MARGIN,
}: VerdictOptions): OperatorFunction<Reading | Pick<TailEstimate, "status" | "levels">, Verdict> {
  if (!(limit > 0)) throw new RangeError(`limit must be a positive number, and is ${limit}.`);
  if (!(hysteresis >= 0 && hysteresis < 1 && margin >= 0))
    throw new RangeError(
      `hysteresis must be a share under 1 and margin at least 0, and they are ${hysteresis} and ${margin}.`,
    );
  return pipe(
    map((given) => ("levels" in given ? { ...NO_LIMITS, ...given.levels[0], status: given.status } : given)),
    scan(
      (state, reading) => nextVerdict(state, reading as Reading, limit, { hysteresis, margin }, true),
      FIRST_VERDICT,
    ),
    map(({ verdict }) => verdict),
    distinctUntilChanged(),
  );
}
