import type { OperatorFunction } from "rxjs";
import type { RefitRequest } from "../model/refit.js";
import type { Trigger } from "../model/stream.js";
import { atOnce } from "../state/steps.js";
import { expandEach } from "./expand-each.js";
import type { MonitorState } from "./monitor-state.js";
import type { Signal } from "./signal.js";
import type { Snapshot } from "./snapshot-vehicles.js";

/**
 * When the pools are due, merges the vehicles' windows into snapshots of the pooled streams, and fits the peers' tails.
 *
 *     input      -a1-b1-pools---|
 *     snapshots  -a1-b1-(p1 p2)-|
 */
export function poolVehicles({ pools, windows }: MonitorState): OperatorFunction<Snapshot | Signal, RefitRequest> {
  const { schedule, peers } = pools;
  /** With no trigger, only the peers are brought up to date. */
  const pool = (trigger?: Trigger): RefitRequest[] => {
    const gathered = atOnce(pools.gather(windows));
    peers.adopt(peers.fit(gathered.peers));
    return trigger === undefined ? [] : pools.update(gathered.pools, trigger);
  };
  const poolIfDue = (): RefitRequest[] => (pools.holdsFleet && schedule.takeTurn(windows.size) ? pool("periodic") : []);

  function* requestsFor(input: Snapshot | Signal): Generator<RefitRequest> {
    switch (input.kind) {
      case "snapshot": {
        const { trigger, isEventful } = input.request;
        if (trigger === "error") schedule.noteError();
        if (trigger === "retired" || (trigger === "periodic" && isEventful)) schedule.noteEventful();
        yield input.request;
        return yield* poolIfDue();
      }
      case "refit":
        if (input.source === null && input.trigger !== "error") return yield* pool(input.trigger);
        if (input.source === null) schedule.noteError();
        else if (input.trigger === "periodic") schedule.noteRefit();
        else return;
        return yield* poolIfDue();
      case "gather-peers":
        return yield* pool();
      case "peers":
        return peers.adopt(input.groups);
      case "pools":
        return yield* pools.takeFleet(input);
    }
  }
  return expandEach((input, emit) => {
    for (const request of requestsFor(input)) emit(request);
  });
}
