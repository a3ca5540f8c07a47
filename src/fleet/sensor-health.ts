import type { Reason } from "../estimators/reason.js";
import type { WindowSnapshot } from "../model/refit.js";
import type { Archive } from "../state/archive.js";

/** The share of invalid samples is also followed over about this many, so that a good past cannot hide it. */
const RECENT_SAMPLES = 600;
/** Longer than any filter holds a value. */
const STUCK_SECONDS = 120;
const STUCK_SAMPLES = 100;

const MOSTLY_INVALID: Reason = {
  code: "mostly-invalid",
  message:
    "Most samples have no valid value, and those may be just the ones with large errors. Find out why they are missing.",
};

/** Notices a vehicle whose reports say nothing: mostly invalid, or always the same. */
export class SensorHealth {
  private invalidShare = 0;
  private lastError = Number.NaN;
  private repeats = 0;
  private repeatedSeconds = 0;

  /** `zeroIsOrdinary` where only one side of a signed error is watched. */
  constructor(private readonly zeroIsOrdinary: boolean) {}

  addInvalid(): void {
    this.invalidShare += (1 - this.invalidShare) / RECENT_SAMPLES;
  }

  add(error: number, seconds: number): void {
    // Left to fade for ever, the share would become a subnormal number, which is very slow.
    this.invalidShare = this.invalidShare < 1e-6 ? 0 : this.invalidShare * (1 - 1 / RECENT_SAMPLES);
    const repeated = error === this.lastError;
    this.repeats = repeated ? this.repeats + 1 : 0;
    this.repeatedSeconds = repeated ? this.repeatedSeconds + seconds : 0;
    this.lastError = error;
  }

  faults({ summary, exposure }: WindowSnapshot): Reason[] {
    const faults = this.invalidShare > 0.5 || exposure.skipped > summary.samples ? [MOSTLY_INVALID] : [];
    if (
      this.repeats < STUCK_SAMPLES ||
      this.repeatedSeconds < STUCK_SECONDS ||
      (this.zeroIsOrdinary && this.lastError === 0)
    )
      return faults;
    const message = `The last ${this.repeats + 1} errors were all exactly ${this.lastError} m, so the sensor or its reference looks stuck.`;
    return [...faults, { code: "stuck", message }];
  }

  persist(archive: Archive): void {
    this.invalidShare = archive.number(this.invalidShare);
    this.lastError = archive.number(this.lastError);
    this.repeats = archive.number(this.repeats);
    this.repeatedSeconds = archive.number(this.repeatedSeconds);
  }
}

export const SENSOR_FAULTS = [MOSTLY_INVALID.code, "stuck"];
