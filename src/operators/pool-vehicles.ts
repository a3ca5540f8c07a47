import type { OperatorFunction } from "rxjs";
import type { RefitDue, RefitRequest } from "../model/refit.js";
import type { PoolStore } from "../pooling/pool-store.js";
import { atOnce } from "../state/steps.js";
import type { WindowSource } from "../windows/window-store.js";
import { expandEach } from "./expand-each.js";

/**
 * When the pools are due, merges the vehicles' windows into snapshots of the pooled streams, and fits the peers' tails.
 *
 *     input      -a1-b1-pools---|
 *     snapshots  -a1-b1-(p1 p2)-|
 */
export function poolVehicles(
  pools: PoolStore,
  windows: WindowSource,
): OperatorFunction<RefitRequest | RefitDue, RefitRequest> {
  const { schedule, peers } = pools;
  return expandEach((input, emit) => {
    const { trigger } = input;
    if (trigger === "error") schedule.noteError();
    if ("summary" in input) return emit(input);
    if (input.vehicle !== null) return schedule.noteRefit();
    if (trigger === "error" || (input.isOffer && !(pools.holdsFleet && schedule.takeTurn(windows.size)))) return;
    const gathered = atOnce(pools.gather(windows));
    peers.adopt(peers.fit(gathered.peers));
    if (trigger !== "flush") for (const request of pools.update(gathered.pools, trigger)) emit(request);
  });
}
