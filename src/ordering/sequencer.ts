import { type Axis, columnAxes } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import { OrderedSamples, TimeSource } from "../model/sample-batch.js";
import { EXCURSION_GAP_SECONDS, NOMINAL_INTERVAL } from "../model/span.js";
import { type Archive, flag, json } from "../state/archive.js";
import { Ring } from "../state/ring.js";
import { DuplicateFilter, HOLD_SECONDS, type Receiver } from "./duplicates.js";
import {
  CONTEXT,
  dropPositions,
  ERRORS,
  errorColumns,
  firstError,
  fromRow,
  TIME,
  TIME_SOURCE,
  withAxes,
} from "./sample-rows.js";

/** Samples wait `HOLD_SECONDS`, but for at least and at most so many others, in case earlier ones are still to come. */
const [FEWEST_HELD, MOST_HELD] = [16, 256];
/** Rows leave in groups, which keeps each vehicle's memory in the cache while they do. */
const RELEASED_AT_ONCE = 32;
/** A step in time of over this many seconds, and of over 100 samples, is a jump and no matter of order. */
export const JUMP_SECONDS = 60;
/** The usual error follows the median, by this factor a sample. */
const USUAL_GAIN = 1.02;

/** What the sequencers of one store share. */
export class Outlet {
  /** It is filled again for each release. */
  readonly samples = new OrderedSamples();
  emit: (samples: OrderedSamples) => void = () => {};
  /** Where in a row the horizontal error and its parts end. */
  readonly partsEnd: number;

  constructor(
    readonly axes: readonly Axis[],
    readonly counters: Counters,
  ) {
    this.partsEnd = ERRORS + axes.length - columnAxes(axes).length;
  }
}

/**
 * Puts one vehicle's samples in time order, without those that repeat its time. A sample that is too late to be put
 * in its place, or whose clock has jumped, goes on in the order of its arrival.
 */
export class Sequencer implements Receiver {
  /** The contexts that the vehicle has driven in, to which held samples refer by index. */
  contexts: string[] = [];
  private readonly held: Ring;
  private readonly duplicates: DuplicateFilter;
  private newest = Number.NaN;
  private releasedUntil = -Infinity;
  private restarts = false;
  private usualError = 0;
  /** The time of the latest error over a limit, and its excursion's largest share of one. */
  private overAt = Number.NaN;
  private overBy = 0;

  constructor(
    public vehicle: string,
    private readonly outlet: Outlet,
  ) {
    this.held = new Ring(ERRORS + outlet.axes.length, HOLD_SECONDS / NOMINAL_INTERVAL + RELEASED_AT_ONCE);
    this.duplicates = new DuplicateFilter(outlet.axes, outlet.counters, this);
  }

  /** `part` is the larger of its offsets, for a sample with no whole error. */
  offer(row: Float64Array, context: string | null, part: number): void {
    row[CONTEXT] = context === null ? -1 : this.indexOf(context);
    // A large part stands for the whole, so that it is never lost. A small one stays invalid, and cannot flatter the tail.
    if (part > this.usualError) row[ERRORS] = part;
    else if (Number.isNaN(row[ERRORS])) row.fill(Number.NaN, ERRORS, this.outlet.partsEnd);
    const usual = this.usualError;
    if (part === 0 && row[ERRORS] > 0)
      this.usualError = usual === 0 ? row[ERRORS] : row[ERRORS] > usual ? usual * USUAL_GAIN : usual / USUAL_GAIN;
    const isOrdered = row[TIME_SOURCE] !== TimeSource.record && !Number.isNaN(row[TIME]);
    if (!isOrdered || this.duplicates.admits(row)) this.enqueue(row, 0, isOrdered);
  }

  /** An error over a limit does not wait for stragglers, if it begins an excursion or is the largest of one. */
  hurry(time: number, share: number): void {
    const begins = !(Math.abs(time - this.overAt) < EXCURSION_GAP_SECONDS);
    this.overAt = time;
    if (!begins && share <= this.overBy) return;
    this.overBy = share;
    this.release(this.held.length);
  }

  /** Releases all that is held, when the vehicle has stopped. */
  flush(): void {
    this.duplicates.flush();
    this.release(this.held.length);
  }

  pass(rows: Float64Array, at: number): void {
    this.enqueue(rows, at, true);
  }

  restart(): void {
    this.release(this.held.length);
    this.restarts = true;
  }

  /** `axes` are those of the stored rows. */
  persist(archive: Archive, axes: readonly string[]): void {
    const held = archive.doubles(this.held.values(), ERRORS + axes.length);
    if (archive.reading) this.held.adopt(withAxes(held, ERRORS, axes, this.outlet.axes, Number.NaN));
    this.duplicates.persist(archive, axes);
    this.contexts = json(archive, this.contexts);
    this.newest = archive.number(this.newest);
    this.releasedUntil = archive.number(this.releasedUntil);
    this.restarts = flag(archive, this.restarts);
    this.usualError = archive.number(this.usualError);
    this.overAt = archive.number(this.overAt);
    this.overBy = archive.number(this.overBy);
  }

  dropPositions(): void {
    for (const { data } of [this.held, this.duplicates.waiting]) dropPositions(data, this.held.width);
  }

  private enqueue(rows: Float64Array, at: number, isOrdered: boolean): void {
    const { held } = this;
    const time = rows[at + TIME];
    if (isOrdered && !(time >= this.newest && time - this.newest <= JUMP_SECONDS)) this.noteDisorder(time);
    const last = held.append();
    const { data, width } = held;
    for (let i = 0; i < width; i++) data[last + i] = rows[at + i];
    if (!isOrdered) {
      // With no time of its own a valid sample has nothing to wait for, and an invalid one keeps its place in the queue.
      if (!Number.isNaN(firstError(rows, at, width)) || held.length === 1) this.release(held.length);
      else data[last + TIME] = this.newest;
    } else if (time < this.newest) this.moveLastBack();
    else this.newest = time;
    if (held.length > FEWEST_HELD + RELEASED_AT_ONCE) this.releaseSettled();
  }

  private indexOf(context: string): number {
    const index = this.contexts.indexOf(context);
    return index < 0 ? this.contexts.push(context) - 1 : index;
  }

  private noteDisorder(time: number): void {
    const isJump = Math.abs(time - this.newest) > Math.max(JUMP_SECONDS, 100 * this.duplicates.interval);
    if (time < this.newest) this.outlet.counters[isJump ? "clockJumps" : "reordered"]++;
    if (!isJump && time >= this.releasedUntil) return;
    this.release(this.held.length);
    this.newest = this.releasedUntil = -Infinity;
  }

  private moveLastBack(): void {
    const { held } = this;
    const { data, width } = held;
    let to = held.at(held.length - 1);
    const late = data.slice(to, to + width);
    for (let row = held.length - 2; row >= 0 && data[held.at(row) + TIME] > late[TIME]; to = held.at(row--))
      data.copyWithin(to, held.at(row), held.at(row) + width);
    data.set(late, to);
  }

  private releaseSettled(): void {
    const { held } = this;
    const hasWaited = !(this.newest - held.data[held.at(RELEASED_AT_ONCE - 1) + TIME] < HOLD_SECONDS);
    if (hasWaited || held.length >= MOST_HELD + RELEASED_AT_ONCE) this.release(RELEASED_AT_ONCE);
  }

  private release(rows: number): void {
    const { held, contexts, duplicates } = this;
    if (rows === 0 && duplicates.conflict === null) return;
    const { samples, axes } = this.outlet;
    samples.reserve(rows);
    const errors = errorColumns(samples, axes);
    for (let i = 0; i < rows; i++) {
      const at = held.at(i);
      fromRow(held.data, at, samples, axes, errors, i);
      samples.contexts[i] = held.data[at + CONTEXT] < 0 ? null : contexts[held.data[at + CONTEXT]];
    }
    held.dropFront(rows);
    if (samples.time[rows - 1] <= this.newest)
      this.releasedUntil = Math.max(this.releasedUntil, samples.time[rows - 1]);
    samples.length = rows;
    samples.vehicle = this.vehicle;
    samples.restarts = this.restarts;
    samples.conflict = duplicates.conflict;
    this.restarts = false;
    duplicates.conflict = null;
    this.outlet.emit(samples);
  }
}
