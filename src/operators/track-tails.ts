import { identity, type OperatorFunction, pipe, tap } from "rxjs";
import type { Run } from "../model/run.js";
import type { OrderedSamples } from "../model/sample-batch.js";
import { fillWindows } from "./fill-windows.js";
import { measureDriving } from "./measure-driving.js";
import type { MonitorState } from "./monitor-state.js";
import type { Signal } from "./signal.js";

/**
 * Adds samples to the windows, each for the driving that it stands for, and says when a refit is due. Its two steps go
 * together because a run cannot be kept. `onRun` sees each on its way.
 */
export const trackTails = (
  state: MonitorState,
  onRun?: (run: Run) => void,
): OperatorFunction<OrderedSamples | Signal, Signal> =>
  pipe(
    measureDriving(state),
    onRun ? tap((input) => input.kind === "run" && onRun(input)) : identity,
    fillWindows(state),
  );
