import { concatWith, defer, type OperatorFunction } from "rxjs";
import type { SampleBatch } from "../model/sample-batch.js";
import { refitDue } from "../model/signal.js";
import type { Trigger } from "../model/stream.js";
import type { MonitorState } from "./monitor-state.js";
import type { PipeInput, Signal } from "./signal.js";

/** Puts every sample in its window, and brings the peers up to date where they are fitted here. */
export function flushAll({ order, pools }: MonitorState): Signal[] {
  const flushes = Array.from(order.keys(), (source): Signal => ({ kind: "flush", source }));
  // The peers are gathered twice: for the spread of their scales, and then for their peaks scaled by it.
  return pools.holdsFleet && pools.peers.isOn
    ? [...flushes, { kind: "gather-peers" }, { kind: "gather-peers" }]
    : flushes;
}

/** Every source, and then the pooled streams where they are fitted here. */
export function allDue(state: MonitorState, trigger: Trigger): Signal[] {
  const { order, pools } = state;
  const due = [...order.keys(), ...(pools.holdsFleet ? [null] : [])].map((source) => refitDue(source, trigger));
  return pools.holdsFleet && pools.peers.isOn ? [...flushAll(state), ...due] : due;
}

/**
 * When the samples end, says that every stream is due once more.
 *
 *     samples  -x-y-|
 *     input    -x-y-(a b pools|)
 */
export const refitAtEnd = (state: MonitorState): OperatorFunction<SampleBatch, PipeInput> =>
  concatWith(defer(() => allDue(state, "final")));
