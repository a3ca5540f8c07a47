import { type Axis, columnAxes } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import { TimeSource } from "../model/sample.js";
import { OrderedSamples } from "../model/sample-batch.js";
import { EXCURSION_GAP_SECONDS, NOMINAL_INTERVAL } from "../model/span.js";
import { type Archive, flag, json } from "../state/archive.js";
import { DuplicateFilter, HOLD_SECONDS, type Receiver } from "./duplicates.js";
import { HeldSamples } from "./held-samples.js";
import {
  CONTEXT,
  type ColumnRun,
  dropPositions,
  ERRORS,
  firstError,
  fromStored,
  rowWidth,
  setColumns,
  TIME,
  TIME_SOURCE,
  toStored,
} from "./sample-rows.js";

/** Samples wait `HOLD_SECONDS`, but for at least and at most so many others, in case earlier ones are still to come. */
const FEWEST_HELD = 16;
const MOST_HELD = 256;
/** Rows leave in groups, which keeps each vehicle's memory in the cache while they do. */
const RELEASED_AT_ONCE = 32;
/** A step in time of over this many seconds, and of over 100 samples, is a jump and no matter of order. */
export const JUMP_SECONDS = 60;
/** The usual error follows the median, by this factor a sample. */
const USUAL_GAIN = 1.02;

/** What the sequencers of one store share. */
export class SequencerOutput {
  /** Where in a row the horizontal error and its parts end. */
  readonly partsEnd: number;

  constructor(
    readonly axes: readonly Axis[],
    readonly counters: Counters,
    readonly emit: (samples: OrderedSamples) => void,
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
  private readonly held: HeldSamples;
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
    private readonly output: SequencerOutput,
  ) {
    this.held = new HeldSamples(rowWidth(output.axes), HOLD_SECONDS / NOMINAL_INTERVAL + 2 * RELEASED_AT_ONCE);
    this.duplicates = new DuplicateFilter(output.axes, output.counters, this);
  }

  /** `part` is the larger of its offsets, for a sample with no whole error. */
  offer(row: Float64Array, context: string | null, part: number): void {
    row[CONTEXT] = this.indexOf(context);
    // A large part stands for the whole, so that it is never lost. A small one stays invalid, and cannot flatter the tail.
    if (part > this.usualError) row[ERRORS] = part;
    else if (Number.isNaN(row[ERRORS])) row.fill(Number.NaN, ERRORS, this.output.partsEnd);
    if (part === 0) this.usualError = followed(this.usualError, row[ERRORS]);
    const isOrdered = row[TIME_SOURCE] !== TimeSource.record && !Number.isNaN(row[TIME]);
    if (!isOrdered || this.duplicates.admits(row)) this.enqueue(row, 0, isOrdered);
  }

  /**
   * Where the regular samples at the start of a run end. Those are valid, and each has a time of its own that is later
   * than any before it, with no jump.
   */
  endOfRegular({ columns, indices, from, to }: ColumnRun): number {
    const times = columns[TIME] as Float64Array;
    const timeSources = columns[TIME_SOURCE] as Float64Array;
    const errors = columns[ERRORS] as Float64Array;
    let { newest } = this;
    if (!this.duplicates.isCaughtUpAt(newest)) return from;
    for (let next = from; next < to; next++) {
      const i = indices[next];
      const step = times[i] - newest;
      if (!(step > 0 && step <= JUMP_SECONDS) || timeSources[i] === TimeSource.record || Number.isNaN(errors[i]))
        return next;
      newest = times[i];
    }
    return to;
  }

  /** Does what `offer` would for each sample of a regular run. */
  offerRun(run: ColumnRun, context: string | null): void {
    const { columns, indices, from, to } = run;
    const errors = columns[ERRORS] as Float64Array;
    let { usualError } = this;
    for (let next = from; next < to; next++) usualError = followed(usualError, errors[indices[next]]);
    this.usualError = usualError;
    this.duplicates.rememberRun(run);
    this.held.pushRun(run, this.indexOf(context));
    this.newest = (columns[TIME] as Float64Array)[indices[to - 1]];
    this.releaseSettled(to - from);
  }

  /** An error over a limit does not wait for stragglers, if it begins an excursion or is the largest of one. */
  releaseOnLimitPass(time: number, share: number): void {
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
    const held = archive.doubles(toStored(this.held.rows(), this.output.axes), ERRORS + axes.length);
    if (archive.reading) this.held.adopt(fromStored(held, axes, this.output.axes));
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
    const width = rowWidth(this.output.axes);
    this.held.adopt(dropPositions(this.held.rows(), width));
    dropPositions(this.duplicates.waiting.data, width);
  }

  private enqueue(rows: Float64Array, at: number, isOrdered: boolean): void {
    const { held } = this;
    const time = rows[at + TIME];
    if (isOrdered && !(time >= this.newest && time - this.newest <= JUMP_SECONDS)) this.noteDisorder(time);
    held.push(rows, at);
    if (!isOrdered) {
      // With no time of its own a valid sample has nothing to wait for, and an invalid one keeps its place in the queue.
      if (!Number.isNaN(firstError(rows, at, rowWidth(this.output.axes))) || held.length === 1)
        this.release(held.length);
      else held.setLastTime(this.newest);
    } else if (time < this.newest) held.sortLast();
    else this.newest = time;
    this.releaseSettled(1);
  }

  private indexOf(context: string | null): number {
    if (context === null) return -1;
    const index = this.contexts.indexOf(context);
    return index < 0 ? this.contexts.push(context) - 1 : index;
  }

  private noteDisorder(time: number): void {
    const isJump = Math.abs(time - this.newest) > Math.max(JUMP_SECONDS, 100 * this.duplicates.interval);
    if (time < this.newest) this.output.counters[isJump ? "clockJumps" : "reordered"]++;
    if (!isJump && time >= this.releasedUntil) return;
    this.release(this.held.length);
    this.newest = this.releasedUntil = -Infinity;
  }

  /** Releases a group for each of the last `added` samples that has found the oldest group settled. */
  private releaseSettled(added: number): void {
    const { held } = this;
    let settled = 0;
    for (
      let length = Math.max(held.length - added, FEWEST_HELD + RELEASED_AT_ONCE) + 1;
      length <= held.length;
      length++
    ) {
      const waiting = length - settled;
      if (waiting <= FEWEST_HELD + RELEASED_AT_ONCE) continue;
      const newest = length === held.length ? this.newest : held.timeAt(length - 1);
      const hasWaited = !(newest - held.timeAt(settled + RELEASED_AT_ONCE - 1) < HOLD_SECONDS);
      if (hasWaited || waiting >= MOST_HELD + RELEASED_AT_ONCE) settled += RELEASED_AT_ONCE;
    }
    if (settled > 0) this.release(settled);
  }

  private release(count: number): void {
    const { held, duplicates, output } = this;
    if (count > 0 && held.timeAt(count - 1) <= this.newest)
      this.releasedUntil = Math.max(this.releasedUntil, held.timeAt(count - 1));
    for (let left = count; left > 0 || duplicates.conflict !== null; ) {
      const context = left > 0 ? held.contextAt(0) : -1;
      let length = 0;
      while (length < left && held.contextAt(length) === context) length++;
      left -= length;
      const samples = new OrderedSamples();
      setColumns(samples, output.axes, held.take(length), length);
      samples.vehicle = this.vehicle;
      samples.context = context < 0 ? null : this.contexts[context];
      samples.restarts = this.restarts;
      samples.conflict = duplicates.conflict;
      this.restarts = false;
      duplicates.conflict = null;
      output.emit(samples);
    }
  }
}

function followed(usual: number, error: number): number {
  if (!(error > 0)) return usual;
  return usual === 0 ? error : error > usual ? usual * USUAL_GAIN : usual / USUAL_GAIN;
}
