import { inTurns, nextTurn, type Steps } from "../../state/steps.js";

let lastTurn = Promise.resolve();

/** All viewers together have one place in the queue for turns, so a partition never waits behind more than one. */
export function viewersTurn(): Promise<void> {
  lastTurn = lastTurn.then(nextTurn);
  return lastTurn;
}

/** Work for a viewer. */
export async function inViewersTurns<Result>(steps: Steps<Result>): Promise<Result> {
  await viewersTurn();
  return inTurns(steps, viewersTurn);
}

/** Callers share the work that is under way, and its outcome for `keepMs` more. */
export function shared<Result>(work: () => Promise<Result>, keepMs = 0): () => Promise<Result> {
  let outcome: Promise<Result> | undefined;
  const forget = (): void => {
    outcome = undefined;
  };
  return () => {
    outcome ??= work().finally(() => (keepMs > 0 ? setTimeout(forget, keepMs).unref() : forget()));
    return outcome;
  };
}
