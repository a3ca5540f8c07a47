import { EMPTY, mergeWith, type Observable, type OperatorFunction, pipe } from "rxjs";
import type { RefitDue, RefitRequest } from "../model/refit.js";
import type { SampleBatch } from "../model/sample-batch.js";
import type { StreamEvent } from "../model/stream.js";
import { judge } from "./judge.js";
import { learnFromPeers } from "./learn-from-peers.js";
import type { MonitorState } from "./monitor-state.js";
import { orderSamples } from "./order-samples.js";
import type { FitOptions } from "./refit.js";
import { refit } from "./refit.js";
import { takeSnapshots } from "./take-snapshots.js";
import { trackTails } from "./track-tails.js";

export interface PipeOptions extends FitOptions {
  /** Snapshots from elsewhere: those of a checkpoint, and the pooled streams of all partitions. */
  requests?: Observable<RefitRequest>;
}

/** The service: samples in, events out. */
export function monitor(
  state: MonitorState,
  { requests = EMPTY, ...fitting }: PipeOptions = {},
): OperatorFunction<SampleBatch | RefitDue, StreamEvent> {
  return pipe(
    orderSamples(state), // in time order, once each
    trackTails(state), // into the windows, saying when a refit is due
    takeSnapshots(state), // of the streams that are due
    learnFromPeers(state), // the fleet's tail, for each vehicle to scale
    mergeWith(requests),
    refit(state, fitting), // snapshots in, estimates out
    judge(state), // estimates in, events out
  );
}
