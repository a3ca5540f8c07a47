import { InputError, quoted } from "../errors.js";
import type { Counters } from "../model/counters.js";
import { fitsPattern } from "../model/limits.js";
import type { Exclusion } from "../model/settings.js";
import { sourceOf } from "../model/source.js";
import { isoTime, YEAR_2000 } from "../model/span.js";
import { FILE, KEY, PASS, SAMPLE } from "./block.js";
import { CONTEXT, ERRORS, TIME } from "./sample-rows.js";

/** Two passes have reported the same time once they share this many stamps in a row. Fewer may be chance. */
const FEWEST_SHARED = 16;
/** A stamp with more rows than this is no time at all, and its rows are left as they came. */
const MOST_ROWS_A_STAMP = 100_000;

/** The stamps from the first to the last for which a source gave two sets of errors. */
export interface Conflict {
  from: number;
  to: number;
}

/** What the stamps of all sources share. */
export interface StampScope {
  names: { files: string[]; contexts: string[] };
  counters: Counters;
  exclude: readonly Exclusion[];
  /** Where in a row its errors end. */
  errorsEnd: number;
  /** Takes the conflicts, by source. With none, a conflict is refused. */
  conflicts: Map<string, Conflict> | null;
}

type StoredRow = Float64Array;

/** A stretch that two passes both report, with as many rows at each stamp. */
interface Overlap {
  files: [number, number];
  passes: string;
  from: number;
  to: number;
  stamps: number;
  differs: boolean;
}

const isConflict = ({ differs, stamps, from }: Overlap, fewest: number): boolean =>
  differs && stamps >= fewest && from >= YEAR_2000;

/** Invalid values sort last, so that the time of a stamp goes to a valid one. */
const sizeOf = (value: number): number =>
  Number.isNaN(value) ? Number.MAX_VALUE : Math.min(value, Number.MAX_VALUE / 2);

const magnitudeOf = (value: number): number => (Number.isNaN(value) ? -1 : Math.abs(value));

/**
 * Settles one vehicle's sorted rows that share a stamp. They may be those of a coarse clock, or copies of each other,
 * or a conflict: two versions of the same driving, of which nothing says which is right.
 */
export class SharedStamps {
  /** The rows of the latest stamp. */
  private rows: Float64Array[] = [];
  private overlap: Overlap | null = null;
  private stamps = 0;
  /** The stamps of an overlap that may yet prove to be a conflict. Those that differ have their versions. */
  private held: { rows: StoredRow[]; versions: StoredRow[][] | null }[] = [];
  private readonly exclusions: Exclusion[];

  constructor(
    private readonly source: string,
    private readonly scope: StampScope,
    private readonly emit: (rows: Float64Array, at: number) => void,
  ) {
    const { vehicle } = sourceOf(source);
    this.exclusions = scope.exclude.filter((rule) => fitsPattern(vehicle, rule.vehicle));
  }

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
    const { rows } = this;
    this.rows = [];
    this.stamps++;
    const [first] = rows;
    const isOneFile = rows.every((row) => row[FILE] === first[FILE]);
    const sources = new Map<number, Float64Array[]>();
    for (const row of rows) {
      const source = row[isOneFile ? PASS : FILE];
      if (sources.get(source)?.push(row) === undefined) sources.set(source, [row]);
    }
    const versions = [...sources.values()];
    if (versions.length > 1 && versions.every(({ length }) => length === versions[0].length))
      this.followOverlap(rows, versions, isOneFile);
    else {
      this.endOverlap(FEWEST_SHARED);
      this.emitStamp(rows);
    }
  }

  private followOverlap(rows: StoredRow[], versions: StoredRow[][], isOneFile: boolean): void {
    const { byErrors, scope } = this;
    const [one, ...others] = versions;
    const sorted = one.toSorted(byErrors);
    const other = others.find((each) => each.toSorted(byErrors).some((row, i) => byErrors(row, sorted[i]) !== 0));
    const passes = versions.map(([row]) => (isOneFile ? `pass ${row[PASS]}` : row[FILE])).join();
    const time = one[0][SAMPLE + TIME];
    if (this.overlap?.passes !== passes) this.endOverlap(FEWEST_SHARED);
    this.overlap ??= { files: [0, 0], passes, from: time, to: time, stamps: 0, differs: false };
    const { overlap } = this;
    if (other === undefined) {
      const kept = one.length > 1 || !isOneFile ? one : rows;
      scope.counters.duplicates += rows.length - kept.length;
      this.held.push({ rows: kept, versions: null });
    } else if (this.exclusions.some(({ from, to }) => time >= from && time <= to)) {
      scope.counters.excluded += rows.length - one.length;
      this.held.push({ rows: this.largestOf(versions), versions: null });
    } else {
      if (!overlap.differs) overlap.from = time;
      Object.assign(overlap, { files: [one[0][FILE], other[0][FILE]], to: time, differs: true });
      this.held.push({ rows, versions });
    }
    if (++overlap.stamps >= FEWEST_SHARED) this.emitHeld(isConflict(overlap, FEWEST_SHARED));
  }

  private endOverlap(fewest: number): void {
    const { overlap, source } = this;
    if (overlap === null) return;
    this.overlap = null;
    this.emitHeld(isConflict(overlap, fewest));
    if (!isConflict(overlap, fewest)) return;
    const { conflicts, names } = this.scope;
    if (conflicts !== null) {
      conflicts.set(source, { from: Math.min(overlap.from, conflicts.get(source)?.from ?? Infinity), to: overlap.to });
      return;
    }
    const [first, second] = overlap.files.map((file) => names.files[file]);
    const who =
      overlap.files[0] === overlap.files[1] ? `${first} gives two sets of` : `${first} and ${second} give different`;
    throw new InputError(
      `${who} errors for ${quoted(sourceOf(source).vehicle)} from ${isoTime(overlap.from)} to ${isoTime(overlap.to)}. ` +
        "The same driving cannot count twice: leave one out, exclude the stretch, or give them different vehicle names.",
    );
  }

  private emitHeld(areInConflict: boolean): void {
    for (const { rows, versions } of this.held.splice(0)) {
      const kept = areInConflict && versions !== null ? this.largestOf(versions) : rows;
      this.scope.counters.conflicts += rows.length - kept.length;
      this.emitStamp(kept);
    }
  }

  private emitStamp(rows: StoredRow[]): void {
    // The order of a coarse clock's rows is all that says which came first, so it is kept where there is one.
    if (rows.length <= 2 || rows.some((row) => row[PASS] !== rows[0][PASS])) {
      const contextOf = (row: StoredRow): string => this.scope.names.contexts[row[SAMPLE + CONTEXT]] ?? "";
      rows.sort((a, b) => this.byErrors(a, b) || +(contextOf(a) > contextOf(b)) - +(contextOf(a) < contextOf(b)));
    }
    for (const row of rows) this.emit(row, 0);
  }

  /** One version of a stamp, with the largest error of all of them on each axis. Their rows are paired by rank. */
  private largestOf(versions: StoredRow[][]): StoredRow[] {
    const ranked = versions.map((rows) => rows.toSorted(this.byErrors));
    const largestOn = (axis: number, rank: number): StoredRow =>
      ranked.map((rows) => rows[rank]).reduce((a, b) => (magnitudeOf(b[axis]) > magnitudeOf(a[axis]) ? b : a));
    return ranked[0].map((_, rank) => {
      const row = largestOn(SAMPLE + ERRORS, rank).slice();
      for (let axis = SAMPLE + ERRORS + 1; axis < this.scope.errorsEnd; axis++) row[axis] = largestOn(axis, rank)[axis];
      return row;
    });
  }

  private readonly byErrors = (a: StoredRow, b: StoredRow): number => {
    for (let axis = SAMPLE + ERRORS; axis < this.scope.errorsEnd; axis++)
      if (sizeOf(a[axis]) !== sizeOf(b[axis])) return sizeOf(a[axis]) - sizeOf(b[axis]);
    return 0;
  };
}
