import { maximum } from "../estimators/numerics/descriptive.js";
import type { Counters } from "../model/counters.js";
import { CONTEXT, ORDERED_WIDTH, ROW_WIDTH, TIME } from "../model/sample-batch.js";
import { YEAR_2000 } from "../model/span.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";
import { Ring } from "../state/ring.js";
import type { Stretch } from "./counted-stretches.js";
import { CountedStretches } from "./counted-stretches.js";
import type { DrivingClock } from "./driving-clock.js";

/** A sample with the time and error of one of this many before it is a duplicate. */
const REMEMBERED = 1024;
const FORGOTTEN_AT_ONCE = 64;
/** Samples in time that is already covered wait for proof either way, but no more than the first figure of them, nor behind more than the second of others. */
const [MOST_WAITING, MOST_PASSING] = [4096, 256];
/** With no proof, so many in a row are taken to be resent, if their times are dates and the time covered has no gaps. */
const FEWEST_RESENT = 16;
/** Samples further apart than this, in seconds, are not of one run. */
const RUN_STEP = 60;
const Run = { undecided: 0, resent: 1, fresh: 2 } as const;

type Pass = (rows: Float64Array, at: number, context: number) => void;

/**
 * Drops the samples that a vehicle has sent before. Recent ones are remembered exactly. A run of older ones is known
 * by the largest error of each stretch that it covers: meeting it again shows that the run is resent, and missing it,
 * or passing it, shows that the clock has gone back and the samples are new.
 */
export class DuplicateFilter {
  /** The time and error of each recent sample, and the latest of those times. */
  readonly recent = new Ring(2, REMEMBERED + FORGOTTEN_AT_ONCE);
  recentUntil = -Infinity;
  arrivals = 0;
  /** Samples that shared a time with another, but not its error. */
  sharedTimes = 0;
  private readonly stretches = new CountedStretches();
  private readonly waiting = new Column();
  private run: number = Run.undecided;
  /** The time of the run's latest sample, and the time of the largest error that it must meet next. */
  private runAt = Number.NaN;
  private awaited = Infinity;
  private passing = 0;

  constructor(
    private readonly clock: DrivingClock,
    private readonly counters: Counters,
  ) {}

  /** Whether a sample goes on at once. Any that were waiting, and prove to be new, go to `pass` first. */
  admits(rows: Float64Array, at: number, context: number, pass: Pass): boolean {
    const time = rows[at + TIME];
    this.arrivals++;
    if (time <= this.recentUntil && this.isRemembered(time, rows[at])) {
      if (time >= this.runAt && time - this.runAt <= RUN_STEP) this.settle(Run.resent, pass);
      this.counters.duplicates++;
      return false;
    }
    const isRecent = time <= this.recentUntil && time >= this.recent.data[this.recent.at(0)];
    const stretch = isRecent || this.stretches.isFree(time) ? null : this.stretches.covering(time);
    if (stretch !== null && !this.isNew(rows, at, context, stretch, pass)) return false;
    if (this.waiting.length > 0 && ++this.passing > MOST_PASSING) this.flush(pass);
    this.remember(rows, at);
    return true;
  }

  /** Settles the samples that are waiting, with no proof. */
  flush(pass: Pass): void {
    const { data, length } = this.waiting;
    if (length === 0) return;
    const isResent =
      length >= FEWEST_RESENT * ORDERED_WIDTH &&
      data[TIME] >= YEAR_2000 &&
      this.stretches.covering(data[TIME])?.hasGaps === false;
    this.settle(isResent ? Run.resent : Run.undecided, pass);
  }

  /** The fields that format 1 lacked. */
  persistRuns(archive: Archive): void {
    this.stretches.persist(archive);
    archive.column(this.waiting, ORDERED_WIDTH);
    this.run = archive.number(this.run);
    this.runAt = archive.number(this.runAt);
    this.awaited = archive.number(this.awaited);
    this.passing = archive.number(this.passing);
  }

  private isNew(rows: Float64Array, at: number, context: number, stretch: Stretch, pass: Pass): boolean {
    const [time, error] = [rows[at + TIME], rows[at]];
    if (!(time > this.runAt - 1 && time - this.runAt <= Math.max(RUN_STEP, 5 * this.clock.interval))) {
      this.flush(pass);
      [this.run, this.awaited] = [Run.undecided, Infinity];
    }
    [this.runAt, this.passing] = [time, 0];
    if (time === stretch.largestAt && error === stretch.largest) {
      this.awaited = Infinity;
      this.settle(Run.resent, pass);
    } else if (this.run === Run.fresh || error > stretch.largest || time > this.awaited + 1) {
      // One late error, however large, says nothing of the samples around it.
      const isLone = this.run !== Run.fresh && this.waiting.length === 0 && time <= this.awaited + 1;
      if (isLone) return true;
      this.stretches.forget(stretch);
      this.settle(Run.fresh, pass);
      return true;
    } else if (time < stretch.largestAt) this.awaited = Math.min(this.awaited, stretch.largestAt);
    if (this.run === Run.resent) this.counters.duplicates++;
    else {
      for (let i = 0; i < ROW_WIDTH; i++) this.waiting.push(rows[at + i]);
      this.waiting.push(context);
      if (this.waiting.length === MOST_WAITING * ORDERED_WIDTH) this.flush(pass);
    }
    return false;
  }

  private settle(run: number, pass: Pass): void {
    const rows = this.waiting.view().slice();
    this.run = run;
    this.waiting.dropFront(rows.length);
    this.waiting.reserve(0);
    if (run === Run.resent) this.counters.duplicates += rows.length / ORDERED_WIDTH;
    else
      for (let at = 0; at < rows.length; at += ORDERED_WIDTH) {
        this.remember(rows, at);
        pass(rows, at, rows[at + CONTEXT]);
      }
  }

  private remember(rows: Float64Array, from: number): void {
    const { recent } = this;
    const time = rows[from + TIME];
    this.stretches.add(time, rows[from], Math.max(1, 5 * this.clock.interval));
    if (time > this.recentUntil) this.recentUntil = time;
    const at = recent.append();
    recent.data[at] = time;
    recent.data[at + 1] = rows[from];
    if (recent.length < REMEMBERED + FORGOTTEN_AT_ONCE) return;
    recent.dropFront(FORGOTTEN_AT_ONCE);
    // One time far ahead would otherwise send every later sample through the search.
    if (time < this.recentUntil) this.recentUntil = maximum(recent.values().filter((_, i) => i % 2 === 0));
  }

  private isRemembered(time: number, error: number): boolean {
    const { recent } = this;
    // A clock coarser than the samples gives many the same time, and then two equal errors are no duplicate.
    if (this.sharedTimes > this.arrivals / 4) {
      if (recent.data[recent.at(recent.length - 1)] === time) this.sharedTimes++;
      return false;
    }
    let shared = 0;
    for (let row = recent.length - 1; row >= 0; row--) {
      const at = recent.at(row);
      if (recent.data[at] !== time) continue;
      if (recent.data[at + 1] === error) return true;
      shared = 1;
    }
    this.sharedTimes += shared;
    return false;
  }
}
