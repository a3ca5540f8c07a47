import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";

/** A stretch's numbers: its first and last time, its largest error and the time of that, and its samples, negated if it has gaps. */
const [FROM, TO, LARGEST, LARGEST_AT, SAMPLES, WIDTH] = [0, 1, 2, 3, 4, 5];
const MOST_STRETCHES = 96;
/** Stretches begin at the first length, and are joined up to the second. Beyond that the oldest are forgotten. */
const [SHORTEST, LONGEST] = [256, 65_536];

export interface Stretch {
  index: number;
  largest: number;
  largestAt: number;
  hasGaps: boolean;
}

/** The spans of time that a vehicle's samples have covered, in fixed memory. Each is known by its largest error. */
export class CountedStretches {
  private readonly closed = new Column();
  private readonly open = Float64Array.of(0, 0, 0, 0, 0);
  private longest = SHORTEST;
  /** No closed stretch lies between these, which spares the ordinary sample a search. */
  private freeFrom = Infinity;
  private freeTo = -Infinity;

  /** A step of over `gap` seconds ends a stretch. */
  add(time: number, error: number, gap: number): void {
    const { open } = this;
    if (open[SAMPLES] > 0 && (open[SAMPLES] === SHORTEST || !(Math.abs(time - open[TO]) <= gap))) this.close(gap);
    const isFirst = open[SAMPLES]++ === 0;
    if (isFirst || time < open[FROM]) open[FROM] = time;
    if (isFirst || time > open[TO]) open[TO] = time;
    if (isFirst || error > open[LARGEST]) {
      open[LARGEST] = error;
      open[LARGEST_AT] = time;
    }
  }

  /** Whether a time is known, with no search, to be in no closed stretch. */
  isFree(time: number): boolean {
    return time > this.freeFrom && time < this.freeTo;
  }

  /** The newest closed stretch that covers a time. */
  covering(time: number): Stretch | null {
    const { data, length } = this.closed;
    let [from, to] = [-Infinity, Infinity];
    for (let at = length - WIDTH; at >= 0; at -= WIDTH) {
      if (data[at + TO] < time) from = Math.max(from, data[at + TO]);
      else if (data[at + FROM] > time) to = Math.min(to, data[at + FROM]);
      else
        return {
          index: at,
          largest: data[at + LARGEST],
          largestAt: data[at + LARGEST_AT],
          hasGaps: data[at + SAMPLES] < 0,
        };
    }
    [this.freeFrom, this.freeTo] = [from, to];
    return null;
  }

  forget({ index }: Stretch): void {
    this.closed.replaceTail(index, this.closed.view().slice(index + WIDTH));
  }

  persist(archive: Archive): void {
    archive.column(this.closed, WIDTH);
    this.open.set(archive.doubles(this.open));
    this.longest = archive.number(this.longest);
    this.freeFrom = Infinity;
  }

  private close(gap: number): void {
    for (const value of this.open) this.closed.push(value);
    this.open[SAMPLES] = 0;
    this.freeFrom = Infinity;
    if (this.closed.length < MOST_STRETCHES * WIDTH) return;
    const isCrowded = (): boolean => this.closed.length > 0.75 * MOST_STRETCHES * WIDTH;
    // Gaps are kept as long as can be, since what comes later to fill one is new.
    for (this.join(gap); isCrowded(); this.longest *= 2) {
      const hasMany =
        this.closed.view().filter((value, i) => i % WIDTH === SAMPLES && Math.abs(value) <= this.longest / 2).length >
        MOST_STRETCHES / 2;
      if (hasMany) this.join(Infinity);
      if (!isCrowded() || this.longest === LONGEST) break;
      this.join(gap, 2 * this.longest);
    }
    if (isCrowded()) this.closed.dropFront((MOST_STRETCHES / 4) * WIDTH);
  }

  /** Joins neighbours that follow each other within `gap` seconds. */
  private join(gap: number, longest = this.longest): void {
    const { data, length } = this.closed;
    let last = 0;
    for (let at = WIDTH; at < length; at += WIDTH) {
      const step = data[at + FROM] - data[last + TO];
      const samples = Math.abs(data[last + SAMPLES]) + Math.abs(data[at + SAMPLES]);
      if (data[at + TO] < data[last + TO] || Math.abs(step) > gap || samples > longest) {
        last += WIDTH;
        data.copyWithin(last, at, at + WIDTH);
        continue;
      }
      const hasGaps = gap === Infinity || data[last + SAMPLES] < 0 || data[at + SAMPLES] < 0;
      data[last + TO] = data[at + TO];
      data[last + SAMPLES] = hasGaps ? -samples : samples;
      if (data[at + LARGEST] > data[last + LARGEST]) data.copyWithin(last + LARGEST, at + LARGEST, at + SAMPLES);
    }
    this.closed.length = last + WIDTH;
  }
}
