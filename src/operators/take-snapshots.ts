import type { OperatorFunction } from "rxjs";
import type { Contributions } from "../fleet/contributions.js";
import { Gathering } from "../fleet/contributions.js";
import type { RefitDue, RefitRequest } from "../model/refit.js";
import { atOnce, type Steps } from "../state/steps.js";
import { expandEach } from "./expand-each.js";
import type { MonitorState } from "./monitor-state.js";

/**
 * Copies the windows of the streams that are due, one for each axis, and merges those of pooled streams. That
 * is also when the peers' tails are fitted afresh.
 *
 *     due        -a-------pools--|
 *     snapshots  -(a1 a2)-(p1 p2)|
 */
export function takeSnapshots(state: MonitorState): OperatorFunction<RefitDue, RefitRequest> {
  const { vehicles, pools, peers } = state;
  return expandEach(({ vehicle, trigger, axis, pass }, emit) => {
    const gathered = vehicle === null ? atOnce(gatherContributions(state)) : null;
    if (gathered) peers.adopt(peers.fit(gathered.peers));
    if (trigger === "flush") return;
    const requests = gathered
      ? pools.update(gathered.pools, trigger)
      : (vehicles.get(vehicle as string)?.requests(trigger, axis, pass) ?? []);
    if (trigger === "error" && requests.length > 0) pools.alarmed = true;
    for (const request of requests) emit(request);
  });
}

/** The vehicles must take in nothing between its steps. */
export function* gatherContributions({ vehicles, peers, settings }: MonitorState): Steps<Contributions> {
  const gathering = new Gathering(settings);
  for (const vehicle of vehicles.inOrder()) {
    gathering.addVehicle(vehicle, peers);
    yield;
  }
  return gathering.result();
}
