import type { EarlierPeak } from "../model/refit.js";
import { isInAny, type TimeSpan } from "../model/span.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";

/** A peak's numbers. `DRIVEN` is how many samples of driving the stream had had by then. */
const [VALUE, TIME, DRIVEN, WIDTH] = [0, 1, 2, 3];
const MOST_PEAKS = 48;

/** The highest peaks that have left a window. They are no part of a fit, but a limit that they passed was passed. */
export class EarlierPeaks {
  private readonly rows = new Column();

  /** Peaks must come in order. */
  add(value: number, time: number, driven: number): void {
    const { rows } = this;
    for (const each of [value, time, driven]) rows.push(each);
    if (rows.length <= MOST_PEAKS * WIDTH) return;
    // One with a later and higher peak matters only if that should be excluded.
    let [spare, later] = [-1, -Infinity];
    for (let at = rows.length - WIDTH; at >= 0; at -= WIDTH) {
      if (rows.data[at + VALUE] > later) later = rows.data[at + VALUE];
      else if (spare < 0 || rows.data[at + VALUE] < rows.data[spare + VALUE]) spare = at;
    }
    if (spare >= 0) return void rows.remove(spare, WIDTH);
    // In a falling series the oldest stands in for the next, and so is remembered for longer.
    rows.data[DRIVEN] = rows.data[WIDTH + DRIVEN];
    rows.remove(WIDTH, WIDTH);
  }

  /** For a window that starts afresh after so many samples of driving. */
  shift(driven: number): void {
    for (let at = 0; at < this.rows.length; at += WIDTH) this.rows.data[at + DRIVEN] -= driven;
  }

  /** For a stream that has had `driven` samples of driving, of which its window holds `inWindow`. */
  list(driven: number, inWindow: number, excluded: readonly TimeSpan[]): EarlierPeak[] {
    const { data, length } = this.rows;
    const peaks: EarlierPeak[] = [];
    for (let at = length - WIDTH, later = -Infinity; at >= 0; at -= WIDTH) {
      if (data[at + VALUE] <= later || isInAny(excluded, data[at + TIME])) continue;
      later = data[at + VALUE];
      peaks.push({ error: later, windowsAgo: (driven - data[at + DRIVEN]) / inWindow });
    }
    return peaks;
  }

  persist(archive: Archive): void {
    archive.column(this.rows, WIDTH);
  }
}
