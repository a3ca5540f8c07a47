import { quoted } from "../errors.js";
import { distrust, finiteOrNull, refuse, type TailEstimate, withUpper } from "../estimators/methods/method.js";
import { raisedToOwn } from "../estimators/methods/own-excursions.js";
import { maximum } from "../estimators/numerics/descriptive.js";
import { type Reason, refusal } from "../estimators/reason.js";
import { unitOf } from "../model/axes.js";
import { metersPerSample, periodInSamples, sampleIntervalOf } from "../model/exposure.js";
import { limitsFor } from "../model/limits.js";
import { accountOf, dilutionOf, drivenSamples, fitJobFor, REUSE_ALLOWANCE, type RefitRequest } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import { isoTime } from "../model/span.js";
import { type Excluded, isAlarming, type LevelResult, type StreamResult } from "../model/stream.js";
import { dataConditions } from "./conditions.js";
import { judgeLevel, noDistance } from "./level.js";
import { explainingVehicle, leftOutReason, oneVehicle } from "./pooled.js";
import { NO_SELF_CHECK, selfCheckFault } from "./self-check.js";
import { FIRST_VERDICT } from "./verdict.js";
import type { StreamRecord } from "./verdict-store.js";

const NOT_FITTED = refusal("warming-up", "not-fitted", "The stream has not reached its first refit.");

function excludedReason(excluded: Excluded[]): Reason[] {
  if (excluded.length === 0) return [];
  const samples = excluded.reduce((total, each) => total + each.samples, 0).toLocaleString("en-US");
  const whys = [...new Set(excluded.map(({ why }) => quoted(why)))].slice(0, 3).join(", ");
  return [{ code: "excluded", message: `The settings leave out ${samples} samples: ${whys}.` }];
}

/** The driving since the fit earns it nothing. */
function reused(estimate: TailEstimate, samples: number): TailEstimate {
  const levels = estimate.levels.map((level) => withUpper(level, (upper) => upper + REUSE_ALLOWANCE * Math.abs(upper)));
  return { samples, ...estimate, levels };
}

/** Works out the stream's result, and moves `record` on to its verdicts. */
export function resultFor(
  request: RefitRequest,
  record: StreamRecord,
  isFitted: boolean,
  settings: ModelSettings,
): StreamResult {
  const { summary, exposure } = request;
  const { periods, limits: rules, method, confidence } = settings;
  let fitted = record.estimate ?? refuse(NOT_FITTED, { periods: [] });
  if (request.reusesFitOf !== undefined) fitted = reused(fitted, request.reusesFitOf);
  if (!isFitted) fitted = raisedToOwn(fitted, summary, { ...fitJobFor(request, settings).options, confidence });
  if (periods.every((period) => period.unit === "meters" && periodInSamples(period, exposure) === null))
    fitted = refuse({ status: "warming-up", reason: noDistance(exposure) }, { periods: [] });
  const selfChecks = periods.map(({ label }) => record.selfChecks[label] ?? NO_SELF_CHECK);
  const broken = periods.flatMap(({ label }, i) => selfCheckFault(selfChecks[i], request, label) ?? []).slice(0, 1);
  const limits = limitsFor(request.stream, periods, rules);
  const leftOut = leftOutReason(request, limits);
  const fit = [...request.faults, ...broken, ...(leftOut?.isFault ? [leftOut.reason] : [])].reduce(distrust, fitted);
  const { status, peers, reasons, model } = fit;
  const data = dataConditions(request, settings);
  const evidence = { request, settings, fit, data, isFitted, isOvertaken: request.position < record.position };
  const [interval, step] = [sampleIntervalOf(exposure), metersPerSample(exposure)];
  const notes: Reason[] = [];
  const levels = periods.map(({ label }, i): LevelResult => {
    const { level, state, note } = judgeLevel(evidence, i, limits[i], record.verdicts[label] ?? FIRST_VERDICT);
    record.verdicts[label] = state;
    if (note && ![...notes, ...reasons].some(({ message }) => message === note.message)) notes.push(note);
    return level;
  });
  const passed = levels.filter(({ verdict }) => isAlarming(verdict));
  const explainedBy =
    request.stream.kind !== "vehicle" && passed.length > 0
      ? explainingVehicle(request.worst ?? [], Math.min(...passed.map(({ limit }) => limit as number)))
      : null;
  if (explainedBy !== null) notes.unshift(oneVehicle(explainedBy));
  return {
    vehicle: request.stream.vehicle,
    context: request.stream.context,
    axis: request.stream.axis,
    unit: unitOf(request.stream.axis, settings.extraAxes),
    release: request.stream.release,
    group: request.stream.group ?? null,
    samples: summary.samples - exposure.masked,
    skipped: exposure.skipped,
    drivingSeconds: interval === null ? null : Math.round(drivenSamples(request) * interval * 1000) / 1000,
    drivenMeters: step && Math.round(drivenSamples(request) * step),
    account: accountOf(request),
    percentiles: request.percentiles ?? null,
    largest: finiteOrNull(maximum(summary.top.values)),
    time: isoTime(request.time),
    peers: peers
      ? {
          vehicles: peers.vehicles,
          drivingSeconds: interval && Math.round((peers.samples * interval) / dilutionOf(request)),
        }
      : null,
    explainedBy,
    method,
    confidence,
    status,
    reasons: [
      ...data.reasons,
      ...notes,
      ...reasons,
      ...(leftOut?.isFault === false ? [leftOut.reason] : []),
      ...(request.notes ?? []),
      ...excludedReason(request.excluded ?? []),
    ],
    model,
    levels,
    worst: request.worst ?? [],
    limitsPassed: request.limitsPassed ?? null,
    excluded: request.excluded ?? [],
    selfCheck: selfChecks.map(({ observed, expected }, i) => ({ period: periods[i].label, observed, expected })),
  };
}
