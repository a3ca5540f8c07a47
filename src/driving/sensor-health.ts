import type { Reason } from "../estimators/reason.js";
import type { WindowSnapshot } from "../model/refit.js";
import { Mark, type Run } from "../model/run.js";
import type { Axis } from "../model/sample-batch.js";
import { AXES } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { type Archive, flag } from "../state/archive.js";
import { FrozenValues } from "./frozen-values.js";

/** The share of invalid samples is also followed over about this many, so that a good past cannot hide it. */
const RECENT_SAMPLES = 600;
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

/** With more than this share of its samples out of place, and that many, a window's excursions cannot be told apart. */
const [MOST_MISPLACED, FEWEST_MISPLACED] = [0.05, 50];
const DISORDERED: Reason = {
  code: "out-of-order",
  message:
    "Too many samples came too late to be put in order, so its excursions cannot be told apart. " +
    "Send each vehicle's samples in order, or give the recording to analyze, which sorts it.",
};

export const SENSOR_FAULTS = [MOSTLY_INVALID.code, OFTEN_INVALID.code, DISORDERED.code, "stuck"];

/** What the latest of some samples say of their sensor. */
class Condition {
  invalidShare = 0;
  /** By axis, once the axis has been reported. */
  private readonly frozen: (FrozenValues | undefined)[] = [];

  constructor(private readonly settings: ModelSettings) {}

  of(axis: number): FrozenValues {
    const sign = axis === 0 ? this.settings.errorSign : this.settings.offsetSign;
    this.frozen[axis] ??= new FrozenValues(sign === "positive" || sign === "negative");
    return this.frozen[axis];
  }

  stuck(axis: number): string | null {
    const { fault, samples } = this.frozen[axis] ?? {};
    return fault ? `The last ${samples} ${errorsOn(axis)} ${fault}` : null;
  }

  persist(archive: Archive): void {
    this.invalidShare = archive.number(this.invalidShare);
    for (const axis of AXES.keys()) if (flag(archive, axis in this.frozen)) this.of(axis).persist(archive);
  }
}

const errorsOn = (axis: number): string => (axis === 0 ? "errors" : `${AXES[axis]} errors`);

/**
 * Notices a vehicle whose reports say too little: often invalid, frozen, or out of order. Back-filled samples are
 * followed apart, so that a good past cannot clear a sensor that is dead now.
 */
export class SensorHealth {
  private readonly current: Condition;
  private backfilled: Condition | null = null;
  private isBackfilling = false;
  /** By axis: the samples of earlier stuck spells, and how many samples have come since the last ended. */
  private readonly stuckSamples = AXES.map(() => 0);
  private readonly since = AXES.map(() => 0);

  constructor(private readonly settings: ModelSettings) {
    this.current = new Condition(settings);
  }

  addInvalid(isBackfilled: boolean): void {
    const condition = this.conditionFor(isBackfilled);
    condition.invalidShare += (1 - condition.invalidShare) / RECENT_SAMPLES;
  }

  /** Marks the run's frozen samples as idle. The horizontal error is made of the other two, and is no sounder. */
  add(run: Run): void {
    const { rows, idle } = run;
    for (let i = 0; i < run.length; i++) {
      const condition = this.conditionFor((run.marks[i] & Mark.backfilled) > 0);
      // Left to fade for ever, the share would become a subnormal number, which is very slow.
      condition.invalidShare = condition.invalidShare < 1e-6 ? 0 : condition.invalidShare * (1 - 1 / RECENT_SAMPLES);
      for (let axis = 0; axis < AXES.length; axis++) {
        const value = rows[run.at(i) + axis];
        if (Number.isNaN(value)) continue;
        const frozen = condition.of(axis);
        const count = frozen.add(value, run.seconds[i]);
        if (count > idle[axis][i]) idle[axis][i] = count;
        if (count > idle[0][i]) idle[0][i] = count;
        this.since[axis]++;
        if (frozen.ended > 0) this.endSpell(axis, frozen);
      }
    }
  }

  faults({ summary: { samples }, exposure }: WindowSnapshot, axis: Axis): Reason[] {
    const conditions = this.isBackfilling && this.backfilled ? [this.current, this.backfilled] : [this.current];
    const share = exposure.skipped / (exposure.skipped + samples);
    const isMostly = share > 0.5 || conditions.some(({ invalidShare }) => invalidShare > 0.5);
    const [stuck] = AXES.flatMap((each, i) => {
      if (axis !== each && axis !== "horizontal") return [];
      const wasStuck = Math.min(this.stuckSamples[i], samples - this.since[i]) > MOST_MISSING * samples;
      const seen = conditions.flatMap((condition) => condition.stuck(i) ?? []);
      return wasStuck ? [...seen, `For much of the window the ${errorsOn(i)} said nothing new`] : seen;
    });
    return [
      ...(isMostly ? [MOSTLY_INVALID] : share > MOST_MISSING ? [OFTEN_INVALID] : []),
      ...(stuck ? [{ code: "stuck", message: `${stuck}, so the sensor or its reference looks stuck.` }] : []),
      ...(exposure.misplaced > Math.max(FEWEST_MISPLACED, MOST_MISPLACED * samples) ? [DISORDERED] : []),
    ];
  }

  persist(archive: Archive): void {
    if (archive.version < 3) this.current.invalidShare = archive.number(0);
    else {
      this.current.persist(archive);
      if (flag(archive, this.backfilled !== null)) {
        this.backfilled ??= new Condition(this.settings);
        this.backfilled.persist(archive);
      }
      this.isBackfilling = flag(archive, this.isBackfilling);
    }
    for (const axis of archive.version === 1 ? [0] : AXES.keys()) {
      if (archive.version < 3) this.current.of(axis).persist(archive);
      if (archive.version === 1) return;
      this.stuckSamples[axis] = archive.number(this.stuckSamples[axis]);
      this.since[axis] = archive.number(this.since[axis]);
    }
  }

  private conditionFor(isBackfilled: boolean): Condition {
    this.isBackfilling = isBackfilled;
    if (!isBackfilled) return this.current;
    this.backfilled ??= new Condition(this.settings);
    return this.backfilled;
  }

  /** Spells that lie far apart do not add up. */
  private endSpell(axis: number, frozen: FrozenValues): void {
    const between = Math.max(0, this.since[axis] - frozen.ended);
    this.stuckSamples[axis] = frozen.ended + Math.max(0, this.stuckSamples[axis] - MOST_MISSING * between);
    this.since[axis] = frozen.ended = 0;
  }
}
