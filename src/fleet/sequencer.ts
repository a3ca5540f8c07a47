import type { Counters } from "../model/counters.js";
import type { OrderedSamples } from "../model/sample-batch.js";
import { CONTEXT, ORDERED_WIDTH, ROW_WIDTH, TIME, TIME_SOURCE, TimeSource } from "../model/sample-batch.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";
import type { DrivingClock } from "./driving-clock.js";

/** Samples wait this long, but for at least and at most so many others, in case earlier ones are still to come. */
const HOLD_SECONDS = 5;
const [FEWEST_HELD, MOST_HELD] = [16, 256];
/** Rows leave in groups, which keeps each vehicle's memory in the cache while they do. */
const RELEASED_AT_ONCE = 32;
/** A sample with the time and error of one of this many before it is a duplicate. */
const REMEMBERED = 1024;
const FORGOTTEN_AT_ONCE = 128;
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
  /** The time and error of each recent sample, and the latest of those times. */
  private readonly recent = new Column();
  private recentUntil = -Infinity;
  private newest = Number.NaN;
  private releasedUntil = -Infinity;
  private arrivals = 0;
  /** Samples that shared a time with another, but not its error. */
  private sharedTimes = 0;

  constructor(
    private readonly vehicle: string,
    private readonly clock: DrivingClock,
    private readonly counters: Counters,
  ) {}

  /** Takes the sample whose numbers start at `rows[at]`. */
  offer(rows: Float64Array, at: number, context: string | null, release: Release): void {
    const { held } = this;
    const time = rows[at + TIME];
    const isOrdered = rows[at + TIME_SOURCE] !== TimeSource.record && !Number.isNaN(time + rows[at]);
    if (isOrdered && this.isDuplicate(time, rows[at])) return;
    if (isOrdered && !(time >= this.newest && time - this.newest <= JUMP_SECONDS)) this.noteDisorder(time, release);
    const last = held.append(ORDERED_WIDTH);
    const { data } = held;
    for (let i = 0; i < ROW_WIDTH; i++) data[last + i] = rows[at + i];
    data[last + CONTEXT] = context === null ? -1 : this.indexOf(context);
    if (!isOrdered) {
      // An invalid sample keeps its place in the queue. One with no time of its own has nothing to wait for.
      if (!Number.isNaN(rows[at]) || last === 0) this.flush(release);
      else data[last + TIME] = this.newest;
    } else if (time < this.newest) this.moveBack(last);
    else this.newest = time;
    if (held.length > (FEWEST_HELD + RELEASED_AT_ONCE) * ORDERED_WIDTH) this.releaseSettled(release);
  }

  flush(release: Release): void {
    this.release(this.held.length, release);
  }

  persist(archive: Archive): void {
    archive.column(this.held, ORDERED_WIDTH);
    archive.column(this.recent);
    this.recentUntil = archive.number(this.recentUntil);
    this.newest = archive.number(this.newest);
    this.releasedUntil = archive.number(this.releasedUntil);
    this.arrivals = archive.number(this.arrivals);
    this.sharedTimes = archive.number(this.sharedTimes);
  }

  private indexOf(context: string): number {
    const index = this.contexts.indexOf(context);
    return index < 0 ? this.contexts.push(context) - 1 : index;
  }

  private isDuplicate(time: number, error: number): boolean {
    const { recent } = this;
    this.arrivals++;
    if (time > this.recentUntil) this.recentUntil = time;
    else if (this.isRemembered(time, error)) {
      this.counters.duplicates++;
      return true;
    }
    const at = recent.append(2);
    recent.data[at] = time;
    recent.data[at + 1] = error;
    if (recent.length < 2 * (REMEMBERED + FORGOTTEN_AT_ONCE)) return false;
    recent.dropFront(2 * FORGOTTEN_AT_ONCE);
    // One time far ahead would otherwise send every later sample through the search.
    if (time < this.recentUntil)
      this.recentUntil = recent.view().reduce((latest, each, i) => (i % 2 === 0 ? Math.max(latest, each) : latest));
    return false;
  }

  private isRemembered(time: number, error: number): boolean {
    const { data, length } = this.recent;
    // A clock coarser than the samples gives many the same time, and then two equal errors are no duplicate.
    if (this.sharedTimes > this.arrivals / 4) {
      if (data[length - 2] === time) this.sharedTimes++;
      return false;
    }
    let shared = 0;
    for (let at = length - 2; at >= 0; at -= 2) {
      if (data[at] !== time) continue;
      if (data[at + 1] === error) return true;
      shared = 1;
    }
    this.sharedTimes += shared;
    return false;
  }

  private noteDisorder(time: number, release: Release): void {
    const isJump = Math.abs(time - this.newest) > Math.max(JUMP_SECONDS, 100 * this.clock.interval);
    if (time < this.newest) this.counters[isJump ? "clockJumps" : "reordered"]++;
    if (!isJump && time >= this.releasedUntil) return;
    this.flush(release);
    this.newest = this.releasedUntil = -Infinity;
  }

  private moveBack(from: number): void {
    const { data } = this.held;
    const row = data.slice(from, from + ORDERED_WIDTH);
    let to = from;
    while (to > 0 && data[to - ORDERED_WIDTH + TIME] > row[TIME]) to -= ORDERED_WIDTH;
    data.copyWithin(to + ORDERED_WIDTH, to, from);
    data.set(row, to);
    this.held.changedFrom(to);
  }

  private releaseSettled(release: Release): void {
    const kept = Math.min(MOST_HELD, Math.max(FEWEST_HELD, Math.round(HOLD_SECONDS / this.clock.interval)));
    if (this.held.length >= (kept + RELEASED_AT_ONCE) * ORDERED_WIDTH)
      this.release(this.held.length - kept * ORDERED_WIDTH, release);
  }

  private release(length: number, release: Release): void {
    if (length === 0) return;
    const { data } = this.held;
    if (slabUsed + length > slab.length) [slab, slabUsed] = [newSlab(Math.max(length, SLAB_LENGTH)), 0];
    const from = slabUsed;
    for (let i = 0; i < length; i++) slab[from + i] = data[i];
    slabUsed += length;
    const last = data[length - ORDERED_WIDTH + TIME];
    if (last <= this.newest) this.releasedUntil = Math.max(this.releasedUntil, last);
    this.held.dropFront(length);
    release({ vehicle: this.vehicle, contexts: this.contexts, rows: slab, from, to: slabUsed, flushed: false });
  }
}
