import type { Counters } from "../model/counters.js";
import type { OrderedSamples } from "../model/sample-batch.js";
import { CONTEXT, ORDERED_WIDTH, PLACE, ROW_WIDTH, TIME, TIME_SOURCE, TimeSource } from "../model/sample-batch.js";
import { NOMINAL_INTERVAL } from "../model/span.js";
import { type Archive, flag } from "../state/archive.js";
import { Column } from "../state/column.js";
import { Ring } from "../state/ring.js";
import { DuplicateFilter, HOLD_SECONDS } from "./duplicates.js";

/** Samples wait `HOLD_SECONDS`, but for at least and at most so many others, in case earlier ones are still to come. */
const [FEWEST_HELD, MOST_HELD] = [16, 256];
/** Rows leave in groups, which keeps each vehicle's memory in the cache while they do. */
const RELEASED_AT_ONCE = 32;
/** A step in time of over this many seconds, and of over 100 samples, is a jump and no matter of order. */
export const JUMP_SECONDS = 60;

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
  private readonly held = new Ring(ORDERED_WIDTH, HOLD_SECONDS / NOMINAL_INTERVAL + RELEASED_AT_ONCE);
  readonly duplicates: DuplicateFilter;
  private newest = Number.NaN;
  private releasedUntil = -Infinity;
  private onRelease: Release = () => {};
  private restarts = false;

  constructor(
    private readonly vehicle: string,
    private readonly counters: Counters,
  ) {
    this.duplicates = new DuplicateFilter(counters, {
      pass: (rows, at, context) => this.enqueue(rows, at, context, true),
      restart: () => {
        this.release(this.held.length);
        this.restarts = true;
      },
    });
  }

  /** Takes the sample whose numbers start at `rows[at]`. */
  offer(rows: Float64Array, at: number, context: string | null, release: Release): void {
    this.onRelease = release;
    const index = context === null ? -1 : this.indexOf(context);
    const isOrdered = rows[at + TIME_SOURCE] !== TimeSource.record && !Number.isNaN(rows[at + TIME] + rows[at]);
    if (!isOrdered || this.duplicates.admits(rows, at, index)) this.enqueue(rows, at, index, isOrdered);
  }

  /** Releases all that is held. Samples that may have been resent are settled only when the vehicle `hasStopped`. */
  flush(release: Release, hasStopped = false): void {
    this.onRelease = release;
    if (hasStopped) this.duplicates.flush();
    this.release(this.held.length);
  }

  persist(archive: Archive): void {
    const { duplicates } = this;
    if (archive.version === 1) this.readFormatOneHeld(archive);
    else this.held.persist(archive);
    duplicates.recent.persist(archive, archive.version === 1 ? 1 : 2);
    duplicates.recentUntil = archive.number(duplicates.recentUntil);
    this.newest = archive.number(this.newest);
    this.releasedUntil = archive.number(this.releasedUntil);
    duplicates.accepted = archive.number(duplicates.accepted);
    duplicates.sharedTimes = archive.number(duplicates.sharedTimes);
    if (archive.version > 1) duplicates.persistRuns(archive);
    if (archive.version > 2) this.restarts = flag(archive, this.restarts);
  }

  dropPositions(): void {
    const { data } = this.held;
    for (let at = PLACE; at < data.length; at += ORDERED_WIDTH) data.fill(Number.NaN, at, at + 2);
  }

  /** Its rows had no place. */
  private readFormatOneHeld(archive: Archive): void {
    const narrow = new Column();
    narrow.adopt(this.held.values().filter((_, i) => i % ORDERED_WIDTH < PLACE || i % ORDERED_WIDTH === CONTEXT));
    archive.column(narrow, PLACE + 1);
    const rows = Array.from(narrow.view()).flatMap((value, i) =>
      i % (PLACE + 1) === PLACE ? [Number.NaN, Number.NaN, value] : value,
    );
    this.held.adopt(new Float64Array(rows));
  }

  private enqueue(rows: Float64Array, at: number, context: number, isOrdered: boolean): void {
    const { held } = this;
    const time = rows[at + TIME];
    if (isOrdered && !(time >= this.newest && time - this.newest <= JUMP_SECONDS)) this.noteDisorder(time);
    const last = held.append();
    const { data } = held;
    for (let i = 0; i < ROW_WIDTH; i++) data[last + i] = rows[at + i];
    data[last + CONTEXT] = context;
    if (!isOrdered) {
      // An invalid sample keeps its place in the queue. One with no time of its own has nothing to wait for.
      if (!Number.isNaN(rows[at]) || held.length === 1) this.release(held.length);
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
    if (time < this.newest) this.counters[isJump ? "clockJumps" : "reordered"]++;
    if (!isJump && time >= this.releasedUntil) return;
    this.release(this.held.length);
    this.newest = this.releasedUntil = -Infinity;
  }

  private moveLastBack(): void {
    const { held } = this;
    const { data } = held;
    let to = held.at(held.length - 1);
    const late = data.slice(to, to + ORDERED_WIDTH);
    for (let row = held.length - 2; row >= 0 && data[held.at(row) + TIME] > late[TIME]; to = held.at(row--))
      data.copyWithin(to, held.at(row), held.at(row) + ORDERED_WIDTH);
    data.set(late, to);
  }

  private releaseSettled(): void {
    const { held } = this;
    const hasWaited = !(this.newest - held.data[held.at(RELEASED_AT_ONCE - 1) + TIME] < HOLD_SECONDS);
    if (hasWaited || held.length >= MOST_HELD + RELEASED_AT_ONCE) this.release(RELEASED_AT_ONCE);
  }

  private release(rows: number): void {
    if (rows === 0) return;
    const length = rows * ORDERED_WIDTH;
    if (slabUsed + length > slab.length) [slab, slabUsed] = [newSlab(Math.max(length, SLAB_LENGTH)), 0];
    const from = slabUsed;
    this.held.copyTo(slab, from, rows);
    this.held.dropFront(rows);
    slabUsed += length;
    const last = slab[slabUsed - ORDERED_WIDTH + TIME];
    if (last <= this.newest) this.releasedUntil = Math.max(this.releasedUntil, last);
    const { vehicle, contexts, restarts } = this;
    this.restarts = false;
    this.onRelease({ vehicle, contexts, rows: slab, from, to: slabUsed, flushed: false, restarts });
  }
}
