import { sortedAscending } from "../../estimators/numerics/descriptive.js";
import type { Archive } from "../../state/archive.js";

const MOST_KEPT = 32;

/** The usual time from one of a side's poses to the next, by evenly spread steps of all so far. */
export class UsualStep {
  /** NaN until there are two poses. */
  step = Number.NaN;
  /** A longer step than this lacks a pose. */
  hole = Number.NaN;
  private newest = -Infinity;
  private kept: number[] = [];
  private stride = 1;
  private steps = 0;

  add(time: number): void {
    const step = time - this.newest;
    if (!(step > 0)) return;
    this.newest = time;
    if (step === Infinity || this.steps++ % this.stride !== 0) return;
    if (this.kept.push(step) === MOST_KEPT) {
      this.kept = this.kept.filter((_, i) => i % 2 === 0);
      // It is odd, so that it does not keep to one of two alternating steps.
      this.stride = 2 * this.stride + 1;
    }
    const sorted = sortedAscending(this.kept);
    const [middle, long] = [0.5, 0.75].map((share) => sorted[Math.floor(share * (sorted.length - 1))]);
    this.step = middle;
    this.hole = Math.max(1.75 * middle, Math.min(1.75 * long, Math.max(1, 3 * middle)));
  }

  persist(archive: Archive): void {
    for (const key of ["step", "hole", "newest", "stride", "steps"] as const) this[key] = archive.number(this[key]);
    this.kept = [...archive.doubles(Float64Array.from(this.kept))];
  }
}
