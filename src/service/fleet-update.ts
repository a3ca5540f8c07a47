import type { PeerGroup } from "../fleet/peer-store.js";
import type { MonitorState } from "../operators/monitor-state.js";

/** What acts on a partition's vehicles besides the pipe's inputs. It is plain data, for the journal. */
export type FleetUpdate =
  { forgotten: string } | { vehicle: string; isSplit: boolean } | { peers: [id: string, group: PeerGroup][] };

export function applyUpdate({ vehicles, peers }: MonitorState, update: FleetUpdate): void {
  if ("forgotten" in update) vehicles.delete(update.forgotten);
  else if ("peers" in update) peers.adopt(update.peers);
  else {
    const vehicle = vehicles.get(update.vehicle);
    if (vehicle) vehicle.isSplit = update.isSplit;
  }
}
