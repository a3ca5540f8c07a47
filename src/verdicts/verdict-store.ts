import type { TailEstimate } from "../estimators/methods/method.js";
import type { RefitRequest } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import { type StreamResult, streamId } from "../model/stream.js";
import { type Archive, deflatedJson } from "../state/archive.js";
import type { Steps } from "../state/steps.js";
import type { SelfCheck } from "./self-check.js";
import type { VerdictState } from "./verdict.js";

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

/** Keeps each stream's verdicts and its latest result. */
export class VerdictStore {
  readonly records = new Map<string, StreamRecord>();
  /** Each stream's latest result and when it was made, kept so that a restart has something to show at once. */
  readonly latest = new Map<string, DatedResult>();
  /** The streams that the next checkpoint must hold. */
  private readonly changed = new Set<string>();

  constructor(readonly settings: ModelSettings) {}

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

  show(id: string, result: StreamResult): void {
    this.latest.set(id, { ...result, updated: Date.now() });
    this.changed.add(id);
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
}
