import { warnSparingly } from "../log.js";
import { refitDue } from "../model/signal.js";
import { sourceOf } from "../model/source.js";
import type { Pipeline } from "../operators/pipeline.js";
import type { Instance } from "./instance.js";
import type { PoolCollector } from "./pool-exchange.js";

/** Marks a partition's sources that another partition has too. */
export class SplitVehicles {
  constructor(
    private readonly partition: number,
    private readonly pipeline: Pipeline,
    private readonly context: Instance & { collector: PoolCollector },
  ) {}

  /** To be called before their first samples go in. */
  markNew(sources: string[]): Promise<void> {
    const now = Date.now();
    return this.mark(
      sources.filter((source) => this.context.collector.isElsewhere(source, this.partition, now)),
      true,
    );
  }

  /** Goes by the other partitions' latest rosters, and refits the sources for which that is news. */
  async review(): Promise<void> {
    const { order, windows } = this.pipeline.state;
    // A release may have been marked on its way in, and then found no room.
    const unadmitted = [...windows.keys()].filter((source) => !order.has(source));
    await this.pipeline.send(unadmitted.map((source) => ({ kind: "forget", source })));
    const changed = [...windows.values()].filter(
      ({ name, isSplit }) =>
        this.context.collector.isElsewhere(name, this.partition, order.get(name)?.seenAt ?? 0) !== isSplit,
    );
    const [joined, found] = [true, false].map((was) =>
      changed.flatMap(({ name, isSplit }) => (isSplit === was ? name : [])),
    );
    await this.mark(joined, false);
    await this.mark(found, true);
    await this.pipeline.send(changed.map(({ name }) => refitDue(name, "settings")));
  }

  private async mark(sources: string[], isSplit: boolean): Promise<void> {
    await this.pipeline.send(sources.map((source) => ({ kind: "split", source, isSplit })));
    if (!isSplit || sources.length === 0) return;
    this.context.counters.splitVehicles += sources.length;
    warnSparingly(
      this.context.log,
      { vehicles: sources.slice(0, 5).map((source) => sourceOf(source).vehicle), count: sources.length },
      "a vehicle is in several partitions; key its messages by vehicle",
    );
  }
}
