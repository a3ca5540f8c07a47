import type { RefitRequest } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import type { PoolContribution } from "../windows/pools.js";
import { leftOutOfPool, Pools } from "../windows/pools.js";
import type { PeerContribution } from "./peer-pool.js";
import { PeerPools } from "./peer-pool.js";
import type { PeerStore } from "./peer-store.js";
import { SENSOR_FAULTS } from "./sensor-health.js";
import type { Vehicle } from "./vehicle.js";

/** What some vehicles add to the pooled streams, and to their peers' tails. */
export interface Contributions {
  pools: PoolContribution[];
  peers: PeerContribution[];
}

/** Gathers contributions, from vehicles or from partitions. */
export class Gathering {
  private readonly pools: Pools;
  private readonly peers = new PeerPools();

  constructor(settings: ModelSettings) {
    this.pools = new Pools(settings);
  }

  addVehicle(vehicle: Vehicle, known: PeerStore): void {
    for (const stream of vehicle.streams) {
      if (stream === null) continue;
      const request = vehicle.snapshot(stream.key.axis, "periodic") as RefitRequest;
      if (known.isOn)
        this.peers.addVehicle(
          known.groupId(stream.key),
          request,
          stream.changes.variety(),
          known.groupOf(stream.key)?.prior,
        );
      const { summary, exposure } = request;
      const isBroken = request.faults.some(({ code }) => SENSOR_FAULTS.includes(code));
      const parts = stream.parts.map(
        ({ name, window }) =>
          [name, { ...window.snapshot(vehicle.name, vehicle.sequencer.contexts), excluded: request.excluded }] as const,
      );
      for (const [context, snapshot] of [[null, request] as const, ...parts]) {
        // A clock in the wrong unit would change the length of the whole pool's periods.
        if (vehicle.clock.fault()) snapshot.exposure.timedSeconds = snapshot.exposure.timedSamples = 0;
        const own = { ...snapshot, stream: { ...stream.key, vehicle: null, context }, time: request.time, vehicles: 1 };
        // Invalid samples have no context, so each context is taken to have its share of them.
        const driven =
          context === null
            ? summary.samples + exposure.skipped
            : own.summary.samples * (1 + exposure.skipped / summary.samples);
        this.pools.add(isBroken ? leftOutOfPool(own, vehicle.name, driven || 0) : own);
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
