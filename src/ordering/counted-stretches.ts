import { AXES, TIME } from "../model/sample-batch.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";

/** A stretch's numbers. `LARGEST_AT` is the time of its largest horizontal error, and each axis has a `LARGEST`. */
const [FROM, TO, SPACING, LARGEST_AT, LARGEST] = [0, 1, 2, 3, 4];
const WIDTH = LARGEST + AXES.length;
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

  /** The end of the stretch that took the latest sample. */
  get end(): number {
    return this.rows.length > 0 ? this.rows.data[this.at + TO] : Number.NaN;
  }

  /** Takes the sample whose numbers start at `sample[from]`. A step of over `gap` seconds ends a stretch. */
  add(sample: Float64Array, from: number, interval: number, gap: number): void {
    const time = sample[from + TIME];
    let at = this.firstNotBefore(time);
    if (!(at < this.rows.length && this.rows.data[at + FROM] <= time)) at = this.cover(at, time, interval, gap);
    const { data } = this.rows;
    if (sample[from] > data[at + LARGEST]) data[at + LARGEST_AT] = time;
    for (let axis = 0; axis < AXES.length; axis++)
      if (sample[from + axis] > data[at + LARGEST + axis]) data[at + LARGEST + axis] = sample[from + axis];
    if (this.rows.length > MOST_STRETCHES * WIDTH) this.joinCheapest(time);
  }

  /** It is valid until the next change. */
  covering(time: number): Stretch | null {
    const { data, length } = this.rows;
    const at = this.firstNotBefore(time);
    if (at === length || data[at + FROM] > time) return null;
    const largest = data.subarray(at + LARGEST, at + WIDTH);
    return { spacing: data[at + SPACING], largestAt: data[at + LARGEST_AT], largest };
  }

  clear(): void {
    this.rows.length = this.at = 0;
  }

  persist(archive: Archive): void {
    if (archive.version === 2) return void this.readFormatTwo(archive);
    archive.column(this.rows, WIDTH);
    this.at = archive.number(this.at);
    this.step = archive.number(this.step);
  }

  /** Its rows were from, to, largest, its time, and samples (negated where there were gaps), and could overlap. */
  private readFormatTwo(archive: Archive): void {
    const old = [...archive.doubles(new Float64Array(0), 5), ...archive.doubles(new Float64Array(0))];
    archive.number(0);
    const stretches = Array.from({ length: old.length / 5 }, (_, i) => old.slice(5 * i, 5 * i + 5));
    this.clear();
    for (const [from, to, largest, largestAt, samples] of stretches.sort((a, b) => a[0] - b[0])) {
      if (samples === 0) continue;
      const at = this.rows.append(WIDTH);
      const spacing = samples < 0 ? Spacing.gaps : Spacing.holes;
      this.rows.data.fill(largest, at, at + WIDTH).set([from, to, spacing, largestAt], at);
      if (at > 0 && from < this.rows.data[at - WIDTH + TO]) this.join(at - WIDTH);
    }
  }

  private firstNotBefore(time: number): number {
    const { data, length } = this.rows;
    let { at } = this;
    while (at > 0 && data[at - WIDTH + TO] >= time) at -= WIDTH;
    while (at < length && data[at + TO] < time) at += WIDTH;
    return at;
  }

  /** Extends the stretch before `next` to a time, or begins one. */
  private cover(next: number, time: number, interval: number, gap: number): number {
    const { rows } = this;
    const step = next > 0 ? time - rows.data[next - WIDTH + TO] : Infinity;
    const follows = step <= gap;
    const isSteady = this.at === next - WIDTH && step <= 1.5 * this.step && this.step <= gap;
    this.at = next - WIDTH;
    if (!follows || time - rows.data[this.at + FROM] > SAMPLES_A_STRETCH * interval) {
      this.at = next;
      rows.append(WIDTH);
      rows.data.copyWithin(next + WIDTH, next, rows.length - WIDTH).fill(-Infinity, next, next + WIDTH);
      rows.data[next + FROM] = follows ? rows.data[next - WIDTH + TO] : time;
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
    let [cheapest, least] = [0, Infinity];
    for (let at = 0; at + WIDTH < length; at += WIDTH) {
      const [from, to] = [data[at + FROM], data[at + WIDTH + TO]];
      const gap = data[at + WIDTH + FROM] - data[at + TO];
      const cost = (to - from + GAP_WEIGHT * gap) / Math.sqrt(Math.max(now - from, to - now));
      if (cost >= least || at === this.at || at + WIDTH === this.at) continue;
      cheapest = at;
      least = cost;
    }
    this.join(cheapest);
  }

  private join(first: number): void {
    const { data } = this.rows;
    const second = first + WIDTH;
    const between = data[second + FROM] > data[first + TO] ? Spacing.gaps : Spacing.regular;
    data[first + SPACING] = Math.max(data[first + SPACING], between);
    if (data[second + LARGEST] > data[first + LARGEST]) data[first + LARGEST_AT] = data[second + LARGEST_AT];
    for (let i = TO; i < WIDTH; i++)
      if (i !== LARGEST_AT) data[first + i] = Math.max(data[first + i], data[second + i]);
    this.rows.remove(second, WIDTH);
    if (this.at > first) this.at -= WIDTH;
  }
}
