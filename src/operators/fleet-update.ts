import type { PeerGroup } from "../pooling/peer-store.js";
import type { MonitorState } from "./monitor-state.js";

/** What acts on a partition's vehicles besides the pipe's inputs. It is plain data, for the journal. */
export type FleetUpdate =
  { forgotten: string } | { vehicle: string; isSplit: boolean } | { peers: [id: string, group: PeerGroup][] };

export function applyUpdate({ order, driving, windows, alarms, pools, fits }: MonitorState, update: FleetUpdate): void {
  if ("forgotten" in update)
    for (const store of [order, driving, windows, alarms, fits]) store.delete(update.forgotten);
  else if ("peers" in update) pools.peers.adopt(update.peers);
  // A vehicle may be known to be elsewhere before its first sample here.
  else windows.open(update.vehicle).isSplit = update.isSplit;
}
