import { EMPTY, identity, mergeWith, type Observable, type OperatorFunction, pipe, tap } from "rxjs";
import type { RefitDue, RefitRequest } from "../model/refit.js";
import type { Run } from "../model/run.js";
import type { SampleBatch } from "../model/sample-batch.js";
import type { StreamEvent } from "../model/stream.js";
import { judge } from "./judge.js";
import { learnFromPeers } from "./learn-from-peers.js";
import { measureDriving } from "./measure-driving.js";
import type { MonitorState } from "./monitor-state.js";
import { orderSamples } from "./order-samples.js";
import { poolVehicles } from "./pool-vehicles.js";
import type { FitOptions } from "./refit.js";
import { refit } from "./refit.js";
import { reuseFits } from "./reuse-fits.js";
import { scheduleRefits } from "./schedule-refits.js";
import { trackTails } from "./track-tails.js";

export interface PipeOptions extends FitOptions {
  /** Snapshots from elsewhere: those of a checkpoint, and the pooled streams of all partitions. */
  requests?: Observable<RefitRequest>;
  /** Sees each run of samples on its way into the windows. */
  onRun?(run: Run): void;
}

/** Samples in, and out what each counts for. */
export const toRuns = ({ order, driving }: MonitorState): OperatorFunction<SampleBatch | RefitDue, Run | RefitDue> =>
  pipe(
    orderSamples(order), // in time order, once each
    measureDriving(driving), // what each sample counts for, and whether its sensor was alive
  );

/** Samples in, and out the snapshots that are to be fitted. All of it is synchronous, and is what a journal replays. */
export const toSnapshots = (
  state: MonitorState,
  { isReplay = false, onRun }: Pick<PipeOptions, "onRun"> & { isReplay?: boolean },
): OperatorFunction<SampleBatch | RefitDue, RefitRequest> => {
  const { windows, alarms, pools, fits } = state;
  return pipe(
    toRuns(state),
    onRun ? tap((run) => "trigger" in run || onRun(run)) : identity,
    trackTails(windows, pools.peers.varietyOf), // into the windows, saying when a refit is due
    scheduleRefits(alarms, windows, isReplay), // a snapshot, unless the refit is for an error that is no news
    poolVehicles(pools, windows), // snapshots of the pooled streams, and the peers' tails
    learnFromPeers(pools.peers), // the fleet's tail, for each vehicle to scale
    reuseFits(fits), // no new fit where nothing that matters to it has changed
  );
};

/** The service: samples in, events out. */
export function monitor(
  state: MonitorState,
  { requests = EMPTY, onRun, ...fitting }: PipeOptions = {},
): OperatorFunction<SampleBatch | RefitDue, StreamEvent> {
  return pipe(
    toSnapshots(state, { onRun }),
    mergeWith(requests),
    refit(state, fitting), // snapshots in, estimates out
    judge(state.verdicts), // estimates in, events out
  );
}
