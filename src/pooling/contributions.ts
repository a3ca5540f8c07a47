import { SENSOR_FAULTS } from "../driving/faults.js";
import { Scratch } from "../estimators/numerics/scratch.js";
import { isSlow, paceOf } from "../model/exposure.js";
import type { WindowSnapshot } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import { pooledStream } from "../model/stream.js";
import type { SnapshotUse } from "../windows/tail-window.js";
import type { VehicleWindows } from "../windows/vehicle-windows.js";
import type { PeerContribution } from "./peer-pool.js";
import { PeerPools } from "./peer-pool.js";
import type { PeerStore } from "./peer-store.js";
import type { Pool, PoolContribution } from "./pools.js";
import { leftOutOfPool, Pools } from "./pools.js";

/** What some vehicles add to the pooled streams, and to their peers' tails. */
export interface Contributions {
  pools: PoolContribution[];
  peers: PeerContribution[];
}

const scratch = new Scratch();

const useBy = (pool: Pool): SnapshotUse => ({ allocate: scratch.allocate, worstAbove: pool.leastOfWorst });

/** Gathers contributions, from vehicles or from partitions. */
export class Gathering {
  private readonly pools: Pools;
  private readonly peers = new PeerPools();

  constructor(settings: ModelSettings) {
    this.pools = new Pools(settings);
  }

  addVehicle(vehicle: VehicleWindows, known: PeerStore): void {
    for (const stream of vehicle.reported()) {
      const { axis } = stream.key;
      scratch.reset();
      const fleet = this.pools.of(pooledStream(null, axis));
      const request = vehicle.snapshot(stream, "periodic", useBy(fleet));
      const slow = isSlow(paceOf(request.exposure));
      if (known.isOn)
        this.peers.addVehicle(
          known.groupId(stream.key, slow),
          request,
          stream.changes.variety(),
          known.groupOf(stream.key, slow)?.prior,
        );
      const { summary, exposure, time, excluded } = request;
      const isBroken = request.faults.some(({ code }) => SENSOR_FAULTS.includes(code));
      const add = (pool: Pool, snapshot: WindowSnapshot, driven: number): void => {
        // A clock in the wrong unit would change the length of the whole pool's periods.
        if (vehicle.condition.clockFault) snapshot.exposure.timedSeconds = snapshot.exposure.timedSamples = 0;
        pool.add(isBroken ? leftOutOfPool(snapshot, vehicle.name, driven || 0) : snapshot, 1);
      };
      add(fleet, request, summary.samples + exposure.skipped);
      for (const { name, window } of stream.contextWindows) {
        const pool = this.pools.of(pooledStream(name, axis));
        const part = window.snapshot(vehicle.name, vehicle.contexts, useBy(pool));
        [part.time, part.excluded] = [time, excluded];
        // Invalid samples have no context, so each context is taken to have its share of them.
        add(pool, part, part.summary.samples * (1 + exposure.skipped / summary.samples));
      }
    }
  }

  add({ pools, peers }: Contributions): void {
    for (const pool of pools) this.pools.add(pool);
    for (const group of peers) this.peers.add(group);
  }

  result(): Contributions {
    return { pools: this.pools.contributions(), peers: this.peers.contributions() };
  }
}
