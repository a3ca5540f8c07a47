import { median, medianDeviation } from "../../estimators/numerics/descriptive.js";
import type { Run } from "../../model/run.js";
import { sourceOf } from "../../model/source.js";

/** The median and its deviation come from at most this many evenly spaced values; all else is exact. */
const MOST_KEPT = 200_000;
const MOST_CONTEXTS = 100;

/** The figures of Table 5.1 of Dkengne Sielenou and Girard (2022), in one pass. */
class Moments {
  private count = 0;
  private origin = 0;
  private readonly sums = [0, 0, 0, 0];
  private min = Infinity;
  private max = -Infinity;
  private kept: number[] = [];
  private stride = 1;

  add(value: number): void {
    if (this.count === 0) this.origin = value;
    for (let i = 0, power = 1; i < 4; i++) {
      power *= value - this.origin;
      this.sums[i] += power;
    }
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
    if (this.count++ % this.stride === 0 && this.kept.push(value) === MOST_KEPT) {
      this.kept = this.kept.filter((_, i) => i % 2 === 0);
      this.stride *= 2;
    }
  }

  figures(): Record<string, number> {
    const { count, min, max } = this;
    const [first, second, third, fourth] = this.sums.map((sum) => sum / count);
    const variance = second - first ** 2;
    return {
      Mean: this.origin + first,
      "Standard deviation": Math.sqrt((variance * count) / (count - 1)),
      Median: median(this.kept),
      "Median absolute deviation": 1.4826 * medianDeviation(this.kept),
      Smallest: min,
      Largest: max,
      Skewness: (third - 3 * first * second + 2 * first ** 3) / variance ** 1.5,
      "Excess kurtosis": (fourth - 4 * first * third + 6 * first ** 2 * second - 3 * first ** 4) / variance ** 2 - 3,
    };
  }
}

/** Summary statistics of each release's horizontal errors, for all driving (null) and for each context. */
export class ErrorStatistics {
  readonly byRelease = new Map<string | null, Map<string | null, Moments>>();
  private contexts = 0;

  add({ samples: { vehicle, errors, context }, from, to, validity }: Run): void {
    if (validity !== "valid") return;
    const { release } = sourceOf(vehicle);
    const byContext = this.byRelease.get(release) ?? new Map<string | null, Moments>([[null, new Moments()]]);
    this.byRelease.set(release, byContext);
    for (let i = from; i < to; i++) {
      const error = errors.horizontal[i];
      if (Number.isNaN(error)) continue;
      byContext.get(null)?.add(error);
      if (context === null) continue;
      if (!byContext.has(context) && this.contexts < MOST_CONTEXTS) {
        byContext.set(context, new Moments());
        this.contexts++;
      }
      byContext.get(context)?.add(error);
    }
  }
}
