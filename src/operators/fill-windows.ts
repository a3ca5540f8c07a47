import type { OperatorFunction } from "rxjs";
import type { Run } from "../model/run.js";
import { expandEach } from "./expand-each.js";
import type { MonitorState } from "./monitor-state.js";
import type { Signal } from "./signal.js";

/**
 * Adds runs to their sources' windows, and says when a refit is due: by the schedule, on a change, or on an error over
 * a limit.
 *
 *     runs  -[a1 a2]-[a3 a4]-|
 *     due   ---------a-------|
 */
export function fillWindows({ windows, pools }: MonitorState): OperatorFunction<Run | Signal, Signal> {
  const { varietyOf } = pools.peers;
  return expandEach((input, emit) => {
    switch (input.kind) {
      case "run":
        return windows.add(input, varietyOf, emit);
      case "drop-contexts":
        return windows.dropContexts(input.names);
      case "adopt":
        return windows.rename(input.unlabelled, input.source);
      case "split":
        // A vehicle may be known to be elsewhere before its first sample here.
        windows.open(input.source).isSplit = input.isSplit;
        return;
      case "retire":
        if (!windows.retire(input.source, input.stage, emit)) return;
        break;
      case "forget":
        windows.delete(input.source);
    }
    emit(input);
  });
}
