import { filter, from, map, type OperatorFunction, pipe } from "rxjs";
import type { SampleBatch } from "../../model/sample-batch.js";
import type { PoseStore } from "./pose-store.js";

/** A time in epoch milliseconds, up to which the input has been read. At Infinity it has ended. */
export interface ReadUntil {
  kind: "read-until";
  time: number;
}

/**
 * Joins true and estimated poses by vehicle and time. Samples that are whole already pass as they are.
 *
 *     batches  -[t1]-[e1 e2]-[t2]-|
 *     samples  ------[1]-----[2]--|
 */
export const joinPoses = (store: PoseStore): OperatorFunction<SampleBatch | ReadUntil, SampleBatch> =>
  pipe(
    map((input) => (input.kind === "batch" ? store.join(input) : store.settle(input.time))),
    filter(({ length }) => length > 0),
  );

export const readUntil = (time: number): ReadUntil => ({ kind: "read-until", time });

/** What the operator gives for one input, for a source that waits for the pipe. */
export function throughJoin(store: PoseStore, input: SampleBatch | ReadUntil): SampleBatch[] {
  const batches: SampleBatch[] = [];
  let failure: unknown;
  from([input])
    .pipe(joinPoses(store))
    .subscribe({
      next: (batch) => batches.push(batch),
      error: (error) => {
        failure = error;
      },
    });
  if (failure) throw failure;
  return batches;
}
