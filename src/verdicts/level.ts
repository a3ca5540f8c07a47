import { driving } from "../estimators/calibrated/reasons.js";
import { samplesToFirstBound } from "../estimators/methods/calibrated.js";
import { finiteOrNull, type Limits, NO_LEVEL, type TailEstimate } from "../estimators/methods/method.js";
import { maximum } from "../estimators/numerics/descriptive.js";
import type { Reason } from "../estimators/reason.js";
import { unitOf } from "../model/axes.js";
import { isBreached, recentPass } from "../model/breach.js";
import { type Exposure, paceOf, periodInSamples, sampleIntervalOf } from "../model/exposure.js";
import type { Limit } from "../model/limits.js";
import { dilutionOf, drivenSamples, type RefitRequest } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import { type Span, spanInSamples } from "../model/span.js";
import type { LevelResult, Promised } from "../model/stream.js";
import { allHold, type DataConditions } from "./conditions.js";
import { growthNeeded, shortOfMargin, tooYoung } from "./driving-needed.js";
import { FIRST_VERDICT, nextVerdict, type VerdictState, withMargin } from "./verdict.js";

/** A stream's fit, with all that speaks against it. */
export interface Evidence {
  request: RefitRequest;
  settings: ModelSettings;
  fit: TailEstimate;
  data: DataConditions;
  /** The fit has seen the request's window. */
  isFitted: boolean;
  /** An error's alert has overtaken this slow fit, whose older window must not clear it. */
  isOvertaken: boolean;
}

export interface JudgedLevel {
  level: LevelResult;
  state: VerdictState;
  note?: Reason;
}

export const noDistance = ({ trackedSamples }: Exposure): Reason => ({
  code: "no-distance",
  message:
    trackedSamples > 0
      ? "It has not moved yet, so a period in distance has no length."
      : "A period in distance needs a speed, an odometer or positions (lat and lon, or the true pose), and its samples have none.",
});

/** More driving mends these, and no other reason for distrust. */
const WANT_OF_DATA = ["too-few-excursions", "too-few-values", "not-fitted", "far-beyond-data", "one-spell"];

/** The stream's own samples that would make a level `within`, if its peers drive on as it does. */
function samplesNeeded(evidence: Evidence, level: LevelResult, limit: number, hasPassed: boolean): number | null {
  const { request, fit, settings } = evidence;
  const { extrapolation, periodSamples } = level;
  const isMendable =
    fit.status === "ok" || (request.faults.length === 0 && WANT_OF_DATA.includes(fit.reasons[0]?.code));
  if (!isMendable || extrapolation === null || periodSamples === null) return null;
  const { estimate, upper } = level.counts === "samples" ? level : level.excursion;
  const largest = maximum(request.summary.top.values);
  const growth = growthNeeded({ estimate, upper, largest, extrapolation }, limit, settings.margin);
  if (growth === null) return null;
  const driven = drivenSamples(request);
  const room = settings.window ? (spanInSamples(settings.window, paceOf(request.exposure)) as number) : Infinity;
  const first = fit.reasons[0]?.code === "too-few-excursions" ? samplesToFirstBound(request.summary) : 0;
  const total = Math.max((fit.model === null ? Math.max(2, growth) : growth) * driven, driven + first);
  return total > room && !hasPassed ? null : Math.max(total, hasPassed ? periodSamples + driven : 0) - driven;
}

/** The result for the period at index `i`. */
export function judgeLevel(evidence: Evidence, i: number, limit: Limit | null, before: VerdictState): JudgedLevel {
  const { request, fit, settings } = evidence;
  const { measured, consistent, current } = evidence.data;
  const { exposure } = request;
  const period = settings.periods[i];
  const [interval, dilution] = [sampleIntervalOf(exposure), dilutionOf(request)];
  const periodSamples = periodInSamples(period, exposure);
  const lacksDistance = period.unit === "meters" && periodSamples === null;
  const { passRate, ...bound } = lacksDistance ? NO_LEVEL : (fit.levels[i] ?? NO_LEVEL);
  const hourly = (rate?: number | null): number | null =>
    interval && typeof rate === "number" ? Number(((3600 * rate * dilution) / interval).toPrecision(4)) : null;
  const extrapolation =
    periodSamples === null ? null : finiteOrNull((periodSamples * dilution) / (fit.samples ?? request.summary.samples));
  const promised = ({ estimate, lower, upper }: Limits): Promised => ({
    estimate,
    lower,
    upper,
    upperWithMargin: upper === null ? null : finiteOrNull(withMargin(upper, extrapolation, settings.margin)),
  });
  const level: LevelResult = {
    period: period.label,
    periodSamples,
    extrapolation,
    ...promised(bound),
    excursion: promised(bound.excursion),
    ...(bound.risk && { risk: bound.risk }),
    limit: limit?.size ?? null,
    limitRate: limit && { estimate: hourly(passRate?.estimate), upper: hourly(passRate?.upper) },
    counts: limit?.counts ?? "samples",
    verdict: limit ? before.verdict : FIRST_VERDICT.verdict,
    conditions: { measured, judged: limit !== null, consistent, current, bounded: false },
    drivingSecondsNeeded: null,
  };
  const note = lacksDistance ? noDistance(exposure) : undefined;
  if (limit === null) return { level, state: FIRST_VERDICT, note };
  if (evidence.isOvertaken && before.verdict === "exceeded") return { level, state: before, note };
  const usable: Evidence = lacksDistance ? { ...evidence, fit: { ...fit, status: "warming-up" } } : evidence;
  const judged = againstLimit(usable, level, period, limit, before);
  return note ? { ...judged, note } : judged;
}

function againstLimit(
  evidence: Evidence,
  given: LevelResult,
  period: Span,
  limit: Limit,
  before: VerdictState,
): JudgedLevel {
  const { request, fit, settings, isFitted, isOvertaken } = evidence;
  const { alarmAfter, confidence, margin, hysteresis, refitEvery, extraAxes } = settings;
  const { extrapolation } = given;
  const { estimate, lower, upper } = limit.counts === "samples" ? given : given.excursion;
  const interval = sampleIntervalOf(request.exposure);
  const grown = Math.min(
    (given.periodSamples ?? 0) / 4,
    alarmAfter ? (spanInSamples(alarmAfter, paceOf(request.exposure)) as number) : 0,
  );
  const missing = grown - Math.max(fit.samples ?? 0, request.summary.samples) / dilutionOf(request);
  const unit = unitOf(request.stream.axis, extraAxes);
  const pass = recentPass(request, period, limit, isFitted && !isOvertaken, unit);
  const breached = isBreached(request, period, limit, confidence);
  const reading = {
    estimate,
    lower,
    upper,
    status: fit.status,
    breached,

    extrapolation,
    young: missing > 0,
  };
  const { bounded: _, ...others } = { ...given.conditions, current: given.conditions.current && !pass && !breached };
  const state = nextVerdict(before, reading, limit.size, settings, allHold(others));
  const { verdict } = state;
  // After a lapse or an alarm, the bound must also clear the hysteresis.
  const bounded = nextVerdict(before, { ...reading, breached: false }, limit.size, settings, true).verdict === "within";
  const level = { ...given, conditions: { ...others, bounded }, verdict };
  if (verdict === "within" || verdict === "exceeded") return { level, state };
  // A recording is judged once, so no alarm of its own has to be cleared.
  const target = limit.size * (refitEvery && (state.alarmed || state.lapsed) ? 1 - hysteresis : 1);
  const needed = evidence.data.reasons.length > 0 ? null : samplesNeeded(evidence, level, target, pass !== null);
  const drivingSecondsNeeded = needed && interval && Number((needed * interval).toPrecision(2));
  const judged = { level: { ...level, drivingSecondsNeeded }, state };
  if (verdict !== "unknown" || !(pass || fit.status === "ok")) return judged;
  if (pass) return { ...judged, note: pass };
  if (bounded || evidence.data.reasons.length > 0) return judged;
  // The words round the figure that the level gives, so that the two agree.
  const more =
    needed === null
      ? null
      : driving(drivingSecondsNeeded && interval ? drivingSecondsNeeded / interval : needed, interval);
  if (upper === null || upper > limit.size)
    return {
      ...judged,
      note: tooYoung(period.label, refitEvery && driving(missing, interval), more, Boolean(fit.peers)),
    };
  const figures = { upper, withMargin: withMargin(upper, extrapolation, margin), limit: limit.size, unit };
  return { ...judged, note: shortOfMargin(period.label, figures, more, Boolean(fit.peers)) };
}
