import { type OperatorFunction, pipe } from "rxjs";
import type { RefitRequest } from "../model/refit.js";
import type { MonitorState } from "./monitor-state.js";
import { poolVehicles } from "./pool-vehicles.js";
import type { Signal } from "./signal.js";
import { snapshotVehicles } from "./snapshot-vehicles.js";

/** Copies the windows that are due, and merges pooled ones. Those of a journal's replay are not fitted, and are only outlines. */
export const takeSnapshots = (state: MonitorState, isReplay = false): OperatorFunction<Signal, RefitRequest> =>
  pipe(snapshotVehicles(state, isReplay), poolVehicles(state));
