import { sourceOf } from "../model/source.js";
import type { MonitorState } from "../operators/monitor-state.js";
import { isMemorySpent } from "./memory.js";

const NEWCOMERS_A_CHECK = 64;

/** Says which vehicles a decoder may take, so that it can refuse the others where they stand in the input. */
export class Admission {
  /** The sources that have been let in and are not yet in the pipe, and the vehicles that are new with them. */
  private readonly newcomers = new Set<string>();
  private readonly newVehicles = new Set<string>();
  /** The latest that was known, in the batch in hand. */
  private last: string | null = null;
  private asked = 0;
  private hasMemory = true;

  constructor(private readonly state: MonitorState) {}

  /** Why there is no room for a source, or null if there is. */
  readonly refusalOf = (name: string): string | null => {
    const { order, settings, counters } = this.state;
    if (name === this.last) return null;
    if (order.has(name) || this.newcomers.has(name)) {
      this.last = name;
      return null;
    }
    if (this.asked++ % NEWCOMERS_A_CHECK === 0) this.hasMemory = !isMemorySpent();
    const { vehicle } = sourceOf(name);
    const isKnown = order.sourcesOf(vehicle).length > 0 || this.newVehicles.has(vehicle);
    const isUnderCap = isKnown || order.vehicleCount + this.newVehicles.size < settings.maxVehicles;
    if (isUnderCap && this.hasMemory) {
      this.newcomers.add(name);
      if (!isKnown) this.newVehicles.add(vehicle);
      return null;
    }
    counters.overVehicleCap++;
    return isUnderCap
      ? `is ${isKnown ? "on a new release" : "new"}, and memory is nearly spent; add instances, or raise Node's --max-old-space-size`
      : "is past --max-vehicles";
  };

  /** To be called as a batch goes into the pipe. It gives the sources that are new in it. */
  takeNewcomers(): string[] {
    const names = [...this.newcomers];
    this.newcomers.clear();
    this.newVehicles.clear();
    this.last = null;
    return names;
  }
}
