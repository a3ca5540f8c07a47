import { EMPTY, mergeWith, type Observable, type OperatorFunction, pipe, tap } from "rxjs";
import type { RefitRequest } from "../model/refit.js";
import type { Run } from "../model/run.js";
import { type StreamEvent, streamId } from "../model/stream.js";
import { judge } from "./judge.js";
import { learnFromPeers } from "./learn-from-peers.js";
import type { MonitorState } from "./monitor-state.js";
import { orderSamples } from "./order-samples.js";
import { type FitOptions, refit } from "./refit.js";
import { reuseFits } from "./reuse-fits.js";
import type { PipeInput } from "./signal.js";
import { takeSnapshots } from "./take-snapshots.js";
import { trackTails } from "./track-tails.js";

export interface PipeOptions extends FitOptions {
  /** The snapshots whose fits were under way at a checkpoint. */
  restored?: Observable<RefitRequest>;
  /** Sees each run of samples on its way into the windows. */
  onRun?(run: Run): void;
  /** Told of a stream that ends with no event. */
  onForgotten?(id: string): void;
}

/** Samples in, and out the snapshots that are to be fitted. All of it is synchronous, and is what a journal replays. */
export const toSnapshots = (
  state: MonitorState,
  { isReplay = false, onRun }: Pick<PipeOptions, "onRun"> & { isReplay?: boolean },
): OperatorFunction<PipeInput, RefitRequest> =>
  pipe(
    orderSamples(state), // in time order, once each
    trackTails(state, onRun), // into the windows, saying when a refit is due
    takeSnapshots(state, isReplay), // of the vehicles' streams and the pooled ones
    learnFromPeers(state), // the fleet's tail, for each vehicle to scale
    reuseFits(state), // no new fit where nothing that matters to it has changed
  );

/** The service: samples in, events out. */
export const monitor = (
  state: MonitorState,
  { restored = EMPTY, onRun, onForgotten, ...fitting }: PipeOptions = {},
): OperatorFunction<PipeInput, StreamEvent> =>
  pipe(
    toSnapshots(state, { onRun }),
    mergeWith(restored),
    refit(state, fitting), // snapshots in, estimates out
    tap(({ request }) => request.isForgotten && onForgotten?.(streamId(request.stream))),
    judge(state), // estimates in, events out
  );
