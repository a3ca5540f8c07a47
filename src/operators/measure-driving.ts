import type { OperatorFunction } from "rxjs";
import type { DrivingStore } from "../driving/driving-store.js";
import type { RefitDue } from "../model/refit.js";
import type { Run } from "../model/run.js";
import type { OrderedSamples } from "../model/sample-batch.js";
import { expandEach } from "./expand-each.js";

/**
 * Says what each sample counts for, in runs that are alike. A run is valid until the next.
 *
 *     ordered  -[a1 a2 invalid a3]------------|
 *     runs     -([a1 a2] [invalid] [a3])------|
 */
export const measureDriving = (driving: DrivingStore): OperatorFunction<OrderedSamples | RefitDue, Run | RefitDue> =>
  expandEach((input, emit) => {
    if (!("trigger" in input)) return driving.measure(input, emit);
    const adopted = driving.get(input.adopts ?? "");
    if (adopted) driving.set(input.vehicle as string, adopted);
    if (input.isExpired) driving.delete(input.vehicle as string);
    emit(input);
  });
