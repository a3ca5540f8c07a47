import type { OperatorFunction } from "rxjs";
import type { Run } from "../model/run.js";
import type { OrderedSamples } from "../model/sample-batch.js";
import { expandEach } from "./expand-each.js";
import type { MonitorState } from "./monitor-state.js";
import type { Signal } from "./signal.js";

/**
 * Says what each sample counts for, in runs that are alike. One object is filled again for each run, so a run is valid
 * only until the next.
 *
 *     ordered  -[a1 a2 invalid a3]------------|
 *     runs     -([a1 a2] [invalid] [a3])------|
 */
export function measureDriving({ driving }: MonitorState): OperatorFunction<OrderedSamples | Signal, Run | Signal> {
  return expandEach((input, emit) => {
    if (input.kind === "samples") return driving.measure(input, emit);
    if (input.kind === "adopt") driving.rename(input.unlabelled, input.source);
    if (input.kind === "forget" || (input.kind === "retire" && input.stage !== "left")) driving.delete(input.source);
    emit(input);
  });
}
