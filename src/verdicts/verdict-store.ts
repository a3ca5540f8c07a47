import { createHash } from "node:crypto";
import { quoted } from "../errors.js";
import { distrust, finiteOrNull, NO_LEVEL, refuse, type TailEstimate } from "../estimators/methods/method.js";
import { raisedToOwn } from "../estimators/methods/own-excursions.js";
import { maximum } from "../estimators/numerics/descriptive.js";
import { type Reason, refusal } from "../estimators/reason.js";
import { sampleIntervalOf } from "../model/exposure.js";
import { limitsFor } from "../model/limits.js";
import type { FittedStream, RefitRequest } from "../model/refit.js";
import { dilutionOf, drivenSamples, fitJobFor } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import { isoTime, NOMINAL_INTERVAL, spanInSamples } from "../model/span.js";
import type { Excluded } from "../model/stream.js";
import { type LevelResult, type StreamEvent, type StreamResult, streamId } from "../model/stream.js";
import { type Archive, deflatedJson, json } from "../state/archive.js";
import { readFormatOneMap } from "../state/format-one.js";
import type { Steps } from "../state/steps.js";
import { isBreached, recentPass } from "./breach.js";
import { shortOfMargin, tooYoung } from "./margin.js";
import { explainingVehicle, leftOutReason, oneVehicle } from "./pooled.js";
import { NO_SELF_CHECK, type SelfCheck, scoreBound, selfCheckFault } from "./self-check.js";
import { FIRST_VERDICT, nextVerdict, type VerdictState } from "./verdict.js";

/** What is remembered of a stream between requests. */
export interface StreamRecord {
  /** The latest fit, on which an `error` request leans. */
  estimate: TailEstimate | null;
  /** The furthest position judged. */
  position: number;
  /** By period label. */
  verdicts: Record<string, VerdictState>;
  selfChecks: Record<string, SelfCheck>;
}

type DatedResult = StreamResult & { updated: number };
type StoredStream = [id: string, record: StreamRecord | null, latest: DatedResult | null];

const STREAMS_A_STEP = 16;

const NOT_FITTED = refusal("warming-up", "not-fitted", "The stream has not reached its first refit.");

function eventId(request: RefitRequest, ...details: unknown[]): string {
  const identity = [streamId(request.stream), request.position, request.exposure.skipped, request.trigger, ...details];
  return createHash("sha256").update(JSON.stringify(identity)).digest("hex").slice(0, 32);
}

function describeWindow(request: RefitRequest) {
  const { summary, exposure, time } = request;
  const interval = sampleIntervalOf(exposure);
  return {
    samples: summary.samples,
    skipped: exposure.skipped,
    drivingSeconds: interval === null ? null : Math.round(drivenSamples(request) * interval * 1000) / 1000,
    largest: finiteOrNull(maximum(summary.top.values)),
    time: isoTime(time),
  };
}

function excludedReason(excluded: Excluded[]): Reason[] {
  if (excluded.length === 0) return [];
  const samples = excluded.reduce((total, each) => total + each.samples, 0).toLocaleString("en-US");
  const whys = [...new Set(excluded.map(({ why }) => quoted(why)))].slice(0, 3).join(", ");
  return [{ code: "excluded", message: `The settings leave out ${samples} samples: ${whys}.` }];
}

/** Keeps each stream's verdicts, and turns fits into events. */
export class VerdictStore {
  readonly records = new Map<string, StreamRecord>();
  /** Each stream's latest result and when it was made, kept so that a restart has something to show at once. */
  readonly latest = new Map<string, DatedResult>();
  /** The streams that the next checkpoint must hold. */
  private readonly changed = new Set<string>();

  constructor(private readonly settings: ModelSettings) {}

  get hasChanges(): boolean {
    return this.changed.size > 0;
  }

  hasJudged({ stream, position, summary }: RefitRequest): boolean {
    const record = this.records.get(streamId(stream));
    return (
      record?.position === position &&
      record.estimate !== null &&
      this.latest.get(streamId(stream))?.samples === summary.samples
    );
  }

  isAlarmed(vehicle: string): boolean {
    return this.settings.axes.some((axis) =>
      Object.values(this.records.get(streamId({ vehicle, context: null, axis }))?.verdicts ?? {}).some(
        ({ verdict }) => verdict === "exceeded" || verdict === "at-risk",
      ),
    );
  }

  forget(id: string): void {
    this.records.delete(id);
    this.latest.delete(id);
    this.changed.add(id);
  }

  /** Under new settings the fits are void. Verdicts stay, so that only real changes alert. */
  forgetFits(): void {
    for (const record of this.records.values()) record.estimate = null;
    for (const id of [...this.records.keys()])
      if (!this.settings.axes.includes(JSON.parse(id)[2])) this.records.delete(id);
    this.latest.clear();
  }

  /** It stores the streams as they are at its first step, whatever is judged before its last. */
  *persist(archive: Archive, snapshot: boolean): Steps {
    const { records, latest, changed } = this;
    if (snapshot && archive.reading) for (const map of [records, latest]) map.clear();
    const streams = Array.from(
      snapshot ? new Set([...records.keys(), ...latest.keys()]) : changed,
      (id): StoredStream => [id, records.get(id) ?? null, latest.get(id) ?? null],
    );
    changed.clear();
    for (let from = 0, count = archive.number(streams.length); from < count; from += STREAMS_A_STEP) {
      const stored = deflatedJson(archive, streams.slice(from, from + STREAMS_A_STEP));
      for (const [id, record, result] of archive.reading ? stored : []) {
        if (record) records.set(id, record);
        else records.delete(id);
        if (result) latest.set(id, result);
        else latest.delete(id);
      }
      yield;
    }
  }

  readFormatOne(archive: Archive, snapshot: boolean): void {
    readFormatOneMap(archive, this.records, snapshot, (_, record) => json(archive, record as StreamRecord));
    readFormatOneMap(archive, this.latest, snapshot, (_, result) => json(archive, result as DatedResult));
  }

  /** A `bound` event, then an `alert` for each verdict that changed, and then any `limit-passed`. */
  judge({ request, estimate }: FittedStream): StreamEvent[] {
    const id = streamId(request.stream);
    const before = this.records.get(id) ?? { estimate: null, position: 0, verdicts: {}, selfChecks: {} };
    const record: StreamRecord = {
      estimate: estimate ?? before.estimate,
      position: request.stream.vehicle === null ? request.position : Math.max(before.position, request.position),
      verdicts: { ...before.verdicts },
      selfChecks: { ...before.selfChecks },
    };
    // Positions in a pooled stream shift as its vehicles drive, so only a vehicle can be followed from refit to refit.
    const scored = estimate !== null && request.stream.vehicle !== null;
    if (scored) this.scoreBounds(request, record);
    const result = this.resultFor(request, record, estimate !== null);
    for (const { period, excursion } of scored ? result.levels : []) {
      record.selfChecks[period].bound = result.status === "ok" ? excursion.upper : null;
    }
    this.latest.set(id, { ...result, updated: Date.now() });
    this.changed.add(id);
    const { trigger } = request;
    // Settings can change twice with no sample between.
    const cause = trigger === "settings" ? [result.method, result.levels] : [];
    const events: StreamEvent[] = [{ type: "bound", version: 1, id: eventId(request, ...cause), trigger, ...result }];
    // When a stream goes quiet depends on the wall clock, so that refit leaves no trace that a replay would miss.
    if (trigger === "quiet") return events;
    this.records.set(id, record);
    for (const { period, limit, verdict } of result.levels) {
      const previous = (before.verdicts[period] ?? FIRST_VERDICT).verdict;
      if (verdict === previous) continue;
      const alertId = eventId(request, period, verdict, ...cause);
      events.push({ type: "alert", version: 1, id: alertId, trigger, period, limit, previous, verdict, ...result });
    }
    const { pass } = request;
    if (pass) {
      const [previous, verdict] = [before, record].map(
        ({ verdicts }) => (verdicts[pass.period] ?? FIRST_VERDICT).verdict,
      );
      events.push({
        type: "limit-passed",
        version: 1,
        id: eventId(request, "limit-passed"),
        trigger,
        ...pass,
        previous,
        verdict,
        ...result,
      });
    }
    return events;
  }

  private scoreBounds(request: RefitRequest, { selfChecks }: StreamRecord): void {
    for (const period of this.settings.periods) {
      const samples = spanInSamples(period, sampleIntervalOf(request.exposure));
      selfChecks[period.label] = scoreBound(selfChecks[period.label] ?? NO_SELF_CHECK, request, samples);
    }
  }

  /** Works out the stream's result, and moves `record` on to its verdicts. */
  private resultFor(request: RefitRequest, record: StreamRecord, isFitted: boolean): StreamResult {
    const { periods, limits: rules, method, confidence, margin, alarmAfter } = this.settings;
    let fitted = record.estimate ?? refuse(NOT_FITTED, { periods: [] });
    if (!isFitted)
      fitted = raisedToOwn(fitted, request.summary, fitJobFor(request, this.settings).options.periods, confidence);
    const selfChecks = periods.map(({ label }) => record.selfChecks[label] ?? NO_SELF_CHECK);
    const broken = periods.flatMap(({ label }, i) => selfCheckFault(selfChecks[i], request, label) ?? []).slice(0, 1);
    const limits = limitsFor(request.stream, periods, rules);
    const leftOut = leftOutReason(request, limits);
    const {
      status,
      peers,
      reasons,
      model,
      levels: bounds,
      samples = request.summary.samples,
    } = [...request.faults, ...broken, ...(leftOut?.isFault ? [leftOut.reason] : [])].reduce(distrust, fitted);
    // An error's alert may overtake a slow fit, whose older window must not then clear it.
    const overtaken = request.position < record.position;
    const interval = sampleIntervalOf(request.exposure);
    const dilution = dilutionOf(request);
    const notes: Reason[] = [];
    const levels = periods.map((period, i): LevelResult => {
      const [{ passRate, ...bound }, limit] = [bounds[i] ?? NO_LEVEL, limits[i]];
      const hourly = (rate?: number | null): number | null =>
        interval && typeof rate === "number" ? Number(((3600 * rate * dilution) / interval).toPrecision(4)) : null;
      const periodSamples = spanInSamples(period, interval);
      const extrapolation = periodSamples === null ? null : finiteOrNull((periodSamples * dilution) / samples);
      let state = record.verdicts[period.label] ?? FIRST_VERDICT;
      if (limit === null) state = FIRST_VERDICT;
      else if (!(overtaken && state.verdict === "exceeded")) {
        const reading = limit.counts === "samples" ? bound : bound.excursion;
        const breached = isBreached(request, period, limit, confidence);
        const grown = Math.min(
          (periodSamples ?? 0) / 4,
          alarmAfter ? (spanInSamples(alarmAfter, interval ?? NOMINAL_INTERVAL) as number) : 0,
        );
        const young = samples / dilution < grown;
        const pass = recentPass(request, period, limit, isFitted && !overtaken);
        const passed = pass !== null;
        state = nextVerdict(
          state,
          { ...reading, status, breached, passed, extrapolation, young },
          limit.metres,
          this.settings,
        );
        const { upper } = reading;
        if (state.verdict === "unknown" && pass) notes.push(pass);
        else if (state.verdict === "unknown" && status === "ok") {
          const data = { period: period.label, samples: samples / dilution, interval, borrows: Boolean(peers) };
          notes.push(
            upper === null || upper > limit.metres
              ? tooYoung(period.label, grown - samples / dilution, interval)
              : shortOfMargin({ ...reading, status, upper, extrapolation }, limit.metres, margin, data),
          );
        }
      }
      record.verdicts[period.label] = state;
      return {
        period: period.label,
        periodSamples,
        extrapolation,
        ...bound,
        limit: limit?.metres ?? null,
        limitRate: limit && { estimate: hourly(passRate?.estimate), upper: hourly(passRate?.upper) },
        counts: limit?.counts ?? "samples",
        verdict: state.verdict,
      };
    });
    const passed = levels.filter(({ verdict }) => verdict === "exceeded" || verdict === "at-risk");
    const explainedBy =
      request.stream.vehicle === null && passed.length > 0
        ? explainingVehicle(request.worst ?? [], Math.min(...passed.map(({ limit }) => limit as number)))
        : null;
    if (explainedBy !== null) notes.unshift(oneVehicle(explainedBy));
    return {
      ...request.stream,
      ...describeWindow(request),
      peers: peers
        ? { vehicles: peers.vehicles, drivingSeconds: interval && Math.round((peers.samples * interval) / dilution) }
        : null,
      explainedBy,
      method,
      confidence,
      status,
      reasons: [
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
}
