import { median } from "../estimators/numerics/descriptive.js";
import type { SampleBatch } from "../model/sample-batch.js";
import { YEAR_2000 } from "../model/span.js";
import { duration, figure } from "../outputs/words.js";

/** The steps of so many samples show a recording's rate. */
const STEPS_SEEN = 2000;

/** How many samples a recording has, at what rate and over what span. */
export class SampleExtent {
  samples = 0;
  private invalid = 0;
  private poses = 0;
  private first = Infinity;
  private last = -Infinity;
  private readonly steps: number[] = [];
  private readonly lastTimes = new Map<string, number>();

  add(batch: SampleBatch): void {
    const { steps, lastTimes } = this;
    this.samples += batch.length;
    this.poses += batch.poses.length;
    for (let i = 0; i < batch.length; i++) {
      const time = batch.time[i];
      if (!batch.isValid(i)) this.invalid++;
      if (time < this.first) this.first = time;
      if (time > this.last) this.last = time;
      if (steps.length === STEPS_SEEN) continue;
      const step = time - (lastTimes.get(batch.sources.at(i)) ?? Number.NaN);
      if (step >= 0) steps.push(step);
      lastTimes.set(batch.sources.at(i), time);
    }
  }

  describe(): string {
    const { samples, invalid, first, last, steps } = this;
    const poses = `${this.poses.toLocaleString("en-US")} poses of one side each`;
    if (samples === 0 && this.poses > 0) return poses;
    const step = steps.length > 0 ? median(steps) : 0;
    const rate = step === 0 ? "" : step > 1 ? `, ${figure(step)} s apart` : ` at ${figure(1 / step)} Hz`;
    const start = first >= YEAR_2000 ? new Date(first * 1000).toJSON() : null;
    const span = first > last ? ", with no times" : `, over ${duration(last - first)}${start ? ` from ${start}` : ""}`;
    const skipped = invalid > 0 ? `; with no valid value: ${invalid.toLocaleString("en-US")}` : "";
    return `${samples.toLocaleString("en-US")} samples${rate}${span}${skipped}${this.poses > 0 ? `; ${poses}` : ""}`;
  }
}
