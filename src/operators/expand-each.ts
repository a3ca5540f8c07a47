import { Observable, type OperatorFunction } from "rxjs";

/**
 * Lets `project` emit any number of values for each input, at once. Each goes all the way down the pipe before
 * `project` goes on, so a later operator sees the state just as it was at that value.
 */
export function expandEach<In, Out>(
  project: (input: In, emit: (output: Out) => void) => void,
): OperatorFunction<In, Out> {
  return (source) =>
    new Observable((subscriber) => {
      const emit = (output: Out): void => subscriber.next(output);
      const error = (cause: unknown): void => subscriber.error(cause);
      const next = (input: In): void => {
        try {
          if (!subscriber.closed) project(input, emit);
        } catch (cause) {
          error(cause);
        }
      };
      return source.subscribe({ next, error, complete: () => subscriber.complete() });
    });
}
