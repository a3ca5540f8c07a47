import { InputError, quoted } from "../errors.js";
import type { Counters } from "../model/counters.js";
import { sourceOf } from "../model/source.js";
import { isoTime, YEAR_2000 } from "../model/span.js";
import { CONTEXT, ERRORS, TIME } from "./sample-rows.js";
import { FILE, KEY, PASS, SAMPLE } from "./stored-rows.js";

/** Two passes have reported the same time once they share this many stamps in a row. Fewer may be chance. */
const FEWEST_SHARED = 16;
/** A stamp with more rows than this is no time at all, and its rows are left as they came. */
const MOST_ROWS_A_STAMP = 100_000;

/** A stretch that two passes both report, with as many rows at each stamp. */
interface Overlap {
  files: [number, number];
  passes: string;
  from: number;
  to: number;
  stamps: number;
  differs: boolean;
}

/** Invalid values sort last, so that the time of a stamp goes to a valid one. */
const sizeOf = (value: number): number =>
  Number.isNaN(value) ? Number.MAX_VALUE : Math.min(value, Number.MAX_VALUE / 2);

function byErrors(a: Float64Array, b: Float64Array): number {
  for (let axis = SAMPLE + ERRORS; axis < a.length; axis++)
    if (sizeOf(a[axis]) !== sizeOf(b[axis])) return sizeOf(a[axis]) - sizeOf(b[axis]);
  return 0;
}

/**
 * Settles one vehicle's sorted rows that share a stamp. They may be those of a coarse clock, or copies of each other,
 * or a conflict: two versions of the same driving, of which nothing says which is right.
 */
export class SharedStamps {
  /** The rows of the latest stamp. */
  private rows: Float64Array[] = [];
  private overlap: Overlap | null = null;
  private stamps = 0;

  constructor(
    private readonly vehicle: string,
    private readonly names: { files: string[]; contexts: string[] },
    private readonly counters: Counters,
    private readonly emit: (rows: Float64Array, at: number) => void,
  ) {}

  add(rows: Float64Array, width: number): void {
    for (let at = 0; at < rows.length; at += width) {
      const key = rows[at + KEY];
      if (this.rows.length > 0 && (this.rows[0][KEY] !== key || this.rows.length === MOST_ROWS_A_STAMP)) this.settle();
      // Rows with no time at all have no stamp to share.
      const isAlone =
        key === -Infinity || (this.rows.length === 0 && rows[at + width + KEY] > key && this.overlap === null);
      if (isAlone) {
        this.stamps++;
        this.emit(rows, at);
      } else this.rows.push(rows.subarray(at, at + width));
    }
  }

  end(): void {
    if (this.rows.length > 0) this.settle();
    this.endOverlap(Math.max(2, Math.min(FEWEST_SHARED, this.stamps)));
  }

  private settle(): void {
    let { rows } = this;
    this.rows = [];
    this.stamps++;
    const [first] = rows;
    const isOneFile = rows.every((row) => row[FILE] === first[FILE]);
    const sources = new Map<number, Float64Array[]>();
    for (const row of rows) {
      const source = row[isOneFile ? PASS : FILE];
      if (sources.get(source)?.push(row) === undefined) sources.set(source, [row]);
    }
    const [one, ...others] = sources.values();
    const isOverlap = others.length > 0 && others.every(({ length }) => length === one.length);
    if (!isOverlap) this.endOverlap(FEWEST_SHARED);
    else if (this.followOverlap(one, others, isOneFile) && (one.length > 1 || !isOneFile)) {
      this.counters.duplicates += rows.length - one.length;
      rows = one;
    }
    // The order of a coarse clock's rows is all that says which came first, so it is kept where there is one.
    if (rows.length <= 2 || rows.some((row) => row[PASS] !== rows[0][PASS])) {
      const contextOf = (row: Float64Array): string => this.names.contexts[row[SAMPLE + CONTEXT]] ?? "";
      rows.sort((a, b) => byErrors(a, b) || +(contextOf(a) > contextOf(b)) - +(contextOf(a) < contextOf(b)));
    }
    for (const row of rows) this.emit(row, 0);
  }

  /** Says whether the others are copies of the one. */
  private followOverlap(one: Float64Array[], others: Float64Array[][], isOneFile: boolean): boolean {
    const sorted = one.toSorted(byErrors);
    const other = others.find((each) => each.toSorted(byErrors).some((row, i) => byErrors(row, sorted[i]) !== 0));
    const passes = [one, ...others].map(([row]) => (isOneFile ? `pass ${row[PASS]}` : row[FILE])).join();
    const time = one[0][SAMPLE + TIME];
    if (this.overlap?.passes !== passes) this.endOverlap(FEWEST_SHARED);
    this.overlap ??= { files: [0, 0], passes, from: time, to: time, stamps: 0, differs: false };
    this.overlap.stamps++;
    if (other === undefined) return true;
    if (!this.overlap.differs) this.overlap.from = time;
    Object.assign(this.overlap, { files: [one[0][FILE], other[0][FILE]], to: time, differs: true });
    return false;
  }

  private endOverlap(fewest: number): void {
    const { overlap } = this;
    this.overlap = null;
    if (!overlap?.differs || overlap.stamps < fewest || !(overlap.from >= YEAR_2000)) return;
    const [first, second] = overlap.files.map((file) => this.names.files[file]);
    const who =
      overlap.files[0] === overlap.files[1] ? `${first} gives two sets of` : `${first} and ${second} give different`;
    throw new InputError(
      `${who} errors for ${quoted(sourceOf(this.vehicle).vehicle)} from ${isoTime(overlap.from)} to ${isoTime(overlap.to)}. ` +
        "The same driving cannot count twice: leave one out, or give them different vehicle names.",
    );
  }
}
