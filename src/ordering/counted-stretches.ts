import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";
import { withAxes } from "./sample-rows.js";

/** A stretch's numbers. `LARGEST_AT` is the time of its largest horizontal error, and each axis has a `LARGEST`. */
const [FROM, TO, SPACING, LARGEST_AT, LARGEST] = [0, 1, 2, 3, 4];
const MOST_STRETCHES = 96;
const SAMPLES_A_STRETCH = 256;
/** A gap is worth keeping this many times more than as long a stretch, since what comes later to fill it is new. */
const GAP_WEIGHT = 100;

/** Whether a stretch may lack samples: none, a few here and there, or whole runs. */
export const Spacing = { regular: 0, holes: 1, gaps: 2 } as const;

export interface Stretch {
  spacing: number;
  largestAt: number;
  /** By axis. */
  largest: Float64Array;
}

/** The largest errors that a vehicle has reported in each stretch of its time. Older stretches are longer. */
export class CountedStretches {
  /** In order of time. */
  private readonly rows = new Column();
  /** Where the stretch of the latest sample starts, and that sample's step from the one before. */
  private at = 0;
  private step = 0;
  private readonly width: number;

  constructor(axes: number) {
    this.width = LARGEST + axes;
  }

  /** The end of the stretch that took the latest sample. */
  get end(): number {
    return this.rows.length > 0 ? this.rows.data[this.at + TO] : Number.NaN;
  }

  /** Whether the latest sample's stretch is the last, and ends at this time. */
  endAt(time: number): boolean {
    return this.at + this.width === this.rows.length && this.end === time;
  }

  /** Takes a sample's time, and gives its stretch. A step of over `gap` seconds ends a stretch. */
  addTime(time: number, interval: number, gap: number): number {
    const at = this.firstNotBefore(time);
    return at < this.rows.length && this.rows.data[at + FROM] <= time ? at : this.cover(at, time, interval, gap);
  }

  addError(stretch: number, axis: number, error: number, time: number): void {
    const { data } = this.rows;
    if (!(error > data[stretch + LARGEST + axis])) return;
    data[stretch + LARGEST + axis] = error;
    if (axis === 0) data[stretch + LARGEST_AT] = time;
  }

  joinIfFull(now: number): void {
    if (this.rows.length > MOST_STRETCHES * this.width) this.joinCheapest(now);
  }

  /** It is valid until the next change. */
  covering(time: number): Stretch | null {
    const { data, length } = this.rows;
    const at = this.firstNotBefore(time);
    if (at === length || data[at + FROM] > time) return null;
    const largest = data.subarray(at + LARGEST, at + this.width);
    return { spacing: data[at + SPACING], largestAt: data[at + LARGEST_AT], largest };
  }

  clear(): void {
    this.rows.length = this.at = 0;
  }

  /** `stored` and `axes` are the axes of the stored rows, and of the samples to come. */
  persist(archive: Archive, stored: readonly string[], axes: readonly string[]): void {
    archive.column(this.rows, LARGEST + stored.length);
    if (archive.reading) this.rows.adopt(withAxes(this.rows.view(), LARGEST, stored, axes, Infinity));
    this.at = archive.number(this.at / this.width) * this.width;
    this.step = archive.number(this.step);
  }

  private firstNotBefore(time: number): number {
    const { data, length } = this.rows;
    let { at } = this;
    while (at > 0 && data[at - this.width + TO] >= time) at -= this.width;
    while (at < length && data[at + TO] < time) at += this.width;
    return at;
  }

  /** Extends the stretch before `next` to a time, or begins one. */
  private cover(next: number, time: number, interval: number, gap: number): number {
    const { rows } = this;
    const step = next > 0 ? time - rows.data[next - this.width + TO] : Infinity;
    const follows = step <= gap;
    const isSteady = this.at === next - this.width && step <= 1.5 * this.step && this.step <= gap;
    this.at = next - this.width;
    if (!follows || time - rows.data[this.at + FROM] > SAMPLES_A_STRETCH * interval) {
      this.at = next;
      rows.append(this.width);
      rows.data.copyWithin(next + this.width, next, rows.length - this.width).fill(-Infinity, next, next + this.width);
      rows.data[next + FROM] = follows ? rows.data[next - this.width + TO] : time;
      rows.data[next + SPACING] = Spacing.regular;
    }
    rows.data[this.at + TO] = time;
    if (follows && !isSteady && !(this.step > gap && step <= 1.5 * interval))
      rows.data[this.at + SPACING] ||= Spacing.holes;
    this.step = step;
    return this.at;
  }

  /** Joins the neighbours that are shortest for their age. */
  private joinCheapest(now: number): void {
    const { data, length } = this.rows;
    let cheapest = 0;
    let least = Infinity;
    for (let at = 0; at + this.width < length; at += this.width) {
      const from = data[at + FROM];
      const to = data[at + this.width + TO];
      const gap = data[at + this.width + FROM] - data[at + TO];
      const cost = (to - from + GAP_WEIGHT * gap) / Math.sqrt(Math.max(now - from, to - now));
      if (cost >= least || at === this.at || at + this.width === this.at) continue;
      cheapest = at;
      least = cost;
    }
    this.join(cheapest);
  }

  private join(first: number): void {
    const { data } = this.rows;
    const second = first + this.width;
    const between = data[second + FROM] > data[first + TO] ? Spacing.gaps : Spacing.regular;
    data[first + SPACING] = Math.max(data[first + SPACING], between);
    if (data[second + LARGEST] > data[first + LARGEST]) data[first + LARGEST_AT] = data[second + LARGEST_AT];
    for (let i = TO; i < this.width; i++)
      if (i !== LARGEST_AT) data[first + i] = Math.max(data[first + i], data[second + i]);
    this.rows.remove(second, this.width);
    if (this.at > first) this.at -= this.width;
  }
}
