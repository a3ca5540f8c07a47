import { warnSparingly } from "../log.js";
import { sourceOf } from "../model/source.js";
import { streamId, streamOf, vehicleStream } from "../model/stream.js";
import type { Pipeline } from "../operators/pipeline.js";
import type { Contributions } from "../pooling/contributions.js";
import type { Instance } from "./instance.js";
import type { PoolCollector, Roster } from "./pool-exchange.js";

/** When the peers' tail moves by this share, vehicles that have only just stopped are refitted with it. */
const [PEERS_MOVED, JUST_PARKED_MS] = [0.005, 120_000];

/** What happens to a partition's vehicles besides their samples: they are forgotten, and they hear from other partitions. */
export class FleetUpkeep {
  retiredAt = 0;
  /** The fleet's contributions as last taken in, and the peers' landmarks when their vehicles were last told. */
  fleet: Contributions | null = null;
  private landmarks: number[] = [];

  constructor(
    private readonly partition: number,
    private readonly pipeline: Pipeline,
    private readonly context: Instance & { collector: PoolCollector },
  ) {}

  /** A vehicle that another partition has is marked before its first sample here. */
  welcome(names: string[]): void {
    const now = Date.now();
    this.mark(
      names.filter((name) => this.context.collector.isElsewhere(name, this.partition, now)),
      true,
    );
  }

  roster(): Roster {
    const { order, verdicts } = this.pipeline.state;
    return Array.from(order.values(), ({ name, seenAt }) => [name, seenAt, verdicts.isAlarmed(name)]);
  }

  async retire(now: number): Promise<void> {
    const { config, counters, log } = this.context;
    const { order } = this.pipeline.state;
    for (const { name, seenAt } of [...order.values()]) {
      if (seenAt >= now - config.retireAfter * 1000) continue;
      await this.remove(name);
      const { vehicle } = sourceOf(name);
      if (order.sourcesOf(vehicle).length > 0) continue;
      counters.retiredVehicles++;
      log.info({ vehicle }, "retired a silent vehicle");
    }
    this.retiredAt = now;
  }

  async forgetVehicle(name: string): Promise<void> {
    const sources = this.pipeline.state.order.sourcesOf(name);
    if (sources.length === 0) return;
    for (const source of sources) await this.remove(source);
    this.pipeline.state.pools.schedule.noteError();
    this.context.counters.forgottenVehicles++;
    this.context.log.warn(
      { vehicle: name, partition: this.partition },
      "forgot a vehicle and its evidence on a tombstone",
    );
  }

  private async remove(source: string): Promise<void> {
    // A fit that is under way would bring its result back.
    await this.pipeline.drain();
    this.pipeline.update({ forgotten: source });
    for (const axis of this.pipeline.state.settings.axes) this.forget(streamId(vehicleStream(source, axis)));
    this.pipeline.state.pools.schedule.isStale = true;
  }

  /** Marks the vehicles that another partition has too, and refits those for which that is news. */
  private async markSplit(): Promise<void> {
    const { order, windows } = this.pipeline.state;
    // A release may have been marked on its way in, and then found no room.
    for (const name of [...windows.keys()]) if (!order.has(name)) this.pipeline.update({ forgotten: name });
    const changed = [...windows.values()].filter(
      ({ name, isSplit }) =>
        this.context.collector.isElsewhere(name, this.partition, order.get(name)?.seenAt ?? 0) !== isSplit,
    );
    const [joined, found] = [true, false].map((was) =>
      changed.flatMap(({ name, isSplit }) => (isSplit === was ? name : [])),
    );
    this.mark(joined, false);
    this.mark(found, true);
    await this.pipeline.send(changed.map(({ name }) => ({ vehicle: name, trigger: "settings" })));
  }

  private mark(names: string[], isSplit: boolean): void {
    for (const vehicle of names) this.pipeline.update({ vehicle, isSplit });
    if (!isSplit || names.length === 0) return;
    this.context.counters.splitVehicles += names.length;
    warnSparingly(
      this.context.log,
      { vehicles: names.slice(0, 5).map((name) => sourceOf(name).vehicle), count: names.length },
      "a vehicle is in several partitions; key its messages by vehicle",
    );
  }

  /** Every partition learns the peers' tails, and the first also fits the pooled streams. */
  async takeFleet(fleet: Contributions, now: number): Promise<void> {
    const { order, pools, verdicts } = this.pipeline.state;
    const { peers } = pools;
    this.fleet = fleet;
    this.pipeline.update({ peers: peers.fit(fleet.peers) });
    const [before, landmarks] = [this.landmarks, peers.landmarks()];
    if (
      landmarks.length !== before.length ||
      landmarks.some((each, i) => Math.abs(each / before[i] - 1) > PEERS_MOVED)
    ) {
      this.landmarks = landmarks;
      pools.schedule.isStale ||= order.size > 0;
      order.markUnreported(now - JUST_PARKED_MS);
    }
    await this.markSplit();
    if (this.partition !== 0) return;
    const shown = this.shownPools();
    const requests = pools.update(fleet.pools, "periodic", shown);
    const asked = new Set(requests.map(({ stream }) => streamId(stream)));
    for (const id of shown) if (!asked.has(id)) this.forget(id);
    await this.pipeline.send(
      requests.filter((request) => request.trigger !== "periodic" || !verdicts.hasJudged(request)),
    );
  }

  /** The pooled streams that will have a result once the fits under way are out. */
  private shownPools(): string[] {
    const { verdicts, refits } = this.pipeline.state;
    const shown = new Set(verdicts.latest.keys());
    for (const { stream, trigger } of refits?.pending ?? [])
      if (trigger === "retired") shown.delete(streamId(stream));
      else shown.add(streamId(stream));
    return [...shown].filter((id) => streamOf(id).vehicle === null);
  }

  private forget(id: string): void {
    this.pipeline.state.verdicts.forget(id);
    this.context.outputs.latest.drop(id, this.partition);
  }
}
