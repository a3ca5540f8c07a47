import { concatMap, type OperatorFunction } from "rxjs";
import type { Check } from "./check.js";
import type { RefitQueue } from "./refit/refit-queue.js";

/** A step of a fleet, such as taking in a batch. It does its work as its checks are drawn from it. */
export interface Step {
  checks: Iterable<Check>;
  done(): void;
}

/**
 * Runs steps one after another and emits their checks, each once the queue has room for it. A source that awaits
 * `done` before its next step has backpressure, which RxJS alone does not give.
 *
 *     steps   -a------b---
 *     checks  -x-y----z---
 */
export function track(queue: RefitQueue): OperatorFunction<Step, Check> {
  return concatMap(async function* (step: Step) {
    for (const check of step.checks) {
      await queue.room(check);
      yield check;
    }
    step.done();
  });
}
