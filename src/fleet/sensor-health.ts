import type { Reason } from "../estimators/reason.js";
import type { WindowSnapshot } from "../model/refit.js";
import type { Run } from "../model/run.js";
import type { Axis } from "../model/sample-batch.js";
import { AXES } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import type { Archive } from "../state/archive.js";

/** The share of invalid samples is also followed over about this many, so that a good past cannot hide it. */
const RECENT_SAMPLES = 600;
/** Longer than any filter holds a value. */
const STUCK_SECONDS = 120;
const STUCK_SAMPLES = 100;
/** A window with more than this share invalid, or stuck, says too little of the driving. */
const MOST_MISSING = 0.3;

const invalid = (code: string, share: string): Reason => ({
  code,
  message: `${share} samples have no valid value, and those may be just the ones with large errors. Find out why they are missing.`,
});
const [MOSTLY_INVALID, OFTEN_INVALID] = [
  invalid("mostly-invalid", "Most"),
  invalid("often-invalid", "Over 30% of the"),
];

export const SENSOR_FAULTS = [MOSTLY_INVALID.code, OFTEN_INVALID.code, "stuck"];

/** Follows how long one axis has had the same value. */
class Repeats {
  last = Number.NaN;
  count = 0;
  seconds = 0;
  /** The samples of earlier stuck spells, and how many samples have come since the last ended. */
  private stuckSamples = 0;
  private since = 0;

  /** `zeroIsOrdinary` where only one side of a signed error is watched. */
  constructor(private readonly zeroIsOrdinary: boolean) {}

  private get isStuck(): boolean {
    return this.count >= STUCK_SAMPLES && this.seconds >= STUCK_SECONDS && !(this.zeroIsOrdinary && this.last === 0);
  }

  addRun(run: Run, axis: number): void {
    for (let i = 0; i < run.length; i++) this.add(run.rows[run.at(i) + axis], run.seconds[i]);
  }

  private add(error: number, seconds: number): void {
    this.since++;
    if (error === this.last) {
      this.count++;
      this.seconds += seconds;
      return;
    }
    if (this.isStuck) {
      // Spells that lie far apart do not add up.
      this.stuckSamples = this.count + Math.max(0, this.stuckSamples - MOST_MISSING * (this.since - this.count));
      this.since = 0;
    }
    this.count = this.seconds = 0;
    this.last = error;
  }

  fault(axis: Axis, samples: number): Reason | null {
    const errors = axis === "horizontal" ? "errors" : `${axis} errors`;
    const wasStuck = Math.min(this.stuckSamples, samples - this.since) > MOST_MISSING * samples;
    if (!(this.isStuck || wasStuck)) return null;
    const seen = this.isStuck
      ? `The last ${this.count + 1} ${errors} were all exactly ${this.last} m`
      : `For much of the window the ${errors} did not move`;
    return { code: "stuck", message: `${seen}, so the sensor or its reference looks stuck.` };
  }

  persist(archive: Archive): void {
    this.last = archive.number(this.last);
    this.count = archive.number(this.count);
    this.seconds = archive.number(this.seconds);
    if (archive.version === 1) return;
    this.stuckSamples = archive.number(this.stuckSamples);
    this.since = archive.number(this.since);
  }
}

/** Notices a vehicle whose reports say too little: often invalid, or always the same on some axis. */
export class SensorHealth {
  private invalidShare = 0;
  private readonly repeats: Repeats[];

  constructor({ errorSign, offsetSign }: ModelSettings) {
    this.repeats = [errorSign, offsetSign, offsetSign].map(
      (sign) => new Repeats(sign === "positive" || sign === "negative"),
    );
  }

  addInvalid(): void {
    this.invalidShare += (1 - this.invalidShare) / RECENT_SAMPLES;
  }

  add(run: Run): void {
    // Left to fade for ever, the share would become a subnormal number, which is very slow.
    for (let i = 0; i < run.length && this.invalidShare > 0; i++)
      this.invalidShare = this.invalidShare < 1e-6 ? 0 : this.invalidShare * (1 - 1 / RECENT_SAMPLES);
    for (let axis = 0; axis < AXES.length; axis++)
      if (!Number.isNaN(run.rows[run.from + axis])) this.repeats[axis].addRun(run, axis);
  }

  /** The horizontal error is made of the other two, so it is no sounder than they are. */
  faults({ summary, exposure }: WindowSnapshot, axis: Axis): Reason[] {
    const share = exposure.skipped / (exposure.skipped + summary.samples);
    const missing =
      this.invalidShare > 0.5 || share > 0.5 ? [MOSTLY_INVALID] : share > MOST_MISSING ? [OFTEN_INVALID] : [];
    const stuck = AXES.flatMap((each, i) =>
      axis === each || axis === "horizontal" ? (this.repeats[i].fault(each, summary.samples) ?? []) : [],
    );
    return [...missing, ...stuck.slice(0, 1)];
  }

  persist(archive: Archive): void {
    this.invalidShare = archive.number(this.invalidShare);
    for (const repeats of archive.version === 1 ? this.repeats.slice(0, 1) : this.repeats) repeats.persist(archive);
  }
}
