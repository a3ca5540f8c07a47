import { map, type OperatorFunction } from "rxjs";
import type { RefitRequest } from "../model/refit.js";
import type { MonitorState } from "./monitor-state.js";

/**
 * Adds to each vehicle's snapshot the tail of its peers, as last known. The snapshot then holds all that its fit
 * rests on.
 *
 *     snapshots  -a----b----pool-|
 *     with peers -a+P--b+P--pool-|
 */
export const learnFromPeers = ({ pools }: MonitorState): OperatorFunction<RefitRequest, RefitRequest> =>
  map((request) => pools.peers.lendTo(request));
