import type { Counters } from "../model/counters.js";
import type { OrderedSamples } from "../model/sample-batch.js";
import { CONTEXT, ORDERED_WIDTH, PLACE, ROW_WIDTH, TIME, TIME_SOURCE, TimeSource } from "../model/sample-batch.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";
import type { DrivingClock } from "./driving-clock.js";
import { DuplicateFilter } from "./duplicates.js";

/** Samples wait this long, but for at least and at most so many others, in case earlier ones are still to come. */
const HOLD_SECONDS = 5;
const [FEWEST_HELD, MOST_HELD] = [16, 256];
/** Rows leave in groups, which keeps each vehicle's memory in the cache while they do. */
const RELEASED_AT_ONCE = 32;
/** A step in time of over this many seconds, and of over 100 samples, is a jump and no matter of order. */
const JUMP_SECONDS = 60;

export type Release = (samples: OrderedSamples) => void;

/** Released rows are copied into slabs, since an array of their own would cost more than all that is done with them. */
const SLAB_LENGTH = 1 << 15;
const newSlab = (length: number): Float64Array => new Float64Array(Buffer.allocUnsafeSlow(8 * length).buffer);
let slab = newSlab(0);
let slabUsed = 0;

/**
 * Puts one vehicle's samples in time order and drops duplicates. Nothing else is ever dropped: a sample that is too
 * late to be put in its place, or whose clock has jumped, goes on in the order of its arrival.
 */
export class Sequencer {
  /** The contexts that the vehicle has driven in, to which held samples refer by index. */
  contexts: string[] = [];
  private readonly held = new Column();
  private readonly duplicates: DuplicateFilter;
  private newest = Number.NaN;
  private releasedUntil = -Infinity;
  private onRelease: Release = () => {};
  private readonly enqueueOrdered = (rows: Float64Array, at: number, context: number): void =>
    this.enqueue(rows, at, context, true);

  constructor(
    private readonly vehicle: string,
    private readonly clock: DrivingClock,
    private readonly counters: Counters,
  ) {
    this.duplicates = new DuplicateFilter(clock, counters);
  }

  /** Takes the sample whose numbers start at `rows[at]`. */
  offer(rows: Float64Array, at: number, context: string | null, release: Release): void {
    this.onRelease = release;
    const index = context === null ? -1 : this.indexOf(context);
    const isOrdered = rows[at + TIME_SOURCE] !== TimeSource.record && !Number.isNaN(rows[at + TIME] + rows[at]);
    if (!isOrdered || this.duplicates.admits(rows, at, index, this.enqueueOrdered))
      this.enqueue(rows, at, index, isOrdered);
  }

  /** Releases all that is held. Samples that may have been resent are settled only when the vehicle `hasStopped`. */
  flush(release: Release, hasStopped = false): void {
    this.onRelease = release;
    if (hasStopped) this.duplicates.flush(this.enqueueOrdered);
    this.release(this.held.length);
  }

  persist(archive: Archive): void {
    const { duplicates } = this;
    archive.column(this.held, archive.version === 1 ? PLACE + 1 : ORDERED_WIDTH);
    archive.column(duplicates.recent, archive.version === 1 ? 1 : 2);
    duplicates.recentUntil = archive.number(duplicates.recentUntil);
    this.newest = archive.number(this.newest);
    this.releasedUntil = archive.number(this.releasedUntil);
    duplicates.arrivals = archive.number(duplicates.arrivals);
    duplicates.sharedTimes = archive.number(duplicates.sharedTimes);
    if (archive.version > 1) duplicates.persistRuns(archive);
  }

  dropPositions(): void {
    const { held } = this;
    for (let at = PLACE; at < held.length; at += ORDERED_WIDTH) held.data.fill(Number.NaN, at, at + 2);
  }

  /** Rows of format 1 had no place. To be called once all of such state has been read. */
  widenRows(): void {
    const { held } = this;
    const rows = Array.from(held.view()).flatMap((value, i) =>
      i % (PLACE + 1) === PLACE ? [Number.NaN, Number.NaN, value] : value,
    );
    held.replaceTail(0, new Float64Array(rows));
  }

  private enqueue(rows: Float64Array, at: number, context: number, isOrdered: boolean): void {
    const { held } = this;
    const time = rows[at + TIME];
    if (isOrdered && !(time >= this.newest && time - this.newest <= JUMP_SECONDS)) this.noteDisorder(time);
    const last = held.append(ORDERED_WIDTH);
    const { data } = held;
    for (let i = 0; i < ROW_WIDTH; i++) data[last + i] = rows[at + i];
    data[last + CONTEXT] = context;
    if (!isOrdered) {
      // An invalid sample keeps its place in the queue. One with no time of its own has nothing to wait for.
      if (!Number.isNaN(rows[at]) || last === 0) this.release(this.held.length);
      else data[last + TIME] = this.newest;
    } else if (time < this.newest) this.moveBack(last);
    else this.newest = time;
    if (held.length > (FEWEST_HELD + RELEASED_AT_ONCE) * ORDERED_WIDTH) this.releaseSettled();
  }

  private indexOf(context: string): number {
    const index = this.contexts.indexOf(context);
    return index < 0 ? this.contexts.push(context) - 1 : index;
  }

  private noteDisorder(time: number): void {
    const isJump = Math.abs(time - this.newest) > Math.max(JUMP_SECONDS, 100 * this.clock.interval);
    if (time < this.newest) this.counters[isJump ? "clockJumps" : "reordered"]++;
    if (!isJump && time >= this.releasedUntil) return;
    this.release(this.held.length);
    this.newest = this.releasedUntil = -Infinity;
  }

  private moveBack(from: number): void {
    const { data } = this.held;
    const row = data.slice(from, from + ORDERED_WIDTH);
    let to = from;
    while (to > 0 && data[to - ORDERED_WIDTH + TIME] > row[TIME]) to -= ORDERED_WIDTH;
    data.copyWithin(to + ORDERED_WIDTH, to, from);
    data.set(row, to);
  }

  private releaseSettled(): void {
    const kept = Math.min(MOST_HELD, Math.max(FEWEST_HELD, Math.round(HOLD_SECONDS / this.clock.interval)));
    if (this.held.length >= (kept + RELEASED_AT_ONCE) * ORDERED_WIDTH)
      this.release(this.held.length - kept * ORDERED_WIDTH);
  }

  private release(length: number): void {
    if (length === 0) return;
    const { data } = this.held;
    if (slabUsed + length > slab.length) [slab, slabUsed] = [newSlab(Math.max(length, SLAB_LENGTH)), 0];
    const from = slabUsed;
    for (let i = 0; i < length; i++) slab[from + i] = data[i];
    slabUsed += length;
    const last = data[length - ORDERED_WIDTH + TIME];
    if (last <= this.newest) this.releasedUntil = Math.max(this.releasedUntil, last);
    this.held.dropFront(length);
    this.onRelease({ vehicle: this.vehicle, contexts: this.contexts, rows: slab, from, to: slabUsed, flushed: false });
  }
}
