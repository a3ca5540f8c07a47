import type { Reason } from "../estimators/reason.js";
import type { Run } from "../model/run.js";
import { TIME, TIME_SOURCE, TimeSource } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { NOMINAL_INTERVAL } from "../model/span.js";
import { type Archive, flag } from "../state/archive.js";

const NO_TIMES: Reason = {
  code: "no-times",
  message: "The samples have no usable times. Give the sample rate with --rate, or the periods in samples.",
};

const UNKNOWN_UNIT: Reason = {
  code: "time-unit-unknown",
  message: "The times are not epoch times, and their unit cannot be told. Name it with --time-unit (s, ms, us or ns).",
};

const unlikelySteps = (interval: number): Reason => ({
  code: UNKNOWN_UNIT.code,
  message: `As read, the samples are ${interval.toPrecision(3)} s apart, so their times are probably in another unit. Name it with --time-unit (s, ms, us or ns).`,
});

/** A number that only looks like an epoch time steps by more than the first figure, or by the second in an unlikely year. */
const [LONGEST_STEP, LONGEST_ODD_STEP] = [300, 2];
const LIKELY_TIMES = [2012, 2040].map((year) => Date.UTC(year) / 1000);
const SHORTEST_STEP = 2e-4;
/** Samples this many times further apart than those of driving are heartbeats, once there are a few in a row. */
const [HEARTBEAT_RATIO, FEWEST_HEARTBEATS] = [10, 3];
/** A quicker pace is the real one once it has held for so many seconds and samples. */
const [QUICK_SECONDS, QUICK_SAMPLES] = [5, 50];

export const CLOCK_FAULTS = { noTimes: NO_TIMES, unknownUnit: UNKNOWN_UNIT };

/** Turns a vehicle's sample times into driving time. Parking, and any jump of the clock, counts as one sample. */
export class DrivingClock {
  /** The mean interval between samples so far. */
  interval = NOMINAL_INTERVAL;
  time = Number.NaN;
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
  private isCoarse = false;

  constructor(private readonly settings: Pick<ModelSettings, "rate" | "maxGap">) {}

  /**
   * Times a run, and ends it once `seconds` have been driven. It says whether the pace before the run has turned out
   * to be that of a parked vehicle's heartbeats.
   */
  advance(run: Run, seconds: number): boolean {
    for (let sample = 0, left = seconds; sample < run.length; sample++) {
      const wasParked = this.step(run, sample);
      left -= run.seconds[sample];
      // A sample that may show a quicker pace must begin a run.
      if (wasParked || left <= 0 || this.quickSamples >= QUICK_SAMPLES - 1) run.length = sample + 1;
      if (wasParked) return true;
    }
    return false;
  }

  private step(run: Run, sample: number): boolean {
    const { rate, maxGap } = this.settings;
    const time = run.rows[run.at(sample) + TIME];
    const source = run.rows[run.at(sample) + TIME_SOURCE];
    const step = time - this.time;
    const isOwn = source === TimeSource.own || source === TimeSource.epoch;
    if (this.repeats >= 3) this.isCoarse = true;
    const byRate = rate !== null && (!isOwn || this.isCoarse || Number.isNaN(time));
    const gap = byRate ? 1 / rate : step;
    const wasParked = !byRate && isOwn && this.followPace(gap);
    // A stamp to the minute stands for all the samples that share it.
    const isTick = gap <= this.repeats + 1 && gap <= 61;
    const isDriving =
      gap >= 0 && this.slowSamples < FEWEST_HEARTBEATS && (gap <= maxGap || isTick || this.isOwnPace(gap));
    const timed = byRate || isDriving;
    if (timed) {
      this.timedSeconds += gap;
      this.timedSamples++;
      this.measureInterval();
    } else this.untimedSamples++;
    this.source = byRate ? TimeSource.record : this.source === TimeSource.guessed ? this.source : source;
    run.timed[sample] = Number(timed);
    run.seconds[sample] = timed ? gap : this.interval;
    this.repeats = step === 0 ? this.repeats + 1 : 0;
    this.lastGap = gap;
    this.time = time;
    return wasParked;
  }

  /** Why periods in time cannot be trusted, if they cannot. */
  fault(): Reason | null {
    if (this.timedSeconds === 0) return this.untimedSamples > 2 ? NO_TIMES : null;
    const { interval, source, time } = this;
    // As no vehicle localizes at over 1,000 Hz, steps below 1 are seconds, unless they are so small as to be days.
    if (source === TimeSource.guessed) return interval < 0.99 && interval > 9e-4 ? null : UNKNOWN_UNIT;
    const longest = time > LIKELY_TIMES[0] && time < LIKELY_TIMES[1] ? LONGEST_STEP : LONGEST_ODD_STEP;
    const isUnlikely =
      (source === TimeSource.epoch && interval > longest) || (source !== TimeSource.record && interval < SHORTEST_STEP);
    return isUnlikely ? unlikelySteps(interval) : null;
  }

  persist(archive: Archive): void {
    this.time = archive.number(this.time);
    this.timedSeconds = archive.number(this.timedSeconds);
    this.timedSamples = archive.number(this.timedSamples);
    this.measureInterval();
    this.untimedSamples = archive.number(this.untimedSamples);
    this.lastGap = archive.number(this.lastGap);
    this.source = archive.number(this.source);
    // Format 1 stored only whether the unit was a guess.
    if (archive.version === 1) {
      this.source *= TimeSource.guessed;
      return;
    }
    this.repeats = archive.number(this.repeats);
    this.slowSamples = archive.number(this.slowSamples);
    this.quickSamples = archive.number(this.quickSamples);
    this.quickSeconds = archive.number(this.quickSeconds);
    this.isCoarse = flag(archive, this.isCoarse);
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
    return true;
  }

  /** A source slower than `maxGap` is not always parked: its pace shows in its first two like gaps. */
  private isOwnPace(gap: number): boolean {
    return this.timedSamples > 0 ? gap <= 5 * this.interval : gap <= 2 * this.lastGap && this.lastGap <= 2 * gap;
  }
}
