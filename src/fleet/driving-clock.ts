import type { Reason } from "../estimators/reason.js";
import { TimeSource } from "../model/sample-batch.js";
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

export const CLOCK_FAULTS = { noTimes: NO_TIMES, unknownUnit: UNKNOWN_UNIT };

/** Turns a vehicle's sample times into driving time. Parking, and any jump of the clock, counts as one sample. */
export class DrivingClock {
  /** The driving time that the latest sample stands for, and whether it was measured. */
  seconds = NOMINAL_INTERVAL;
  timed = false;
  time = Number.NaN;
  private timedSeconds = 0;
  private timedSamples = 0;
  private untimedSamples = 0;
  private lastGap = Number.NaN;
  private guessedUnit = false;

  constructor(private readonly settings: Pick<ModelSettings, "rate" | "maxGap">) {}

  /** The mean interval between samples so far. */
  get interval(): number {
    return this.timedSeconds > 0 ? this.timedSeconds / this.timedSamples : NOMINAL_INTERVAL;
  }

  advance(time: number, source: number): void {
    const { rate, maxGap } = this.settings;
    const byRate = rate !== null && (source !== TimeSource.own || Number.isNaN(time));
    const gap = byRate ? 1 / rate : time - this.time;
    this.timed = byRate || (gap >= 0 && (gap <= maxGap || this.isOwnPace(gap)));
    if (this.timed) {
      this.timedSeconds += gap;
      this.timedSamples++;
    } else this.untimedSamples++;
    if (source === TimeSource.guessed && !byRate) this.guessedUnit = true;
    this.seconds = this.timed ? gap : this.interval;
    this.lastGap = gap;
    this.time = time;
  }

  /** Why periods in time cannot be trusted, if they cannot. */
  fault(): Reason | null {
    if (this.timedSeconds === 0) return this.untimedSamples > 2 ? NO_TIMES : null;
    // As no vehicle localizes at over 1,000 Hz, steps below 1 are seconds, unless they are so small as to be days.
    return this.guessedUnit && !(this.interval < 0.99 && this.interval > 9e-4) ? UNKNOWN_UNIT : null;
  }

  persist(archive: Archive): void {
    this.time = archive.number(this.time);
    this.timedSeconds = archive.number(this.timedSeconds);
    this.timedSamples = archive.number(this.timedSamples);
    this.untimedSamples = archive.number(this.untimedSamples);
    this.lastGap = archive.number(this.lastGap);
    this.guessedUnit = flag(archive, this.guessedUnit);
  }

  /** A source slower than `maxGap` is not always parked: its pace shows in its first two like gaps. */
  private isOwnPace(gap: number): boolean {
    return this.timedSamples > 0 ? gap <= 5 * this.interval : gap <= 2 * this.lastGap && this.lastGap <= 2 * gap;
  }
}
