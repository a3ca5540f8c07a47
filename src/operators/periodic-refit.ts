import { concatMap, defer, map, type ObservableInput, type OperatorFunction } from "rxjs";
import type { TailEstimate } from "../estimators/methods/method.js";
import type { TailSummary } from "../estimators/tail-summary.js";
import { DEFAULT_TOP_K, TailWindow } from "./buffers/tail-window.js";
import type { Check } from "./check.js";
import { RefitQueue } from "./refit/refit-queue.js";
import { refit } from "./refit.js";
import { checked, type Errors, type RollingOptions, windowSettings } from "./rolling-tail.js";

export interface RefitOptions extends RollingOptions {
  /** Samples between refits. */
  every: number;
  topK?: number;
  blockSize?: number;
  /** Runs one fit, in this thread or in a `FitPool`. */
  fit(summary: TailSummary): ObservableInput<TailEstimate>;
}

export interface Refit extends TailEstimate {
  /** Samples seen when the fit's window was taken. */
  position: number;
}

const ANONYMOUS = { vehicle: null, context: null, axis: "horizontal" } as const;

/**
 * Fits the window of one series after every so many samples. While a fit runs, only the newest refit waits.
 *
 *     errors     -1-2-3-4-5-6---|
 *     every = 2  -----A---B---C-|
 */
export function periodicRefit({
  every,
  fit,
  topK = DEFAULT_TOP_K,
  ...options
}: RefitOptions): OperatorFunction<Errors, Refit> {
  if (!(Number.isInteger(every) && every >= 1))
    throw new RangeError(`every must be a whole number from 1, and is ${every}.`);
  const settings = windowSettings({ ...options, topK });
  return (source) =>
    defer(() => {
      const window = new TailWindow(settings);
      function* checksOf(errors: Errors): Generator<Check> {
        const values = checked(errors);
        for (let i = 0; i < values.length; i++) {
          window.add(values[i], 0, false);
          if (window.position % every === 0) yield { ...window.evidence(), stream: ANONYMOUS, trigger: "periodic" };
        }
      }
      return source.pipe(
        concatMap(checksOf),
        refit(new RefitQueue(({ summary }) => fit(summary), Infinity)),
        map(({ check, estimate }) => ({ ...(estimate as TailEstimate), position: check.position })),
      );
    });
}
