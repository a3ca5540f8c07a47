import { map, type OperatorFunction, pipe } from "rxjs";
import { type Errors, type RollingOptions, rollingTail, windowSettings } from "./rolling-tail.js";

export interface BlockMaxima {
  /** Samples in the window. */
  samples: number;
  /** It doubles whenever there would be too many blocks: 2,048, or 65,536 if a size was given. */
  blockSize: number;
  /** Where in the window the first block starts. */
  offset: number;
  maxima: Float64Array;
}

/**
 * After each emission, the maxima of the complete blocks in the window.
 *
 *     errors         -1--5---2---3-----|
 *     blockSize = 2  -[]-[5]-[5]-[5,3]-|
 */
export function rollingBlockMaxima(
  options: RollingOptions & { blockSize?: number } = {},
): OperatorFunction<Errors, BlockMaxima> {
  return pipe(
    rollingTail(windowSettings({ ...options, topK: 1 })),
    map((tail) => {
      const { samples, blockSize, blockOffset, blockMaxima } = tail.extremes();
      return { samples, blockSize, offset: blockOffset, maxima: blockMaxima };
    }),
  );
}
