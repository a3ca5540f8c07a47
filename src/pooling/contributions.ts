import { minimum } from "../estimators/numerics/descriptive.js";
import { type Exposure, isSlow, noExposure, paceOf } from "../model/exposure.js";
import type { WindowSnapshot } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import { NOMINAL_INTERVAL } from "../model/span.js";
import { streamId } from "../model/stream.js";
import type { SnapshotUse } from "../windows/tail-window.js";
import type { StreamView, VehicleView, WindowView } from "../windows/views.js";
import { type PeerContribution, PeerPools, peerLevel } from "./peer-pool.js";
import type { PeerStore } from "./peer-store.js";
import { leftOutOfPool, noEvidence, type Pool, type PoolContribution, Pools } from "./pools.js";
import { WindowDigests } from "./window-digests.js";

/** What some vehicles add to the pooled streams, and to their peers' tails. */
export interface Contributions {
  pools: PoolContribution[];
  peers: PeerContribution[];
}

/** By pooled stream and by group of peers, the level under which nothing is kept. */
export type Floors = Map<string, number>;

export const floorsOf = ({ pools, peers }: Contributions): Floors =>
  new Map([
    ...pools.map(({ stream, summary }): [string, number] => [
      streamId(stream),
      Math.min(summary.peaks.floor, minimum(summary.top.values)),
    ]),
    ...peers.map(({ id, cut }): [string, number] => [id, cut]),
  ]);

const withoutClock = ({ skipped, idle, frozen, misplaced, unaccounted, masked }: Exposure): Exposure => ({
  ...noExposure(),
  skipped,
  idle,
  frozen,
  misplaced,
  unaccounted,
  masked,
  unmeasured: (skipped + frozen) * NOMINAL_INTERVAL,
});

/** Gathers contributions, from vehicles or from partitions. */
export class Gathering {
  private readonly pools: Pools;
  private readonly peers = new PeerPools();

  /** It takes it that no floor of the result will be under the one in `floors`. */
  constructor(
    settings: ModelSettings,
    private readonly floors: Floors = new Map(),
    private readonly digests = new WindowDigests(),
  ) {
    this.pools = new Pools(settings, floors);
  }

  addVehicle(vehicle: VehicleView, known: PeerStore): void {
    for (const stream of vehicle.reported())
      if (vehicle.isExpired) this.addPasses(stream);
      else this.addStream(vehicle, stream, known);
  }

  add({ pools, peers }: Contributions): void {
    for (const pool of pools) this.pools.add(pool);
    for (const group of peers) this.peers.add(group);
  }

  result(): Contributions {
    return { pools: this.pools.contributions(), peers: this.peers.contributions() };
  }

  /** Of a window that has expired, a pool needs to know only that it passed a limit. */
  private addPasses(stream: StreamView): void {
    const { window, lowestRule, contextWindows } = stream;
    for (const own of [{ name: null, window, limit: lowestRule?.size ?? Infinity }, ...contextWindows]) {
      const error = own.window.largest;
      if (error <= own.limit) continue;
      for (const pool of this.poolsOf(stream, own.name))
        pool.add({ ...noEvidence(), earlier: [{ error, windowsAgo: 0 }] }, 0);
    }
  }

  /** That of all vehicles, and that of the vehicle's group if it has one. */
  private poolsOf({ key, group }: StreamView, context: string | null): Pool[] {
    const all = this.pools.of({ ...key, context });
    return group === null ? [all] : [all, this.pools.of({ ...key, context, group })];
  }

  private addStream(vehicle: VehicleView, stream: StreamView, known: PeerStore): void {
    const { window, key } = stream;
    const fleet = this.poolsOf(stream, null);
    const id = known.groupId(key, isSlow(paceOf(window.exposure())));
    const prior = known.get(id)?.prior;
    const forPeers = known.isOn ? peerLevel(window, prior, this.floors.get(id) ?? 0) : Infinity;
    const useOf = (own: WindowView, pools: Pool[], least = Infinity): SnapshotUse => ({
      summary: this.digests.summaryOf(own, Math.min(least, ...pools.map(({ needed }) => needed))),
      worstAbove: Math.min(...pools.map(({ leastOfWorst }) => leastOfWorst)),
    });
    const request = vehicle.snapshot(stream, "periodic", useOf(window, fleet, forPeers));
    if (known.isOn) this.peers.addVehicle(id, request, stream.changes.variety(), prior);
    const { time, excluded, isBroken } = request;
    const add = (pools: Pool[], snapshot: WindowSnapshot): void => {
      // A clock in the wrong unit would change the length of the whole pool's periods, and of its account.
      if (vehicle.condition.clockFault) snapshot.exposure = withoutClock(snapshot.exposure);
      const evidence = isBroken ? leftOutOfPool(snapshot, vehicle.vehicle) : snapshot;
      for (const pool of pools) pool.add(evidence, 1, Number(vehicle.isRetired));
    };
    add(fleet, request);
    for (const { name, window } of stream.contextWindows) {
      const pools = this.poolsOf(stream, name);
      const part = window.snapshot(vehicle.vehicle, vehicle.contexts, useOf(window, pools));
      [part.time, part.excluded] = [time, excluded];
      add(pools, part);
    }
  }
}
