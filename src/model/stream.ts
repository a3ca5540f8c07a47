import type { Limits, ReturnLevel, TailModel } from "../estimators/methods/method.js";
import type { MethodName } from "../estimators/methods/names.js";
import type { Reason, Status } from "../estimators/reason.js";
import type { Account } from "./account.js";
import type { Axis, Unit } from "./axes.js";
import type { Position } from "./sample-batch.js";
import { sourceId, sourceOf } from "./source.js";
import { isoTime } from "./span.js";

/** One vehicle, one context pooled over vehicles, or (both null) the whole fleet, on one axis and one release. */
export interface StreamKey {
  vehicle: string | null;
  context: string | null;
  axis: Axis;
  /** Null for data that name none. */
  release: string | null;
  /** Of a stream that pools only one of `peer-groups`: its pattern. */
  group: string | null;
}

/** A key, tagged with its kind. */
export interface Stream extends StreamKey {
  readonly kind: "vehicle" | "context" | "fleet";
}

/** `source` is a `sourceId`. */
export const vehicleStream = (source: string, axis: Axis): Stream => ({
  kind: "vehicle",
  ...sourceOf(source),
  context: null,
  axis,
  group: null,
});

export const pooledStream = ({
  context = null,
  axis,
  release = null,
  group = null,
}: Partial<StreamKey> & { axis: Axis }): Stream => ({
  kind: context === null ? "fleet" : "context",
  vehicle: null,
  context,
  axis,
  release,
  group,
});

/** What the stores know a vehicle's stream by, or null for a pooled one. */
export const sourceIdOf = ({ vehicle, release }: StreamKey): string | null =>
  vehicle === null ? null : sourceId(vehicle, release);

/** With no release or group it has three parts, as in stored state and in the ids of past events. */
export const streamId = ({ vehicle, context, axis, release, group }: StreamKey): string =>
  JSON.stringify(
    group
      ? [vehicle, context, axis, release, group]
      : release
        ? [vehicle, context, axis, release]
        : [vehicle, context, axis],
  );

export function streamOf(id: string): StreamKey {
  const [vehicle, context, axis, release = null, group = null] = JSON.parse(id);
  return { vehicle, context, axis, release, group };
}

/** From worst to best. Only `within` says that a stream is safe. */
export const VERDICTS = ["exceeded", "at-risk", "unknown", "within"] as const;
export type Verdict = (typeof VERDICTS)[number];

/** What `within` rests on. It is given only when every one is shown to hold. */
export const CONDITIONS = {
  measured: "Nearly all of the driving has a valid error",
  judged: "Every vehicle met a rule, and every rule met some driving",
  consistent: "Nothing in the data contradicts the units or the clock that were assumed",
  current: "The result has seen every sample, and no pass of the limit still stands",
  bounded: "The fit is trusted, and its bound with the margin is under the limit",
} as const;

export type Conditions = Record<keyof typeof CONDITIONS, boolean>;

export const CONDITION_NAMES = Object.keys(CONDITIONS) as (keyof Conditions)[];

/** A level's limits, and the figure that is promised. */
export interface Promised extends Limits {
  /** `upper` times the margin for reaching beyond the data. It is what is held against the limit. */
  upperWithMargin: number | null;
}

export interface LevelResult extends Omit<ReturnLevel, "passRate" | "excursion">, Promised {
  excursion: Promised;
  period: string;
  periodSamples: number | null;
  /** The period divided by the data behind the fit. */
  extrapolation: number | null;
  limit: number | null;
  /** Excursions over the limit in an hour of driving, and the upper confidence limit on that. */
  limitRate: { estimate: number | null; upper: number | null } | null;
  /** Which of the two levels the limit applies to. */
  counts: "samples" | "excursions";
  verdict: Verdict;
  conditions: Conditions;
  /** About how much more such driving would make it `within`. Null if it is, or if no amount is expected to. */
  drivingSecondsNeeded: number | null;
  /** Only from `analyze`: if it is not `within`, the longest round period for which it would be. */
  longestPeriodWithin?: string | null;
}

/** The figures that a level's limit applies to. */
export const judgedBound = (level: LevelResult): Promised => (level.counts === "excursions" ? level.excursion : level);

/** One run of large errors. What is not known is null. */
export interface Excursion {
  error: number;
  /** Of its peak, as ISO 8601; and as the seconds that the source counts, which need be no date. */
  time: string | null;
  stamp: number | null;
  /** For how long it stayed over halfway from the median error to its peak. */
  seconds: number | null;
  vehicle: string | null;
  context: string | null;
  position: Position | null;
  /** Only on a box: the axis that came nearest to leaving it, or left it furthest. */
  boxAxis?: Axis;
}

export function excursionAt({
  error,
  stamp,
  seconds = null,
  vehicle,
  context,
  position,
  boxAxis,
}: Omit<Excursion, "time" | "seconds"> & { stamp: number; seconds?: number | null }): Excursion {
  return {
    error,
    time: isoTime(stamp),
    stamp: Number.isFinite(stamp) ? stamp : null,
    seconds,
    vehicle,
    context,
    position,
    ...(boxAxis && { boxAxis }),
  };
}

/** A stretch that the settings left out of a window. */
export interface Excluded {
  vehicle: string;
  from: string;
  to: string;
  why: string;
  samples: number;
}

/** How many of a window's largest excursions are listed. */
export const WORST = 10;

export const largestFirst = (a: Excursion, b: Excursion): number => b.error - a.error;

/** A bound at this many times the largest error says only that the data are too few. */
const TOO_WIDE = 30;

export const isTooWide = ({ largest, reasons }: StreamResult, upper: number | null): boolean =>
  (upper ?? 0) > TOO_WIDE * (largest ?? 0) && reasons.some(({ code }) => code === "far-beyond-data");

export type Percentiles = Record<"p50" | "p95" | "p99", number>;

export interface StreamResult extends StreamKey {
  /** Of its errors, levels and limits. */
  unit: Unit;
  /** Valid samples in the window. */
  samples: number;
  /** Samples in the window that had no valid value. */
  skipped: number;
  drivingSeconds: number | null;
  /** Null with no speed, odometer or positions. */
  drivenMeters: number | null;
  account: Account;
  /** Of the sizes of the errors in its measured driving. */
  percentiles: Percentiles | null;
  largest: number | null;
  /** The time of the latest sample, as ISO 8601. */
  time: string | null;
  /** The other vehicles that the bound learnt from, and their driving. */
  peers: { vehicles: number; drivingSeconds: number | null } | null;
  /** Of a pooled stream that is over a limit: the vehicle that puts it there, if just one does. */
  explainedBy: string | null;
  method: MethodName;
  confidence: number;
  status: Status;
  reasons: Reason[];
  model: TailModel | null;
  levels: LevelResult[];
  /** Only from `analyze`: if no period that was asked for has a bound, the longest round one that has. */
  longestBound?: Pick<LevelResult, "period" | "upper" | "upperWithMargin"> | null;
  /** The window's largest excursions, largest first. */
  worst: Excursion[];
  /** Of a vehicle: its excursions over a limit, ever. */
  limitsPassed: number | null;
  excluded: Excluded[];
  /** For each period: later excursions above the bounds published for it, and how many those bounds allowed. */
  selfCheck: { period: string; observed: number; expected: number }[];
}

/**
 * What prompted a result: the refit schedule, an error above a limit, the end of the input or of a release, new settings,
 * a stream that has gone quiet with samples that no fit has seen, or its retirement, after which it has no result.
 */
export type Trigger = "periodic" | "error" | "final" | "settings" | "quiet" | "retired";

interface EventBase extends StreamResult {
  version: 1;
  /** A replay of the same data repeats it. */
  id: string;
  trigger: Trigger;
}

export interface BoundEvent extends EventBase {
  type: "bound";
}

/** The figures behind a verdict on one period. */
export interface VerdictFigures extends Pick<Promised, "upper" | "upperWithMargin"> {
  largest: number | null;
  measuredShare: number | null;
  limit: number | null;
  /** The conditions of `within` that were not shown. */
  failed: (keyof Conditions)[];
}

/** A change of verdict on one period. */
export interface AlertEvent extends EventBase {
  type: "alert";
  period: string;
  limit: number | null;
  previous: Verdict;
  verdict: Verdict;
  /** As of the refit before, if there was one. */
  before: VerdictFigures | null;
  /** The conditions that have come to hold, or ceased to. */
  changed: (keyof Conditions)[];
}

/** The start of an excursion over a limit, whatever the verdict. */
export interface LimitPassedEvent extends Omit<AlertEvent, "type" | "before" | "changed"> {
  type: "limit-passed";
  /** The first error over the limit. The excursion's peak and duration are yet to come. */
  passed: Excursion;
  /** Excursions since the last such event that had none, to bound their rate. */
  unreported: number;
}

export type StreamEvent = BoundEvent | AlertEvent | LimitPassedEvent;

/** An event as JSON. Periodic ones are many, and so list only the worst excursion. */
export const eventText = (event: StreamEvent): string =>
  JSON.stringify(
    event.type === "bound" && event.trigger === "periodic" ? { ...event, worst: event.worst.slice(0, 1) } : event,
  );

/** An event without the fields that only events have. */
export function resultOf(event: BoundEvent): StreamResult {
  const { type: _type, version: _version, id: _id, trigger: _trigger, ...result } = event;
  return result;
}

export const isAlarming = (verdict: Verdict): boolean => verdict === "exceeded" || verdict === "at-risk";
