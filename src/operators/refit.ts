import { Observable, type OperatorFunction } from "rxjs";
import { estimateTail } from "../estimators/methods/estimate.js";
import { type FittedStream, type Fitter, fitJobFor, type RefitRequest } from "../model/refit.js";
import { RefitQueue } from "../refits/refit-queue.js";
import type { MonitorState } from "./monitor-state.js";

export interface FitOptions {
  /** By default fits run in this thread. */
  fit?: Fitter;
  /** How long a fit may hold up those behind it. Recorded data can wait for ever, which is the default. */
  patienceMs?: number;
  /** @internal For a lone subscriber that must see the fits under way, to wait for them or store them. */
  queue?: RefitQueue;
}

/** Runs requests through a queue that is opened for each subscriber. The source's end, or error, waits for them. */
export function throughQueue(open: () => RefitQueue): OperatorFunction<RefitRequest, FittedStream> {
  return (requests) =>
    new Observable<FittedStream>((subscriber) => {
      const queue = open();
      subscriber.add(queue.fitted.subscribe(subscriber));
      subscriber.add(() => queue.cancel());
      return requests.subscribe({
        next: (request) => queue.add(request),
        error: (error) => queue.end(() => subscriber.error(error)),
        complete: () => queue.end(() => subscriber.complete()),
      });
    });
}

export const queueFor = (
  { settings, counters }: MonitorState,
  { fit = (job) => [estimateTail(job.summary, job.options)], patienceMs = Infinity }: FitOptions,
): RefitQueue => new RefitQueue((request) => fit(fitJobFor(request, settings)), patienceMs, counters);

/**
 * Fits each snapshot, several at a time, and gives the fits in the order of the snapshots.
 *
 *     snapshots  -a-b-c-----|
 *     fits       ------A-B--(C|)
 */
export const refit = (state: MonitorState, options: FitOptions = {}): OperatorFunction<RefitRequest, FittedStream> =>
  throughQueue(() => options.queue ?? queueFor(state, options));
