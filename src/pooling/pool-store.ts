import type { RefitRequest } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import type { Trigger } from "../model/stream.js";
import { streamId } from "../model/stream.js";
import type { Archive } from "../state/archive.js";
import type { PoolContribution } from "./pools.js";

/** Pooling reads every vehicle, so errors may call for it only this often between its scheduled times. */
const POOL_ALARMS = 3;

/** When the pooled streams are due, and their latest snapshots, which no vehicle holds. */
export class PoolStore {
  latest = new Map<string, RefitRequest>();
  /** An error may have changed a pooled stream's verdict. */
  alarmed = false;
  private refitsSince = 0;
  private alarms = 0;

  /** `holdsFleet` says that no other partition has vehicles, so that this one can fit the pooled streams itself. */
  constructor(readonly holdsFleet: boolean) {}

  /** Pooled streams are refitted about as often as a vehicle is, and on an error that may change their verdict. */
  isDue(vehicleRefitted: boolean, vehicles: number, { refitEvery }: ModelSettings): boolean {
    if (!this.holdsFleet) return false;
    const alarmed = this.alarmed && this.alarms++ < POOL_ALARMS && refitEvery !== null;
    this.alarmed = false;
    if (!vehicleRefitted || ++this.refitsSince < vehicles) return alarmed;
    this.refitsSince = this.alarms = 0;
    return true;
  }

  /** A fleet of one would only repeat its vehicle's stream, so it is left out. */
  update(pools: PoolContribution[], trigger: Trigger): RefitRequest[] {
    const requests = pools
      .filter(({ stream, vehicles }) => stream.context !== null || vehicles > 1)
      .map(({ vehicles: _, ...snapshot }) => ({ ...snapshot, trigger }));
    this.latest = new Map(requests.map((request) => [streamId(request.stream), request]));
    return requests;
  }

  persist(archive: Archive): void {
    this.refitsSince = archive.number(this.refitsSince);
    this.alarms = archive.number(this.alarms);
  }
}
