import { createHash } from "node:crypto";
import { periodInSamples } from "../model/exposure.js";
import type { FittedStream, RefitRequest } from "../model/refit.js";
import { type AlertEvent, CONDITION_NAMES, type StreamEvent, type StreamResult, streamId } from "../model/stream.js";
import { figuresOf } from "./figures.js";
import { resultFor } from "./result.js";
import { retiredResult } from "./retirement.js";
import { NO_SELF_CHECK, scoreBound } from "./self-check.js";
import { FIRST_VERDICT } from "./verdict.js";
import type { StreamRecord, VerdictStore } from "./verdict-store.js";

/** What follows the type in every event. */
function headOf(request: RefitRequest, ...details: unknown[]): Pick<StreamEvent, "version" | "id" | "trigger"> {
  const { stream, position, exposure, trigger } = request;
  const identity = [streamId(stream), position, exposure.skipped, trigger, ...details];
  return { version: 1, id: createHash("sha256").update(JSON.stringify(identity)).digest("hex").slice(0, 32), trigger };
}

/** On Kafka, a pool that has not moved meets new settings in an ordinary round: its fit is void, or a stretch has been left out. */
const hasNewSettings = ({ position, excluded }: RefitRequest, before: StreamRecord): boolean =>
  before.position === position && (before.estimate === null ? before.changes !== undefined : Boolean(excluded?.length));

/** A `bound` event, then an `alert` for each verdict that changed, and then any `limit-passed`. A pooled stream that has not changed gives none. */
export function judgeFit({ request: asked, estimate }: FittedStream, store: VerdictStore): StreamEvent[] {
  if (asked.trigger === "retired") return retire(asked, store);
  const { settings } = store;
  const id = streamId(asked.stream);
  const isPoolRound = asked.stream.kind !== "vehicle" && (asked.trigger === "periodic" || asked.trigger === "settings");
  if (isPoolRound && store.hasJudged(asked)) return [];
  const before = store.recordOf(id) ?? { estimate: null, position: 0, verdicts: {}, selfChecks: {} };
  const request: RefitRequest =
    isPoolRound && hasNewSettings(asked, before) ? { ...asked, trigger: "settings" } : asked;
  const ofPeriods = <T>(byLabel: Record<string, T>): Record<string, T> =>
    Object.fromEntries(
      Object.entries(byLabel).filter(([each]) => settings.periods.some(({ label }) => label === each)),
    );
  const record: StreamRecord = {
    estimate: estimate ?? before.estimate,
    position: request.stream.kind !== "vehicle" ? request.position : Math.max(before.position, request.position),
    verdicts: ofPeriods(before.verdicts),
    selfChecks: ofPeriods(before.selfChecks),
    changes: before.changes,
  };
  // Positions in a pooled stream shift as its vehicles drive, so only a vehicle can be followed from refit to refit.
  const isFitted = estimate !== null || request.reusesFitOf !== undefined;
  const scored = isFitted && request.stream.kind === "vehicle";
  for (const period of scored ? settings.periods : []) {
    const check = record.selfChecks[period.label] ?? NO_SELF_CHECK;
    record.selfChecks[period.label] = scoreBound(check, request, periodInSamples(period, request.exposure));
  }
  const result = resultFor(request, record, isFitted, settings);
  for (const { period, excursion } of scored ? result.levels : []) {
    record.selfChecks[period].bound = result.status === "ok" ? excursion.upper : null;
  }
  store.show(id, result);
  const { trigger } = request;
  // With no sample between, settings can change and change back, and a parked vehicle's peers can move its bound.
  const cause = trigger === "settings" || trigger === "quiet" ? [result.method, result.levels, before.changes] : [];
  const events: StreamEvent[] = [{ type: "bound", ...headOf(request, ...cause), ...result }];
  // When a stream goes quiet depends on the wall clock, so that refit leaves no trace that a replay would miss.
  if (trigger === "quiet") return events;
  record.figures = {};
  for (const level of result.levels) if (level.limit !== null) record.figures[level.period] = figuresOf(result, level);
  store.remember(id, record);
  events.push(...alertsFor(request, result, before, cause));
  const { pass } = request;
  if (pass) {
    const [previous, verdict] = [before, record].map(
      ({ verdicts }) => (verdicts[pass.period] ?? FIRST_VERDICT).verdict,
    );
    events.push({ type: "limit-passed", ...headOf(request, "limit-passed"), ...pass, previous, verdict, ...result });
  }
  return events;
}

/**
 * A last `bound` event, and an `alert` for each verdict that ends. Until the evidence expires, the hysteresis and the
 * self-check are kept, so that leaving a release and coming back clears neither.
 */
function retire(request: RefitRequest, store: VerdictStore): StreamEvent[] {
  const id = streamId(request.stream);
  const [record, shown] = [store.recordOf(id), store.latest.get(id)];
  if (record === null && shown === undefined) return [];
  const before = { ...record?.verdicts };
  if (request.isExpired || record === null) store.forget(id);
  else {
    for (const period in before) record.verdicts[period] = { ...before[period], verdict: "unknown" };
    store.remember(id, record);
    store.hide(id);
  }
  if (shown === undefined || request.isForgotten) return [];
  const result = retiredResult(JSON.parse(shown.text));
  const cause = [record?.position, result.skipped];
  const bound: StreamEvent = { type: "bound", ...headOf(request, ...cause), ...result };
  return [bound, ...alertsFor(request, result, { verdicts: before, figures: record?.figures }, cause)];
}

function alertsFor(
  request: RefitRequest,
  result: StreamResult,
  { verdicts, figures }: Pick<StreamRecord, "verdicts" | "figures">,
  cause: unknown[],
): AlertEvent[] {
  // A period that the settings no longer have ends its verdict.
  const ended = Object.keys(verdicts)
    .filter((label) => !result.levels.some(({ period }) => period === label))
    .map((period) => ({ period, limit: null, verdict: FIRST_VERDICT.verdict }));
  return [...result.levels, ...ended].flatMap(({ period, limit, verdict }) => {
    const previous = (verdicts[period] ?? FIRST_VERDICT).verdict;
    if (verdict === previous) return [];
    const before = figures?.[period] ?? null;
    const now = result.levels.find((level) => level.period === period)?.conditions;
    const changed = CONDITION_NAMES.filter((name) => before && now && now[name] === before.failed.includes(name));
    return {
      type: "alert",
      ...headOf(request, period, verdict, ...cause),
      period,
      limit,
      previous,
      verdict,
      before,
      changed,
      ...result,
    };
  });
}
