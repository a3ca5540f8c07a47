import { cutAtLargest } from "../estimators/numerics/select.js";
import { KEPT_PEAKS, type Peak, packPeaks, peakAt } from "../estimators/peaks.js";
import type { Peaks } from "../estimators/tail-summary.js";

/** The highest peaks of several windows laid end to end. */
export class PooledPeaks {
  private list: Peak[] = [];
  private floor = -Infinity;
  private samples = 0;
  private medianSum = 0;
  private origin = Infinity;

  add(peaks: Peaks, samples: number): void {
    if (samples === 0) return;
    this.floor = Math.max(this.floor, peaks.floor);
    for (let i = 0; i < peaks.values.length; i++) {
      if (peaks.values[i] < this.floor) continue;
      const peak = peakAt(peaks, i);
      peak.position += this.samples;
      this.list.push(peak);
    }
    this.samples += samples;
    this.medianSum += peaks.median * samples;
    this.origin = Math.min(this.origin, peaks.origin);
    if (this.list.length > 3 * KEPT_PEAKS) this.prune();
  }

  peaks(): Peaks {
    this.prune();
    const { list, floor, samples } = this;
    return packPeaks(list, { floor, median: this.medianSum / samples || 0, origin: samples > 0 ? this.origin : 0 });
  }

  private prune(): void {
    this.list = this.list.filter(({ value }) => value >= this.floor);
    if (this.list.length <= KEPT_PEAKS) return;
    let { threshold, ties } = cutAtLargest(
      Float64Array.from(this.list, ({ value }) => value),
      KEPT_PEAKS,
    );
    this.list = this.list.filter(({ value }) => value > threshold || (value === threshold && ties-- > 0));
    this.floor = threshold;
  }
}
