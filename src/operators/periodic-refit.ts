import { defer, map, type ObservableInput, type OperatorFunction } from "rxjs";
import type { TailEstimate } from "../estimators/methods/method.js";
import type { TailSummary } from "../estimators/tail-summary.js";
import type { RefitRequest } from "../model/refit.js";
import { pooledStream } from "../model/stream.js";
import { RefitQueue } from "../refits/refit-queue.js";
import { DEFAULT_TOP_K, TailWindow } from "../windows/tail-window.js";
import { expandEach } from "./expand-each.js";
import { throughQueue } from "./refit.js";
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

const ANONYMOUS = pooledStream({ axis: "horizontal" });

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
      return source.pipe(
        expandEach<Errors, RefitRequest>((errors, emit) => {
          const values = checked(errors);
          for (let i = 0; i < values.length; i++) {
            window.add(values[i], 0, false);
            if (window.position % every === 0) emit({ ...window.snapshot(), stream: ANONYMOUS, trigger: "periodic" });
          }
        }),
        throughQueue(() => new RefitQueue(({ summary }) => fit(summary), 0)),
        map(({ request, estimate }) => ({ ...(estimate as TailEstimate), position: request.position })),
      );
    });
}
