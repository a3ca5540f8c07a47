import type { EstimateOptions } from "../estimators/methods/estimate.js";
import type { Axis, AxisRow } from "./axes.js";
import type { LimitRule, RuleScope } from "./limits.js";
import type { Sign } from "./sign.js";
import type { Span } from "./span.js";

export interface WindowSettings {
  /** Null keeps everything. */
  window: Span | null;
  topK: number;
  /** Null starts from blocks of one. */
  blockSize: number | null;
}

/** A stretch of some vehicles' time that is known to be wrong. */
export interface Exclusion {
  vehicle: string;
  from: number;
  to: number;
  why: string;
}

/** Everything that decides which events a series of samples gives. */
export interface ModelSettings
  extends WindowSettings,
    Required<Pick<EstimateOptions, "method" | "confidence" | "interval" | "extremalIndex">> {
  periods: Span[];
  limits: LimitRule[];
  /** The rules that say `limit: none`. They lift no limit, and only say that having none is meant. */
  unlimited: RuleScope[];
  axes: Axis[];
  extraAxes: AxisRow[];
  /** Null refits only at the end of the input. */
  refitEvery: Span | null;
  /** The share of a limit by which a bound must clear it before a verdict improves. */
  hysteresis: number;
  /** For `within`, a bound must be under its limit by the extrapolation to this power. */
  margin: number;
  /** The driving behind a bound from which it alerts for being over its limit. Null is at once. */
  alarmAfter: Span | null;
  peers: "fleet" | "none";
  /** Patterns of vehicles that learn only from each other. */
  peerGroups: string[];
  clippedAt: number | null;
  stoppedBy: number | null;
  exclude: Exclusion[];
  positions: "keep" | "drop";
  /** Samples a second, for samples with no time of their own. */
  rate: number | null;
  /** Negative errors pass as they are, though nobody asked for that, so a large one must not go unremarked. */
  signUnsettled: boolean;
  errorSign: Sign;
  offsetSign: Sign;
  /** The most vehicles, contexts and releases in one partition. */
  maxVehicles: number;
  maxContexts: number;
  maxReleases: number;
  /** A longer gap between samples, in seconds, is parking. */
  maxGap: number;
  /** `within` needs a valid error for this share of the driving, and no outage of more seconds than this. */
  minMeasured: number;
  maxOutage: number | null;
}

/** The settings that may change while a pipe runs. Periods are among them, since a limit may bring its own. */
export type Rules = Pick<ModelSettings, "periods" | "limits" | "unlimited" | "exclude">;

export const rulesOf = ({ periods, limits, unlimited, exclude }: Rules): Rules => ({
  periods,
  limits,
  unlimited,
  exclude,
});

/** Whether two settings would be stored alike. */
export const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** The fleet's own axes that both settings watch, but as different things. */
export const redefinedAxes = (before: ModelSettings, now: ModelSettings): Axis[] =>
  before.extraAxes
    .filter(({ name }) => before.axes.includes(name) && now.axes.includes(name))
    .filter((old) =>
      now.extraAxes.some(
        (row) =>
          row.name === old.name &&
          !isSame([row.unit, row.column, row.per, row.box], [old.unit, old.column, old.per, old.box]),
      ),
    )
    .map(({ name }) => name);
