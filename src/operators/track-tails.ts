import { defer, type OperatorFunction } from "rxjs";
import type { RefitDue } from "../model/refit.js";
import type { Run } from "../model/run.js";
import type { PeerVariety, WindowStore } from "../windows/window-store.js";
import { expandEach } from "./expand-each.js";

/**
 * Adds runs to their vehicles' windows, and says when a refit is due: by the schedule, on a change, or on an error
 * over a limit. After any such, the end of the vehicle's samples in hand is a moment at which the pools may be due.
 *
 *     runs  -[a1 a2]-[a3 a4]-----|
 *     due   ---------(a pools?)--|
 */
export function trackTails(windows: WindowStore, variety: PeerVariety): OperatorFunction<Run | RefitDue, RefitDue> {
  return (source) =>
    defer(() => {
      let wasDue = false;
      return source.pipe(
        expandEach<Run | RefitDue, RefitDue>((input, emit) => {
          if ("trigger" in input) {
            if (input.dropped) windows.dropContexts(input.dropped);
            else emit(input);
            return;
          }
          windows.add(input, variety, (due) => {
            wasDue = true;
            emit(due);
          });
          if (!wasDue || input.to < input.samples.length) return;
          wasDue = false;
          if (!input.samples.flushed) emit({ vehicle: null, trigger: "periodic", isOffer: true });
        }),
      );
    });
}
