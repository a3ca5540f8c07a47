import type { Reason } from "../estimators/reason.js";
import type { Transfer } from "./account.js";
import type { Axis } from "./axes.js";
import { Frame, OrderedSamples, type Position } from "./sample-batch.js";
import type { Exclusion } from "./settings.js";
import { sourceOf } from "./source.js";
import { type Excursion, excursionAt } from "./stream.js";

/** What the clock makes of a sample, as bits. */
export const Mark = {
  /** The driving that it stands for was measured, and not assumed. */
  timed: 1,
  /** It follows a gap, which no excursion spans. */
  afterGap: 2,
  /** It came too late to be put in its place. */
  misplaced: 4,
  /** The vehicle has already reported later driving. */
  backfilled: 8,
  /** It is a parked vehicle's heartbeat. The first that is known for one shows that the last few were too. */
  heartbeat: 16,
  firstHeartbeat: 32,
  /** It shows that the samples before this pace set in were heartbeats. */
  newPace: 64,
  /** The vehicle is not moving, so time with no live value is standing and not unmeasured. */
  still: 128,
  /** It has been still for so long that a live value earns no driving either. */
  standing: 256,
  /** It shows that the vehicle moved while it seemed to be still. */
  jumped: 512,
} as const;

/** A quicker pace is the real one once it has held for so many seconds and samples. */
export const QUICK_SECONDS = 5;
export const QUICK_SAMPLES = 50;

/** So many long steps in a row are heartbeats. */
export const FEWEST_HEARTBEATS = 3;

/** What is wrong with a vehicle's reports at one moment. It is plain data, and is replaced when it changes. */
export interface Condition {
  /** For each axis that is stuck, what its errors do. */
  stuck: Partial<Record<Axis, string>>;

  /** Why periods in time cannot be trusted. */
  clockFault: Reason | null;
  /** What was done about sources of distance that disagree. */
  distanceNote?: Reason | null;
}

export const SOUND: Condition = Object.freeze({ stuck: {}, clockFault: null });

/**
 * Ordered samples from `from` to before `to`, and what each counts for. They are alike in validity, context, axes and
 * condition, so a window takes them in one short loop, which is several times quicker than a call a sample.
 */
export class Run {
  samples = new OrderedSamples();
  from = 0;
  to = 0;
  readonly kind = "run";
  validity: "valid" | "invalid" | Exclusion = "valid";
  condition = SOUND;
  /** What its first sample shows of the time before it, and what time its samples take from a gap that they fill. */
  transfers: Transfer[] = [];
  /** Where the vehicle was last seen before it. */
  lastSeen: Position | null = null;
  /** The latest stamp as of its first sample. */
  stamp = Number.NaN;
  /** These go by the samples' own indices: the driving time that each stands for, and its `Mark`s. */
  seconds = new Float64Array(0);
  marks = new Uint16Array(0);
  /** The distance that each adds, or NaN where that is not known. It is to be read only if `hasMeters`. */
  meters = new Float64Array(0);
  hasMeters = false;
  /** By axis: 0 for a live value, and else how many of the latest, itself among them, have now turned out frozen. */
  frozen: Partial<Record<Axis, Int32Array>> = {};

  /** Where the vehicle was last seen before a sample, which does not depend on where the run begins. */
  lastSeenBefore(sample: number): Position | null {
    const { samples } = this;
    for (let i = sample - 1; samples.hasPositions && i >= this.from; i--)
      if (samples.frame[i] !== Frame.none) return samples.positionAt(i);
    return this.lastSeen;
  }

  /** How many samples a sample shows to be no driving, itself among them. Such can count against safety, never for it. */
  idleAt(i: number, frozen: Int32Array, backfillIsIdle: boolean): number {
    const marks = this.marks[i];
    if (marks <= Mark.timed) return frozen[i];
    const isIdle = marks & (Mark.heartbeat | Mark.standing) || (backfillIsIdle && marks & Mark.backfilled);
    return Math.max(frozen[i], marks & Mark.firstHeartbeat ? FEWEST_HEARTBEATS : isIdle ? 1 : 0);
  }
}

/** One sample as an excursion, whose length is not known. */
export function sampleExcursion(samples: OrderedSamples, i: number, error: number): Excursion {
  const { vehicle } = sourceOf(samples.vehicle);
  return excursionAt({
    error,
    stamp: samples.time[i],
    vehicle,
    context: samples.context,
    position: samples.positionAt(i),
  });
}
