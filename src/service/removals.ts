import { sourceOf } from "../model/source.js";
import type { Pipeline } from "../operators/pipeline.js";
import type { Instance } from "./instance.js";

const RETIRE_EVERY_MS = 5000;

/** Removes a partition's vehicles that have long been silent, or that a tombstone names. Its methods say whether any went. */
export class Removals {
  private retiredAt = 0;

  constructor(
    private readonly partition: number,
    private readonly pipeline: Pipeline,
    private readonly instance: Instance,
  ) {}

  async retireSilent(now: number): Promise<boolean> {
    const { config, counters, log } = this.instance;
    const { order } = this.pipeline.state;
    if (now - this.retiredAt <= RETIRE_EVERY_MS) return false;
    this.retiredAt = now;
    const silent = [...order.values()].filter(
      ({ name, seenAt }) => seenAt < now - config.retireAfter * 1000 && !this.holdsWarning(name),
    );
    await this.remove(silent.map(({ name }) => name));
    for (const vehicle of new Set(silent.map(({ name }) => sourceOf(name).vehicle))) {
      if (order.sourcesOf(vehicle).length > 0) continue;
      counters.retiredVehicles++;
      log.info({ vehicle }, "retired a silent vehicle");
    }
    return silent.length > 0;
  }

  async forget(vehicle: string): Promise<boolean> {
    const sources = this.pipeline.state.order.sourcesOf(vehicle);
    if (sources.length === 0) return false;
    await this.remove(sources);
    this.instance.counters.forgottenVehicles++;
    this.instance.log.warn({ vehicle, partition: this.partition }, "forgot a vehicle and its evidence on a tombstone");
    return true;
  }

  /** Only a tombstone erases an alarm or a pass of a limit. A release that its vehicle has left shows neither. */
  private holdsWarning(source: string): boolean {
    const { verdicts, windows } = this.pipeline.state;
    const own = windows.get(source);
    return own?.isRetired ? own.hasPassedLimit : verdicts.isAlarmed(source);
  }

  private remove(sources: string[]): Promise<void> {
    return this.pipeline.send(sources.map((source) => ({ kind: "forget", source })));
  }
}
