import type { OperatorFunction } from "rxjs";
import type { RefitDue } from "../model/refit.js";
import type { Run } from "../model/run.js";
import type { PeerVariety, WindowStore } from "../windows/window-store.js";
import { expandEach } from "./expand-each.js";

/**
 * Adds runs to their vehicles' windows, and says when a refit is due: by the schedule, on a change, or on an error
 * over a limit.
 *
 *     runs  -[a1 a2]-[a3 a4]-|
 *     due   ---------a-------|
 */
export function trackTails(windows: WindowStore, variety: PeerVariety): OperatorFunction<Run | RefitDue, RefitDue> {
  return expandEach((input, emit) => {
    if (!("trigger" in input)) windows.add(input, variety, emit);
    else if (input.dropped) windows.dropContexts(input.dropped);
    else if (input.adopts) windows.rename(input.adopts, input.vehicle as string);
    else if (input.trigger === "retired") windows.retire(input, emit);
    else emit(input);
  });
}
