import { type Archive, flag } from "../state/archive.js";

/** Errors may call for pooling only this often in a round. */
const MOST_URGENT = 3;
/** A round waits for no more than this many vehicles that are new in it, or in a growing fleet it might never end. */
const MOST_NEWCOMERS = 64;
/**
 * Pooling costs as much as a dozen refits, however few the vehicles. So while nothing happens, a round goes on for this
 * share of all the refits so far, up to so many.
 */
const [CALM_SHARE, MOST_CALM_REFITS] = [0.02, 32];

/**
 * When a partition that holds the whole fleet pools its vehicles: once a round, and at once on an error that may change
 * a pooled verdict. A round is counted in refits, so that a replay repeats it.
 */
export class PoolSchedule {
  /** Such errors so far. It is not stored, and is for a source that pools by the clock. */
  errors = 0;
  private isUrgent = false;
  private refits = 0;
  private urgent = 0;
  private allRefits = 0;
  private isEventful = false;
  /** As the round began. */
  private vehicles = 0;

  noteRefit(): void {
    this.refits++;
    this.allRefits++;
  }

  noteEventful(): void {
    this.isEventful = true;
  }

  noteError(): void {
    this.isUrgent = true;
    this.errors++;
  }

  /** Says whether to pool now, and if so takes it as done. */
  takeTurn(vehicles: number): boolean {
    const isUrgent = this.isUrgent && this.urgent++ < MOST_URGENT;
    const calm = this.isEventful ? 0 : Math.min(MOST_CALM_REFITS, CALM_SHARE * this.allRefits);
    const hasEnded = this.refits >= Math.max(calm, Math.min(vehicles, this.vehicles + MOST_NEWCOMERS));
    if (hasEnded) [this.refits, this.urgent, this.vehicles, this.isEventful] = [0, 0, vehicles, false];
    this.isUrgent = false;
    return isUrgent || hasEnded;
  }

  persist(archive: Archive): void {
    this.refits = archive.number(this.refits);
    this.urgent = archive.number(this.urgent);
    this.vehicles = archive.number(this.vehicles);
    this.allRefits = archive.number(this.allRefits);
    this.isEventful = flag(archive, this.isEventful);
  }
}
