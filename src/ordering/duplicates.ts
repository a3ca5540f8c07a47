import { maximum } from "../estimators/numerics/descriptive.js";
import type { Counters } from "../model/counters.js";
import { NOMINAL_INTERVAL, YEAR_2000 } from "../model/span.js";
import { type Archive, flag, json } from "../state/archive.js";
import { Column } from "../state/column.js";
import { Ring } from "../state/ring.js";
import { CountedStretches, Spacing, type Stretch } from "./counted-stretches.js";
import { type ColumnRun, ERRORS, firstError, fromStored, rowWidth, TIME, toStored } from "./sample-rows.js";

/** A sample with the time and error of one of this many before it is a duplicate. */
const REMEMBERED = 1024;
const FORGOTTEN_AT_ONCE = 64;
/** A sample in time that has been reported is buffered until it is known to be a resend or new data. At most so many are. */
const MOST_WAITING = 4096;
/** Once so many other samples have gone past them, it is decided on what is known. */
const MOST_PASSING = 256;
/** Fewer samples in a row than this may be stragglers. */
const FEWEST_IN_RUN = 16;
/** A sample this near the newest is only a little out of order. */
export const HOLD_SECONDS = 5;
/** The usual step follows the median of the steps, by this factor a sample. */
const PACE_GAIN = 1.1;

/** What a run of samples in covered time has shown itself to be. */
const Proof = { none: 0, resent: 1, differs: 2 } as const;

export interface Receiver {
  /** Takes a sample that waited, and proved to be new. */
  pass(rows: Float64Array, at: number): void;
  /** The clock has started again, so what follows is another recording. */
  restart(): void;
}

/**
 * Drops the samples of time that a vehicle has already reported, but never one that is larger than all those counted
 * around it. Recent samples are remembered exactly. A run of older ones is known by the largest error of each stretch:
 * meeting it again shows a resend. Missing it shows a conflict where the times are dates, and else a new recording.
 */
export class DuplicateFilter {
  /** The time and error of each recent sample, and the latest of those times. */
  private readonly recent = new Ring(2, REMEMBERED + FORGOTTEN_AT_ONCE);
  private recentUntil = -Infinity;
  private accepted = 0;
  /** Samples that shared their time with the one before. */
  private sharedTimes = 0;
  /** The usual step between samples. */
  interval = NOMINAL_INTERVAL;
  private readonly stretches: CountedStretches;
  readonly waiting = new Column();
  private proof: number = Proof.none;
  /** The run's first and latest time, its samples, and the samples that have gone past it since the latest. */
  private runFrom = 0;
  private runAt = Number.NaN;
  private runLength = 0;
  private passing = 0;
  /** The time and size of the largest error that the run must meet next, if it is a resend. */
  private awaited = Infinity;
  private awaitedError = 0;
  /** The run lies where samples may be missing. */
  private mayFillGap = false;
  private mayFillHole = false;
  /** A conflict that the vehicle's sequencer has yet to pass on. */
  conflict: { from: number; to: number } | null = null;

  constructor(
    private readonly axes: readonly string[],
    private readonly counters: Counters,
    private readonly receiver: Receiver,
  ) {
    this.stretches = new CountedStretches(axes.length);
  }

  /** Whether a sample goes on at once. */
  admits(row: Float64Array): boolean {
    const time = row[TIME];
    const continues = time >= this.runAt && time - this.runAt <= this.gap;
    const isCoarse = this.sharedTimes > this.accepted / 4;
    // Where many samples share a stamp, two equal errors are no duplicate.
    const error = time <= this.recentUntil ? firstError(row, 0, row.length) : 0;
    // Nor are invalid samples whose stamp has stuck, as it does in a receiver with no fix.
    if (Number.isNaN(error) && (time === this.stretches.end || time === 0) && !continues) return true;
    if (time <= this.recentUntil && !isCoarse && this.isRemembered(time, error)) {
      if (continues) {
        this.runAt = time;
        if (time === this.awaited) this.awaited = Infinity;
        if (this.proof === Proof.none) this.drop(Proof.resent);
      }
      this.counters.duplicates++;
      return false;
    }
    const behind = this.stretches.end - time;
    const isNear = behind >= 0 && behind <= HOLD_SECONDS && !(continues && this.runLength >= FEWEST_IN_RUN);
    const stretch = isNear ? null : this.stretches.covering(time);
    if (stretch !== null) {
      if (!continues) this.beginRun(time);
      if (!this.isNew(row, stretch)) return false;
    } else if (this.runLength > 0 && (continues || ++this.passing > MOST_PASSING)) this.flush();
    this.remember(row, 0);
    return true;
  }

  /** Whether any sample later than this time is new, and leaves nothing buffered to decide on. */
  isCaughtUpAt(time: number): boolean {
    return this.runLength === 0 && time >= this.recentUntil && this.stretches.endAt(time);
  }

  /** Does what `admits` would for valid samples in order, from a time at which it has caught up. */
  rememberRun({ columns, extras, indices, from, to }: ColumnRun): void {
    const times = columns[TIME] as Float64Array;
    const errors = columns[ERRORS] as Float64Array;
    for (let next = from; next < to; next++) {
      const i = indices[next];
      const stretch = this.rememberTime(times[i], errors[i]);
      this.stretches.addError(stretch, 0, errors[i], times[i]);
      for (let k = 0; k < extras.length; k++) {
        const axis = extras[k] - ERRORS;
        if (axis > 0 && axis < this.axes.length)
          this.stretches.addError(stretch, axis, (columns[extras[k]] as Float64Array)[i], times[i]);
      }
      this.stretches.joinIfFull(times[i]);
    }
  }

  /** Ends the run. With no proof, its samples are new only if there was room for them. */
  flush(): void {
    const isNew = this.isLong ? this.mayFillGap || this.runFrom < YEAR_2000 : this.mayFillHole;
    if (this.waiting.length > 0 && isNew) this.passWaiting();
    else if (this.waiting.length > 0) this.drop(Proof.resent);
    this.runAt = Number.NaN;
    this.runLength = 0;
  }

  /** `stored` are the axes of the stored rows. */
  persist(archive: Archive, stored: readonly string[]): void {
    this.recent.persist(archive);
    this.stretches.persist(archive, stored, this.axes);
    const waiting = archive.doubles(toStored(this.waiting.view(), this.axes), ERRORS + stored.length);
    if (archive.reading) this.waiting.adopt(fromStored(waiting, stored, this.axes));
    // biome-ignore format: a list
    for (const key of ["recentUntil", "accepted", "sharedTimes", "interval", "proof", "runFrom", "runAt", "runLength", "passing", "awaited", "awaitedError"] as const)
      this[key] = archive.number(this[key]);
    this.mayFillGap = flag(archive, this.mayFillGap);
    this.mayFillHole = flag(archive, this.mayFillHole);
    this.conflict = json(archive, this.conflict);
  }

  private get width(): number {
    return rowWidth(this.axes);
  }

  /** A longer step than this is a gap in the samples. */
  private get gap(): number {
    return Math.max(1, 5 * this.interval);
  }

  /** The run is longer than any hole in a stretch. */
  private get isLong(): boolean {
    return this.runLength >= FEWEST_IN_RUN && (this.runAt - this.runFrom > this.gap || this.runAt === this.runFrom);
  }

  private beginRun(time: number): void {
    this.flush();
    this.proof = Proof.none;
    this.awaited = Infinity;
    this.runFrom = time;
    this.mayFillGap = this.mayFillHole = true;
  }

  private isNew(row: Float64Array, stretch: Stretch): boolean {
    const time = row[TIME];
    const isLarger = stretch.largest.some((largest, axis) => row[ERRORS + axis] > largest);
    this.runAt = time;
    this.runLength++;
    this.passing = 0;
    this.mayFillGap &&= stretch.spacing === Spacing.gaps;
    this.mayFillHole &&= stretch.spacing !== Spacing.regular || this.isRecent(time);
    this.classifyOverlap(time, row[ERRORS], stretch, isLarger);
    const isOther = this.proof === Proof.differs && this.isLong;
    if (isOther && time < YEAR_2000) {
      this.stretches.clear();
      this.receiver.restart();
      this.passWaiting();
      this.flush();
      return true;
    }
    if (isOther) this.conflict = { from: this.runFrom, to: time };
    if (!isLarger) for (const value of row) this.waiting.push(value);
    if (isOther || this.proof === Proof.resent) this.drop(this.proof);
    else if (this.waiting.length === MOST_WAITING * this.width) this.flush();
    return isLarger;
  }

  private classifyOverlap(time: number, error: number, { largestAt, largest }: Stretch, isLarger: boolean): void {
    const meets = time === this.awaited ? error === this.awaitedError : time === largestAt && error === largest[0];
    // One larger error in a resend, or in a gap, says nothing of the samples around it.
    const differs = time > this.awaited || (isLarger && this.proof === Proof.none && !this.mayFillGap);
    if (meets || differs) this.proof = meets ? Proof.resent : Proof.differs;
    if (meets || time > this.awaited) this.awaited = Infinity;
    if (time < largestAt && this.awaited === Infinity) [this.awaited, this.awaitedError] = [largestAt, largest[0]];
  }

  private drop(proof: number): void {
    this.proof = proof;
    this.counters[proof === Proof.resent ? "duplicates" : "conflicts"] += this.waiting.length / this.width;
    if (this.waiting.length > this.width) this.waiting.adopt(new Float64Array(this.width));
    this.waiting.length = 0;
  }

  private passWaiting(): void {
    const rows = this.waiting.view();
    this.waiting.adopt(new Float64Array(0));
    for (let at = 0; at < rows.length; at += this.width) {
      this.remember(rows, at);
      this.receiver.pass(rows, at);
    }
  }

  private remember(rows: Float64Array, from: number): void {
    const time = rows[from + TIME];
    const stretch = this.rememberTime(time, firstError(rows, from, this.width));
    for (let axis = 0; axis < this.axes.length; axis++)
      this.stretches.addError(stretch, axis, rows[from + ERRORS + axis], time);
    this.stretches.joinIfFull(time);
  }

  /** It gives the stretch that is to take the sample's errors. */
  private rememberTime(time: number, error: number): number {
    const { recent, interval } = this;
    const step = recent.length > 0 ? time - recent.data[recent.at(recent.length - 1)] : Number.NaN;
    if (step >= 0) this.interval = Math.max(1e-3, interval / PACE_GAIN, Math.min(step, interval * PACE_GAIN));
    if (step === 0) this.sharedTimes++;
    this.accepted++;
    if (time > this.recentUntil) this.recentUntil = time;
    const at = recent.append();
    recent.data[at] = time;
    recent.data[at + 1] = error;
    if (recent.length >= REMEMBERED + FORGOTTEN_AT_ONCE) this.forgetOldest(time);
    return this.stretches.addTime(time, this.interval, this.gap);
  }

  private forgetOldest(time: number): void {
    this.recent.dropFront(FORGOTTEN_AT_ONCE);
    // One time far ahead would otherwise send every later sample through the search.
    if (time < this.recentUntil) this.recentUntil = maximum(this.recent.values().filter((_, i) => i % 2 === 0));
  }

  /** A resent sample of this time would be remembered. */
  private isRecent(time: number): boolean {
    return this.accepted === this.recent.length || time >= this.recent.data[this.recent.at(0)];
  }

  private isRemembered(time: number, error: number): boolean {
    const { recent } = this;
    for (let row = recent.length - 1; row >= 0; row--) {
      const at = recent.at(row);
      if (recent.data[at] === time && Object.is(recent.data[at + 1] + 0, error + 0)) return true;
    }
    return false;
  }
}
