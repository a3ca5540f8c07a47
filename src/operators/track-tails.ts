import type { OperatorFunction } from "rxjs";
import type { RefitDue } from "../model/refit.js";
import { Run } from "../model/run.js";
import type { OrderedSamples } from "../model/sample-batch.js";
import { expandEach } from "./expand-each.js";
import type { MonitorState } from "./monitor-state.js";

/**
 * Adds samples to their vehicles' windows, and says when a refit is due: by the schedule, on a change, or on an error
 * that may change a verdict.
 *
 *     ordered  -[a1 a2]-[a3 a4]--|
 *     due      ---------a--------|
 */
export function trackTails({
  vehicles,
  pools,
  peers,
  settings,
}: MonitorState): OperatorFunction<OrderedSamples | RefitDue, RefitDue> {
  const run = new Run();
  return expandEach((input, emit) => {
    if ("trigger" in input) return emit(input);
    const { refitted, alarmed } = vehicles.get(input.vehicle)?.take(input, run, peers, emit) ?? {};
    if (alarmed) pools.alarmed = true;
    if (!input.flushed && pools.isDue(refitted === true, vehicles.size, settings))
      emit({ vehicle: null, trigger: "periodic" });
  });
}
