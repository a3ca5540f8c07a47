import { DrivingStore } from "../driving/driving-store.js";
import { Counters } from "../model/counters.js";
import { type ModelSettings, type Rules, rulesOf } from "../model/settings.js";
import { OrderStore } from "../ordering/order-store.js";
import { PoolStore } from "../pooling/pool-store.js";
import { AlarmStore } from "../refits/alarm-store.js";
import { FitMemory } from "../refits/fit-memory.js";

import type { Steps } from "../state/steps.js";
import { VerdictStore } from "../verdicts/verdict-store.js";
import { WindowStore } from "../windows/window-store.js";

/**
 * The stores of the pipe's stages, in its order. One checkpoint covers them, and every subscriber that is handed them
 * shares them. They are no part of the library, and may change.
 */
export interface MonitorState {
  readonly settings: ModelSettings;
  readonly counters: Counters;
  readonly order: OrderStore;
  readonly driving: DrivingStore;
  readonly windows: WindowStore;
  readonly alarms: AlarmStore;
  readonly pools: PoolStore;
  readonly fits: FitMemory;

  readonly verdicts: VerdictStore;
}

/** `holdsFleet` is false where other partitions have vehicles too, so that pooling is done elsewhere. */
export function emptyState(given: ModelSettings, counters = new Counters(), holdsFleet = true): MonitorState {
  // Its stores share this copy, whose rules change when theirs do.
  const settings = { ...given };
  return {
    settings,
    counters,
    // Only pooled refits depend on the order between vehicles.
    order: new OrderStore(settings, counters, !holdsFleet),
    driving: new DrivingStore(settings, counters),
    windows: new WindowStore(settings, counters),
    alarms: new AlarmStore(settings),
    pools: new PoolStore(settings, holdsFleet),
    fits: new FitMemory(settings),

    verdicts: new VerdictStore(settings),
  };
}

/** Puts rules in force in the stores. They must take in nothing between its steps. */
export function* setRules({ settings, order, driving, windows }: MonitorState, rules: Rules): Steps {
  Object.assign(settings, rulesOf(rules));
  order.readRules();
  yield* driving.readRules();
  yield* windows.readRules();
}
