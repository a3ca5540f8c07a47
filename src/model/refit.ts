import type { ObservableInput } from "rxjs";
import type { KnownChange } from "../estimators/methods/after-change.js";
import type { EstimateOptions } from "../estimators/methods/estimate.js";
import type { TailEstimate } from "../estimators/methods/method.js";
import type { Peers } from "../estimators/peers/borrow.js";
import type { Scale } from "../estimators/peers/scale.js";
import type { Reason } from "../estimators/reason.js";
import { NO_EXTREMES, type TailSummary } from "../estimators/tail-summary.js";
import type { Account, Outage } from "./account.js";
import { UNIT_SIGNS, unitOf } from "./axes.js";
import { type Exposure, noExposure, paceOf, periodInSamples, sampleIntervalOf } from "./exposure.js";
import { limitsFor } from "./limits.js";
import type { ModelSettings } from "./settings.js";
import type { Excluded, Excursion, LimitPassedEvent, Percentiles, Stream, Trigger } from "./stream.js";

/** A rise in a vehicle's errors: the position from which it holds, and its size as a ratio. */
export interface Change {
  position: number;
  ratio: number;
  /** The idle samples since. */
  idle?: number;
}

/** A peak that has left its window, and how long ago it was, in multiples of the window's driving. */
export interface EarlierPeak {
  error: number;
  windowsAgo: number;
}

/** Those that no later and higher one makes needless, newest first. */
export function standingPeaks(peaks: EarlierPeak[]): EarlierPeak[] {
  const standing: EarlierPeak[] = [];
  for (const peak of peaks.toSorted((a, b) => a.windowsAgo - b.windowsAgo))
    if (peak.error > (standing.at(-1)?.error ?? -Infinity)) standing.push(peak);
  return standing;
}

/** Vehicles with a broken sensor: the first few by name, and their largest error. */
export interface LeftOut {
  count: number;
  names: string[];
  largest: number;
}

/** A stream's window at one moment. */
export interface WindowSnapshot {
  summary: TailSummary;
  exposure: Exposure;
  /** Valid samples that the stream has ever had. */
  position: number;
  /** Of a vehicle: while it stands, only ordinary samples have come. */
  revision?: number;
  /** The time of the latest sample in seconds, or NaN. */
  time: number;
  /** The latest rise in the errors, by its position in the whole stream. */
  change: Change | null;
  /** What is wrong with the data, whatever a fit may say. */
  faults: Reason[];
  outage?: Outage | null;
  percentiles?: Percentiles | null;
  /** Only for a pool, which adds them up: the counts behind the percentiles. */
  histogram?: ArrayLike<number>;
  /** The largest error of samples that count, but of which the window has only a record. */
  unfitted?: number;
  /** The window's largest excursions, largest first. */
  worst?: Excursion[];
  /** Newest first, each higher than the one before. */
  earlier?: EarlierPeak[];
  /** What a reader should know of the data, though it is no fault. */
  notes?: Reason[];
  limitsPassed?: number;
  excluded?: Excluded[];
  /** Of a vehicle: how large its ordinary errors are. */
  scale?: Scale | null;
  /** Of a pooled stream: the vehicles that it lacks. */
  leftOut?: LeftOut;
}

/** An excursion that has just passed a limit. */
export interface LimitPass extends Pick<LimitPassedEvent, "period" | "passed" | "unreported"> {
  limit: number;
}

/** A snapshot whose verdict is to be worked out afresh. */
export interface RefitRequest extends WindowSnapshot {
  stream: Stream;
  trigger: Trigger;
  peers?: Peers | null;
  pass?: LimitPass;
  /** Since its last refit the vehicle has had a high peak, or it is not sound, which its pools should soon show. */
  isEventful?: boolean;
  /** Of a vehicle: its window is no evidence for a pool. */
  isBroken?: boolean;
  /** It was triggered by an `error` whose verdict depends on a fit. */
  needsFit?: boolean;
  /** The stream's last fit still holds, and this many samples were in its window. */
  reusesFitOf?: number;
  /** Of a retirement: the stream's record goes too; and with it, unannounced, its last result. */
  isExpired?: boolean;
  isForgotten?: boolean;
}

/** Ends a stream, behind any fits of it that are under way. It has no evidence, and is not fitted. */
export const retirementOf = (stream: Stream, isExpired = false): RefitRequest => ({
  summary: { ...NO_EXTREMES, samples: 0 },
  exposure: noExposure(),
  position: 0,
  time: Number.NaN,
  change: null,
  faults: [],
  stream,
  trigger: "retired",
  isExpired,
});

export const forgettingOf = (stream: Stream): RefitRequest => ({ ...retirementOf(stream, true), isForgotten: true });

/** A fit that is used again has its bounds raised by this share, for what may have drifted since. */
export const REUSE_ALLOWANCE = 0.001;

/** A request and its fit. An `error` that breaches a limit has none, because its alert must not wait for one. Nor has one that reuses a fit. */
export interface FittedStream {
  request: RefitRequest;
  estimate: TailEstimate | null;
}

export interface FitJob {
  summary: TailSummary;
  options: EstimateOptions;
}

/** Runs one fit, in this thread or in a `FitPool`. */
export type Fitter = (job: FitJob) => ObservableInput<TailEstimate>;

/** After an upset, a stream is not trusted again until it has driven this long. */
const SETTLING_SECONDS = 600;

export const settlingSamples = (exposure: Exposure): number => SETTLING_SECONDS / paceOf(exposure);

export const drivenSamples = ({ summary, exposure }: WindowSnapshot): number =>
  Math.max(0, summary.samples - exposure.idle);

/** With no clock, in seconds of the nominal interval. */
export const measuredSeconds = (snapshot: WindowSnapshot): number =>
  Math.max(0, drivenSamples(snapshot) - snapshot.exposure.unaccounted) * paceOf(snapshot.exposure);

/** So much driving with an account speaks for any amount that has none. */
export const VOUCHING_SECONDS = 3600;

export function accountOf(snapshot: WindowSnapshot): Account {
  const { exposure, outage = null } = snapshot;
  const hasClock = sampleIntervalOf(exposure) !== null || drivenSamples(snapshot) === 0;
  const shown = (seconds: number): number | null => (hasClock ? Math.round(1000 * seconds) / 1000 : null);
  const measured = measuredSeconds(snapshot);
  const driving = measured + exposure.unmeasured;
  const isKnown = driving > 0 && driving >= Math.min(VOUCHING_SECONDS, exposure.unaccounted * paceOf(exposure));
  return {
    measuredSeconds: shown(measured),
    unmeasuredSeconds: shown(exposure.unmeasured),
    standingSeconds: shown(exposure.standing),
    excludedSeconds: shown(exposure.excluded),
    offSeconds: shown(exposure.off),
    measuredShare: isKnown ? Math.round((1e6 * measured) / driving) / 1e6 : null,
    longestOutage: hasClock ? outage : null,
  };
}

/** The samples that a fit sees for each one of driving. A period must be as many times longer to mean the same. */
export function dilutionOf(snapshot: WindowSnapshot): number {
  const { change, position, summary } = snapshot;
  const since = position - (change?.position ?? -Infinity);
  const sinceChange = since < summary.samples ? since / Math.max(1, since - (change?.idle ?? 0)) : 1;
  return Math.max(1, sinceChange, summary.samples / Math.max(1, drivenSamples(snapshot)));
}

export function changeInWindow({ change, position, summary, exposure }: WindowSnapshot): KnownChange | null {
  const since = position - (change?.position ?? -Infinity);
  if (change === null || since >= summary.samples) return null;
  const recent = since - (change.idle ?? 0) < settlingSamples(exposure);
  return { position: summary.samples - since, ratio: change.ratio, recent };
}

export function fitJobFor(request: RefitRequest, settings: ModelSettings): FitJob {
  const { stream, summary, exposure } = request;
  const sampleInterval = sampleIntervalOf(exposure);
  const dilution = dilutionOf(request);
  const lengths = settings.periods.map((period) => periodInSamples(period, exposure));
  // A period that has no length yet must not hold up the others. Its level is not shown.
  const standIn = lengths.find((length) => length !== null) ?? Number.NaN;
  const periods = lengths.map(
    (length, i) => (length ?? (settings.periods[i].unit === "meters" ? standIn : Number.NaN)) * dilution,
  );
  const unit = unitOf(stream.axis, settings.extraAxes);
  const isCut = unit === unitOf(settings.axes[0], settings.extraAxes);
  const limits = limitsFor(stream, settings.periods, settings.limits).map((limit) => limit?.size ?? null);
  const { method, confidence, interval, extremalIndex, blockSize } = settings;
  return {
    summary,
    options: {
      method,
      confidence,
      interval,
      extremalIndex,
      blockSize,
      periods,
      limits,
      sampleInterval,
      change: changeInWindow(request),
      peers: request.peers,
      clippedAt: isCut ? settings.clippedAt : null,
      stoppedBy: isCut ? settings.stoppedBy : null,
      unitSign: UNIT_SIGNS[unit],
    },
  };
}
