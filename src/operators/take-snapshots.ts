import type { OperatorFunction } from "rxjs";
import type { RefitDue, RefitRequest } from "../model/refit.js";
import { mergeContributions } from "../windows/pools.js";
import { expandEach } from "./expand-each.js";
import type { MonitorState } from "./monitor-state.js";

/**
 * Copies the windows of the streams that are due, one for each axis, and merges those of pooled streams.
 *
 *     due        -a-------pools--|
 *     snapshots  -(a1 a2)-(p1 p2)|
 */
export function takeSnapshots({ vehicles, pools, settings }: MonitorState): OperatorFunction<RefitDue, RefitRequest> {
  return expandEach(({ vehicle, trigger, axis }, emit) => {
    if (trigger === "flush") return;
    const requests =
      vehicle === null
        ? pools.update(mergeContributions(vehicles.contributions(), settings), trigger)
        : (vehicles.get(vehicle)?.requests(trigger, axis) ?? []);
    if (trigger === "error" && requests.length > 0) pools.alarmed = true;
    for (const request of requests) emit(request);
  });
}
