import type { Contributions } from "../fleet/contributions.js";
import { AXES } from "../model/sample-batch.js";
import { streamId } from "../model/stream.js";
import type { Instance } from "./instance.js";
import type { Pipeline } from "./pipeline.js";

/** When the peers' tail moves by this share, vehicles that have only just stopped are refitted with it. */
const [PEERS_MOVED, JUST_PARKED_MS] = [0.005, 120_000];

/** What happens to a partition's vehicles besides their samples: they are forgotten, and they hear from other partitions. */
export class FleetUpkeep {
  /** The partition's published contributions are out of date. */
  unshared = true;
  retiredAt = 0;
  /** The fleet's contributions as last taken in, and the peers' landmarks when their vehicles were last told. */
  fleet: Contributions | null = null;
  private landmarks: number[] = [];

  constructor(
    private readonly partition: number,
    private readonly pipeline: Pipeline,
    private readonly context: Instance,
  ) {}

  async retire(now: number): Promise<void> {
    const { config, counters, log } = this.context;
    for (const { name, seenAt } of [...this.pipeline.state.vehicles.values()]) {
      if (seenAt >= now - config.retireAfter * 1000) continue;
      await this.remove(name);
      counters.retiredVehicles++;
      log.info({ vehicle: name }, "retired a silent vehicle");
    }
    this.retiredAt = now;
  }

  async forgetVehicle(name: string): Promise<void> {
    if (!this.pipeline.state.vehicles.has(name)) return;
    await this.remove(name);
    this.pipeline.state.pools.alarmed = true;
    this.context.counters.forgottenVehicles++;
    this.context.log.warn(
      { vehicle: name, partition: this.partition },
      "forgot a vehicle and its evidence on a tombstone",
    );
  }

  private async remove(vehicle: string): Promise<void> {
    // A fit that is under way would bring its result back.
    await this.pipeline.drain();
    this.pipeline.update({ forgotten: vehicle });
    for (const axis of AXES) this.forget(streamId({ vehicle, context: null, axis }));
    this.unshared = true;
  }

  /** Marks the vehicles that another partition has too, and refits those for which that is news. */
  private async markSplit(split: ReadonlySet<string>): Promise<void> {
    const { counters, log } = this.context;
    const changed = [...this.pipeline.state.vehicles.values()].filter(
      ({ name, isSplit }) => split.has(name) !== isSplit,
    );
    for (const { name, isSplit } of changed) this.pipeline.update({ vehicle: name, isSplit: !isSplit });
    const found = changed.filter(({ isSplit }) => isSplit).map(({ name }) => name);
    counters.splitVehicles += found.length;
    if (found.length > 0)
      log.warn(
        { vehicles: found.slice(0, 5), count: found.length },
        "a vehicle is in several partitions; key its messages by vehicle",
      );
    await this.pipeline.send(changed.map(({ name }) => ({ vehicle: name, trigger: "settings" })));
  }

  /** Every partition learns the peers' tails, and the first also fits the pooled streams. */
  async takeFleet(fleet: Contributions, split: ReadonlySet<string>, now: number): Promise<void> {
    const { vehicles, pools, peers, verdicts } = this.pipeline.state;
    this.fleet = fleet;
    this.pipeline.update({ peers: peers.fit(fleet.peers) });
    const [before, landmarks] = [this.landmarks, peers.landmarks()];
    if (
      landmarks.length !== before.length ||
      landmarks.some((each, i) => Math.abs(each / before[i] - 1) > PEERS_MOVED)
    ) {
      this.landmarks = landmarks;
      this.unshared ||= vehicles.size > 0;
      vehicles.markUnreported(now - JUST_PARKED_MS);
    }
    await this.markSplit(split);
    if (this.partition !== 0) return;
    const requests = pools.update(fleet.pools, "periodic");
    for (const [id, { vehicle }] of verdicts.latest) if (vehicle === null && !pools.latest.has(id)) this.forget(id);
    await this.pipeline.send(requests.filter((request) => !verdicts.hasJudged(request)));
  }

  private forget(id: string): void {
    this.pipeline.state.verdicts.forget(id);
    this.context.outputs.latest.drop(id, this.partition);
  }
}
