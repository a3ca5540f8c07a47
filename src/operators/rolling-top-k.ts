import { map, type OperatorFunction, pipe } from "rxjs";
import type { TopValues } from "../estimators/tail-summary.js";
import { type Errors, type RollingOptions, rollingTail, windowSettings } from "./rolling-tail.js";

export interface TopK extends TopValues {
  /** Samples in the window. Positions count from its first. */
  samples: number;
}

/**
 * After each emission, the k largest errors of the window, in time order and with their positions.
 *
 *     errors  -1---5-----2-----9-----|
 *     k = 2   -[1]-[1,5]-[5,2]-[5,9]-|
 */
export function rollingTopK({ k, window }: RollingOptions & { k: number }): OperatorFunction<Errors, TopK> {
  return pipe(
    rollingTail(windowSettings({ topK: k, window })),
    map((tail) => {
      const { samples, top } = tail.extremes();
      return { samples, ...top };
    }),
  );
}
