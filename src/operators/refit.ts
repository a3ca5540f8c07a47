import { Observable, type OperatorFunction } from "rxjs";
import type { Check, Outcome } from "./check.js";
import type { RefitQueue } from "./refit/refit-queue.js";

/**
 * Fits each check through a queue, which says what happens to those that arrive while a fit is running.
 *
 *     checks    -a-b-c-----|
 *     outcomes  ------A----(C|)
 */
export function refit(queue: RefitQueue): OperatorFunction<Check, Outcome> {
  return (checks) =>
    new Observable<Outcome>((subscriber) => {
      subscriber.add(queue.outcomes.subscribe(subscriber));
      subscriber.add(() => queue.cancel());
      return checks.subscribe({
        next: (check) => queue.add(check),
        error: (error) => subscriber.error(error),
        complete: () => queue.end(),
      });
    });
}
