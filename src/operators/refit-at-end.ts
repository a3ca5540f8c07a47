import { concatWith, defer, type OperatorFunction } from "rxjs";
import type { RefitDue } from "../model/refit.js";
import type { SampleBatch } from "../model/sample-batch.js";
import type { MonitorState } from "./monitor-state.js";

/** Every vehicle, and then the pooled streams where they are fitted here. */
export function allDue({ order, pools }: MonitorState, trigger: RefitDue["trigger"]): RefitDue[] {
  const all = (trigger: RefitDue["trigger"]): RefitDue[] =>
    [...order.keys(), ...(pools.holdsFleet ? [null] : [])].map((vehicle) => ({ vehicle, trigger }));
  if (!(pools.holdsFleet && pools.peers.isOn)) return all(trigger);
  // The peers are gathered twice: for the spread of their scales, and then for their peaks scaled by it.
  return [...all("flush"), { vehicle: null, trigger: "flush" }, ...(trigger === "flush" ? [] : all(trigger))];
}

/**
 * When the samples end, says that every stream is due once more.
 *
 *     samples  -x-y-|
 *     input    -x-y-(a b pools|)
 */
export const refitAtEnd = (state: MonitorState): OperatorFunction<SampleBatch, SampleBatch | RefitDue> =>
  concatWith(defer(() => allDue(state, "final")));
