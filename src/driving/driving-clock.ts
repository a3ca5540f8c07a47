import type { Reason } from "../estimators/reason.js";
import { FEWEST_HEARTBEATS, Mark, QUICK_SAMPLES, QUICK_SECONDS, type Run } from "../model/run.js";
import { isOwnTime, TimeSource } from "../model/sample.js";
import type { ModelSettings } from "../model/settings.js";
import { NOMINAL_INTERVAL, YEAR_2000 } from "../model/span.js";
import { CoveredTime } from "../ordering/covered-time.js";
import { JUMP_SECONDS } from "../ordering/sequencer.js";
import { type Archive, flag } from "../state/archive.js";

const NO_TIMES: Reason = {
  code: "no-times",
  message: "The samples have no usable times. Give the sample rate with --rate, or the periods in samples.",
};

const UNKNOWN_UNIT: Reason = {
  code: "time-unit-unknown",
  message: "The times are not epoch times, and their unit cannot be told. Name it with --time-unit (s, ms, us or ns).",
};

const [TOO_FAR_APART, TOO_CLOSE] = ["too far apart for a vehicle's", "under 0.2 ms apart"].map((steps) => ({
  code: UNKNOWN_UNIT.code,
  message: `As read, the samples are ${steps}, so their times are probably in another unit. Name it with --time-unit (s, ms, us or ns).`,
}));

/** A number that only looks like an epoch time steps by more than the first figure, or by the second in an unlikely year. */
const [LONGEST_STEP, LONGEST_ODD_STEP] = [300, 2];
const LIKELY_TIMES = [2012, 2040].map((year) => Date.UTC(year) / 1000);
const SHORTEST_STEP = 2e-4;
/** Samples this many times further apart than those of driving are heartbeats, once there are a few in a row. */
const HEARTBEAT_RATIO = 10;
/** A step is a hole once it is so many usual ones, and so many seconds: no excursion fits in less. */
const HOLE_STEPS = 3.5;
const SHORTEST_HOLE = 0.25;
/** Stamps that are usually closer than the first figure may be those of a batch's arrival, of which one comes each second. */
const BATCHED_STEP = 0.005;
const BATCH_SECONDS = 1.2;
/** The usual step follows the median of the steps, by this factor a sample. */
const STEP_GAIN = 1.1;
const MOST_DISORDER = 3;
const MOST_SPANS = 128;
/** No parking or backlog is this long, so such a step is the clock's own. */
const CLOCK_ERROR_SECONDS = 5 * 365 * 86_400;
/** After this much driving with nothing newer, it was the clock that went back. */
const LONGEST_BACKFILL = 86_400;

export const CLOCK_FAULTS = { noTimes: NO_TIMES, unknownUnit: UNKNOWN_UNIT };

/** Turns a vehicle's stamps into driving time: the time that they cover, once. The sample after a gap stands for one usual step. */
export class DrivingClock {
  /** The mean interval between samples so far. */
  interval = NOMINAL_INTERVAL;
  time = Number.NaN;
  /** Why periods in time cannot be trusted, if they cannot. */
  fault: Reason | null = null;
  /** The gap that the latest sample has opened, which its own step is no part of. */
  gapStart = 0;
  gapSeconds = 0;
  /** The label of the earlier gap in which that one, and the sample, lie. */
  filledLabel = 0;
  /** Between stamps that differ, or NaN. */
  private usualStep = Number.NaN;
  private timedSeconds = 0;
  private timedSamples = 0;
  private untimedSamples = 0;
  private lastGap = Number.NaN;
  private source: number = TimeSource.own;
  /** Samples in a row: with one stamp, far slower than the usual pace, and far quicker. */
  private repeats = 0;
  private slowSamples = 0;
  private quickSamples = 0;
  private quickSeconds = 0;
  /** Many samples have shared a stamp. */
  isCoarse = false;
  readonly covered = new CoveredTime(MOST_SPANS);
  /** Samples with one stamp share its step: what each takes, and what is left. */
  private shareSeconds = 0;
  private pendingSeconds = 0;
  /** It rises with each misplaced sample, and falls slowly with the others. */
  private disorder = 0;
  /** The latest time of any driving, and the older driving that has come since. */
  private newest = -Infinity;
  private backfilledSeconds = 0;

  constructor(private readonly settings: Pick<ModelSettings, "rate" | "maxGap">) {}

  /** The stamps so far were those of another recording. */
  restart(): void {
    this.covered.clear();
  }

  get hasPace(): boolean {
    return !Number.isNaN(this.usualStep);
  }

  /** An invalid sample may have no time, one that has stuck, or one of another clock, and then says nothing of this one. */
  canPlace(time: number, source: number): boolean {
    if (Number.isNaN(time) || Math.abs(time - this.time) > CLOCK_ERROR_SECONDS) return false;
    if (time === this.time && this.repeats >= 2 && !this.isCoarse && source !== TimeSource.record) return false;
    return source !== TimeSource.record || this.source === TimeSource.record || Number.isNaN(this.time);
  }

  /** Such a sample counts as one of the usual. */
  pass(run: Run, sample: number): void {
    run.seconds[sample] = this.interval;
    run.marks[sample] = this.isBackfilled(run.samples.time[sample]) ? Mark.backfilled : 0;
    this.gapSeconds = this.filledLabel = 0;
  }

  private isBackfilled(time: number): boolean {
    return time < this.newest - JUMP_SECONDS && time >= YEAR_2000 && this.newest - time < CLOCK_ERROR_SECONDS;
  }

  /**
   * Does what `step` would for the valid samples from `from` on that simply follow at the usual pace, as nearly all
   * do, and gives where they end.
   */
  stepSteadily(run: Run, from: number): number {
    const { time: times, timeSource, errors, length } = run.samples;
    const { source, settings } = this;
    const unsettled = this.repeats + this.slowSamples + this.quickSamples + this.disorder + this.backfilledSeconds;
    const isOwn = isOwnTime(source) && !this.isCoarse;
    if (!(isOwn && unsettled === 0 && this.pendingSeconds === 0 && this.timedSeconds > 0)) return from;
    if (this.fault !== null || this.time !== this.newest || !this.covered.isFreeAfter(this.time, Number.MAX_VALUE))
      return from;
    let { time, timedSeconds, timedSamples, lastGap, usualStep } = this;
    // Within these the mean interval stays far from any that is a fault.
    const [shortest, longest] = [Math.max(5 * SHORTEST_STEP, this.interval / 2), Math.min(1.5, settings.maxGap)];
    if (!(this.interval < longest && this.interval > 2 * SHORTEST_STEP)) return from;
    const slowest = Math.min(longest, 2 * this.interval);
    let to = from;
    for (; to < length && timeSource[to] === source && !Number.isNaN(errors.horizontal[to]); to++) {
      const step = times[to] - time;
      if (!(step >= shortest && step <= slowest && step <= HOLE_STEPS * usualStep)) break;
      usualStep = followed(usualStep, step);
      run.seconds[to] = lastGap = step;
      run.marks[to] = Mark.timed;
      time = times[to];
      timedSeconds += step;
      timedSamples++;
    }
    if (to === from) return from;
    this.filledLabel = 0;
    this.covered.extendTo(time);
    this.time = this.newest = time;
    this.timedSeconds = timedSeconds;
    this.timedSamples = timedSamples;
    this.lastGap = lastGap;
    this.usualStep = usualStep;
    this.measureInterval();
    return to;
  }

  /** Fills in a sample's seconds and marks. */
  step(run: Run, sample: number): void {
    const { rate } = this.settings;
    const time = run.samples.time[sample];
    const source = run.samples.timeSource[sample];
    const step = time - this.time;
    const isOwn = isOwnTime(source);
    if (this.repeats >= 3) this.isCoarse = true;
    const byRate = rate !== null && (!isOwn || this.isCoarse || Number.isNaN(time));
    const wereHeartbeats = this.slowSamples;
    const isNext = !byRate && this.covered.isFreeAfter(this.time, time);
    // Among samples that are out of order, the steps say nothing of the pace.
    const isOrderly = isNext && this.disorder < MOST_DISORDER;
    const wasParked = isOrderly && isOwn && this.followPace(step);
    if (!isOrderly) this.slowSamples = 0;
    this.gapSeconds = 0;
    this.filledLabel = byRate ? 0 : this.covered.labelAt(time);
    const seconds = byRate
      ? this.timeByRate(step, rate)
      : isNext
        ? this.timeNext(time, step, source)
        : this.timeElsewhere(time, step);
    const isTimed = !Number.isNaN(seconds);
    if (!isTimed) this.untimedSamples++;
    else {
      this.timedSeconds += seconds;
      this.timedSamples++;
      this.measureInterval();
    }
    run.seconds[sample] = isTimed ? this.shareOf(seconds, step, byRate) : this.interval;
    let marks: number = isTimed ? Mark.timed : 0;
    if (this.followsGap(step, seconds, wereHeartbeats)) marks |= Mark.afterGap;
    if (!isNext && seconds === 0 && source !== TimeSource.record && !(step >= 0 && step < 2.5 * this.interval))
      marks |= Mark.misplaced;
    this.disorder = Math.min(
      4 * MOST_DISORDER,
      Math.max(0, this.disorder + (marks & Mark.misplaced || step < 0 ? 1 : -0.1)),
    );
    if (this.followNewest(time, this.gapSeconds > 0 && Math.abs(step) > this.reach ? Number.NaN : seconds))
      marks |= Mark.backfilled;
    if (this.slowSamples >= FEWEST_HEARTBEATS)
      marks |= this.slowSamples === FEWEST_HEARTBEATS ? Mark.firstHeartbeat : Mark.heartbeat;
    run.marks[sample] = wasParked ? marks | Mark.newPace : marks;
    if (byRate) this.source = TimeSource.record;
    else if (this.source !== TimeSource.guessed && source < TimeSource.afterDamage) this.source = source;
    this.repeats = step === 0 ? this.repeats + 1 : 0;
    this.lastGap = step;
    this.time = time;
    this.fault = this.faultNow();
  }

  private timeByRate(step: number, rate: number): number {
    if (step > this.reach && !this.isTick(step)) this.openGap(this.time, step - (this.repeats + 1) / rate);
    return 1 / rate;
  }

  /** The seconds that a stamp adds by following the last, or NaN if that is not measured. */
  private timeNext(time: number, step: number, source: number): number {
    const isHeartbeat = this.slowSamples >= FEWEST_HEARTBEATS;
    const isStep = !isHeartbeat && this.isStep(step, source);
    const { usualStep } = this;
    if (step > 0 && (isStep || (this.slowSamples === 0 && step <= this.reach)) && this.disorder < MOST_DISORDER)
      this.usualStep = followed(usualStep, step);
    if (isStep) {
      this.covered.extendTo(time);
      return step;
    }
    this.covered.skipTo(time);
    const own = Math.min(step, usualStep);
    this.openGap(this.time, step - (own || 0));
    return own;
  }

  /** The same for any other stamp. */
  private timeElsewhere(time: number, step: number): number {
    if (Number.isNaN(time)) return time;
    const added = this.covered.add(time, this.longestStep, this.usualStep || 0);
    // A stray stamp has counted for the step that it left out.
    if (added !== null)
      return Math.abs(step) > JUMP_SECONDS && added > this.usualStep && added < 2.5 * this.usualStep
        ? this.usualStep
        : added;
    const [start, end] = this.covered.gap;
    if (end === time || start === time) this.openGap(start, end - start - (this.usualStep || 0));
    return this.usualStep;
  }

  private openGap(start: number, seconds: number): void {
    this.gapStart = start;
    this.gapSeconds = seconds < CLOCK_ERROR_SECONDS ? Math.max(0, seconds) : 0;
  }

  /** Whether the time since the last stamp is all the sample's own. A record's timestamp says only when it was sent. */
  private isStep(step: number, source: number): boolean {
    const { usualStep, lastGap } = this;
    if (step <= this.longestStep) return true;
    if (source === TimeSource.record || Number.isNaN(usualStep))
      if (step <= this.settings.maxGap || this.isTick(step)) return true;
    // A source slower than `maxGap` is not always parked: its pace shows in its first two like steps.
    return Number.isNaN(usualStep) && step <= 2 * lastGap && lastGap <= 2 * step;
  }

  /** Among samples that are out of order, a hole is one that has yet to be filled. */
  private get longestStep(): number {
    if (this.disorder >= MOST_DISORDER) return this.reach;
    const shortest = this.usualStep < BATCHED_STEP ? BATCH_SECONDS : SHORTEST_HOLE;
    return Math.max(Math.min(shortest, this.settings.maxGap), HOLE_STEPS * this.usualStep || 0);
  }

  /** Spreads a stamp's seconds over as many samples as had the last stamp, so that an invalid one costs its part. */
  private shareOf(seconds: number, step: number, byRate: boolean): number {
    if (byRate || !this.isCoarse) return seconds;
    const left = step === 0 ? 0 : this.pendingSeconds;
    if (step !== 0) {
      this.shareSeconds = seconds / (this.repeats + 1);
      this.pendingSeconds = seconds;
    }
    const own = Math.min(this.shareSeconds, this.pendingSeconds);
    this.pendingSeconds -= own;
    return own + left;
  }

  private get reach(): number {
    return Math.max(this.settings.maxGap, 5 * this.interval);
  }

  /** A stamp to the minute stands for all the samples that share it. */
  private isTick(step: number): boolean {
    return step >= 0 && step <= this.repeats + 1 && step <= 61;
  }

  /** A jump back to free time may be the clock's alone, with the errors going on as they were. */
  private followsGap(step: number, seconds: number, wereHeartbeats: number): boolean {
    if (wereHeartbeats > 0) return wereHeartbeats >= FEWEST_HEARTBEATS && this.slowSamples === 0;
    if (!(Math.abs(step) > this.reach) || this.isTick(step) || this.timedSeconds === 0) return false;
    return step < 0 ? seconds === 0 || this.time < YEAR_2000 : step < CLOCK_ERROR_SECONDS;
  }

  /** Says whether a sample is back-filled. A lone stamp may be a stray, and does not move the newest time. */
  private followNewest(time: number, seconds: number): boolean {
    if (this.isBackfilled(time)) {
      this.backfilledSeconds += seconds || 0;
      if (this.backfilledSeconds < LONGEST_BACKFILL) return true;
    } else if (Number.isNaN(seconds) || (time < this.newest && time >= this.newest - JUMP_SECONDS)) return false;
    if (!Number.isNaN(time)) this.newest = time;
    this.backfilledSeconds = 0;
    return false;
  }

  persist(archive: Archive): void {
    // biome-ignore format: a list
    for (const key of ["time", "timedSeconds", "timedSamples", "untimedSamples", "lastGap", "source", "repeats", "slowSamples", "quickSamples", "quickSeconds", "pendingSeconds", "disorder", "newest", "backfilledSeconds", "usualStep", "shareSeconds"] as const)
      this[key] = archive.number(this[key]);
    this.isCoarse = flag(archive, this.isCoarse);
    this.covered.persist(archive);
    this.resume();
  }

  /** Works out what follows from the stored fields. */
  resume(): void {
    this.measureInterval();
    this.fault = this.faultNow();
  }

  private faultNow(): Reason | null {
    if (this.timedSeconds === 0) return this.untimedSamples > 2 ? NO_TIMES : null;
    const { interval, source, time } = this;
    // As no vehicle localizes at over 1,000 Hz, steps below 1 are seconds, unless they are so small as to be days.
    if (source === TimeSource.guessed) return interval < 0.99 && interval > 9e-4 ? null : UNKNOWN_UNIT;
    const longest = time > LIKELY_TIMES[0] && time < LIKELY_TIMES[1] ? LONGEST_STEP : LONGEST_ODD_STEP;
    if (source === TimeSource.epoch && interval > longest) return TOO_FAR_APART;
    return source !== TimeSource.record && interval < SHORTEST_STEP ? TOO_CLOSE : null;
  }

  private measureInterval(): void {
    this.interval = this.timedSeconds > 0 ? this.timedSeconds / this.timedSamples : NOMINAL_INTERVAL;
  }

  /** Counts runs of gaps far from the usual, and starts afresh if a much quicker pace has set in. */
  private followPace(gap: number): boolean {
    const { interval } = this;
    const isKnown = this.timedSeconds > 0;
    this.slowSamples = isKnown && gap > HEARTBEAT_RATIO * interval ? this.slowSamples + 1 : 0;
    // The run itself draws the mean down, so it is measured against the mean before it.
    const before =
      this.quickSamples === 0
        ? interval
        : (this.timedSeconds - this.quickSeconds) / (this.timedSamples - this.quickSamples);
    if (!(isKnown && gap > 0 && HEARTBEAT_RATIO * gap < before)) {
      this.quickSamples = this.quickSeconds = 0;
      return false;
    }
    this.quickSeconds += gap;
    if (++this.quickSamples < QUICK_SAMPLES || this.quickSeconds < QUICK_SECONDS) return false;
    [this.timedSeconds, this.timedSamples] = [this.quickSeconds, this.quickSamples];
    this.quickSamples = this.quickSeconds = 0;
    this.measureInterval();
    this.usualStep = this.interval;
    return true;
  }
}

const followed = (usual: number, step: number): number =>
  Number.isNaN(usual) ? step : Math.max(usual / STEP_GAIN, Math.min(step, usual * STEP_GAIN));
