import { VehicleStore } from "../fleet/vehicle-store.js";
import { Counters } from "../model/counters.js";
import type { ModelSettings } from "../model/settings.js";
import { PeerStore } from "../pooling/peer-store.js";
import { PoolStore } from "../pooling/pool-store.js";
import type { RefitQueue } from "../refits/refit-queue.js";
import { VerdictStore } from "../verdicts/verdict-store.js";

/**
 * All that the operators remember. One checkpoint covers it, and every subscriber that is handed it shares it. Its
 * members are no part of the library, and may change.
 */
export interface MonitorState {
  readonly settings: ModelSettings;
  readonly counters: Counters;
  readonly vehicles: VehicleStore;
  readonly pools: PoolStore;
  readonly peers: PeerStore;
  readonly verdicts: VerdictStore;
  /** The fits under way, once `refit` has a subscriber. */
  refits: RefitQueue | null;
}

/** `holdsFleet` is false where other partitions have vehicles too, so that pooling is done elsewhere. */
export const emptyState = (settings: ModelSettings, counters = new Counters(), holdsFleet = true): MonitorState => ({
  settings,
  counters,
  vehicles: new VehicleStore(settings, counters),
  pools: new PoolStore(holdsFleet),
  peers: new PeerStore(settings),
  verdicts: new VerdictStore(settings),
  refits: null,
});
