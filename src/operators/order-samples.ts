import type { OperatorFunction } from "rxjs";
import type { RefitDue } from "../model/refit.js";
import type { OrderedSamples, SampleBatch } from "../model/sample-batch.js";
import { expandEach } from "./expand-each.js";
import type { MonitorState } from "./monitor-state.js";

/**
 * Sorts batches by vehicle and time, and drops duplicates. A sample waits a few seconds of driving for earlier ones,
 * unless it may raise an alert or its vehicle is due for a refit.
 *
 *     input    -[a2 b1 a1 a1]---(a is due)-------|
 *     ordered  -----------------([a1 a2] a is due)|
 */
export function orderSamples({
  vehicles,
  pools,
}: MonitorState): OperatorFunction<SampleBatch | RefitDue, OrderedSamples | RefitDue> {
  return expandEach((input, emit) => {
    // Taking one vehicle at a time keeps its memory in the cache. Only pooled refits depend on the order between vehicles.
    if (!("trigger" in input)) return vehicles.accept(input, !pools.holdsFleet, emit);
    if (input.vehicle !== null) vehicles.flush(input.vehicle, emit);
    emit(input);
  });
}
