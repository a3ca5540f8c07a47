import type { MonitorState } from "../operators/monitor-state.js";
import type { PeerGroup } from "../pooling/peer-store.js";

/** What acts on a partition's vehicles besides the pipe's inputs. It is plain data, for the journal. */
export type FleetUpdate =
  { forgotten: string } | { vehicle: string; isSplit: boolean } | { peers: [id: string, group: PeerGroup][] };

export function applyUpdate({ vehicles, peers }: MonitorState, update: FleetUpdate): void {
  if ("forgotten" in update) vehicles.forget(update.forgotten);
  else if ("peers" in update) peers.adopt(update.peers);
  else {
    // A vehicle may be known to be elsewhere before its first sample here.
    (vehicles.get(update.vehicle) ?? vehicles.open(update.vehicle)).isSplit = update.isSplit;
  }
}
