import { deflateRawSync, inflateRawSync } from "node:zlib";
import type { TailEstimate } from "../estimators/methods/method.js";
import type { RefitRequest } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import { type StreamResult, streamId, streamOf, type VerdictFigures, vehicleStream } from "../model/stream.js";
import type { Archive } from "../state/archive.js";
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
  /** Of the periods that have a limit, for the next alert to say what has changed. */
  figures?: Record<string, VerdictFigures>;
  /** How often the settings have changed under it, if ever. */
  changes?: number;
}

/** A result as JSON, and when it was made. */
export interface StoredResult {
  text: string;
  updated: number;
}

const STREAMS_A_STEP = 32;

/** `JSON.stringify` leaves its text in pieces. */
const inOnePiece = (value: unknown): string => Buffer.from(JSON.stringify(value)).toString();

/**
 * Keeps each stream's verdicts and its latest result. Both are JSON: as objects they would be half of the heap, all of
 * which the garbage collector visits again and again.
 */
export class VerdictStore {
  /** Kept so that a restart has something to show at once. */
  readonly latest = new Map<string, StoredResult>();
  private readonly records = new Map<string, string>();
  /** The streams that the next checkpoint must hold. */
  private readonly changed = new Set<string>();

  constructor(readonly settings: ModelSettings) {}

  get hasChanges(): boolean {
    return this.changed.size > 0;
  }

  ids(): string[] {
    return [...new Set([...this.records.keys(), ...this.latest.keys()])];
  }

  /** A copy. */
  recordOf(id: string): StreamRecord | null {
    return JSON.parse(this.records.get(id) ?? "null");
  }

  hasJudged({ stream, position, summary, exposure }: RefitRequest): boolean {
    const [record, shown] = [this.recordOf(streamId(stream)), this.latest.get(streamId(stream))];
    const isSame = record?.position === position && record.estimate !== null;
    return isSame && shown !== undefined && JSON.parse(shown.text).samples === summary.samples - exposure.masked;
  }

  /** Whether a source shows an alarm, or a pass of a limit that still counts. */
  isAlarmed(source: string): boolean {
    return this.shows(source, /"verdict":"(exceeded|at-risk)"|"code":"limit-passed"/);
  }

  isWithin(source: string): boolean {
    return this.shows(source, /"verdict":"within"/);
  }

  remember(id: string, record: StreamRecord): void {
    this.records.set(id, inOnePiece(record));
  }

  show(id: string, result: StreamResult, updated = Date.now()): void {
    this.latest.set(id, { text: inOnePiece(result), updated });
    this.changed.add(id);
  }

  hide(id: string): void {
    this.latest.delete(id);
    this.changed.add(id);
  }

  forget(id: string): void {
    this.records.delete(id);
    this.hide(id);
  }

  /** Under new settings the fits are void. Verdicts stay, so that only real changes alert. */
  *forgetFits(): Steps {
    for (const id of [...this.records.keys()]) {
      const record = this.recordOf(id) as StreamRecord;
      if (!this.settings.axes.includes(streamOf(id).axis)) this.records.delete(id);
      else this.remember(id, { ...record, estimate: null, changes: (record.changes ?? 0) + 1 });
      yield;
    }
  }

  /** It stores the streams as they are at its first step, whatever is judged before its last. */
  *persist(archive: Archive, snapshot: boolean): Steps {
    const { records, latest, changed } = this;
    if (snapshot && archive.reading) for (const map of [records, latest]) map.clear();
    const streams = Array.from(snapshot ? this.ids() : changed, (id) => {
      const { text = "", updated = 0 } = latest.get(id) ?? {};
      return `${id}\n${records.get(id) ?? ""}\n${text}\n${updated}\n`;
    });
    changed.clear();
    for (let from = 0, count = archive.number(streams.length); from < count; from += STREAMS_A_STEP) {
      if (archive.reading) this.readLines(inflateRawSync(archive.bytes(Buffer.alloc(0))));
      else archive.bytes(deflateRawSync(streams.slice(from, from + STREAMS_A_STEP).join(""), { level: 1 }));
      yield;
    }
  }

  private shows(source: string, pattern: RegExp): boolean {
    return this.settings.axes.some((axis) =>
      pattern.test(this.latest.get(streamId(vehicleStream(source, axis)))?.text ?? ""),
    );
  }

  private readLines(bytes: Buffer): void {
    let at = 0;
    const line = (): string => {
      const from = at;
      at = bytes.indexOf(10, from) + 1 || bytes.length;
      return bytes.toString("utf8", from, at - 1);
    };
    while (at < bytes.length) {
      const [id, record, text, updated] = [line(), line(), line(), Number(line())];
      if (record) this.records.set(id, record);
      else this.records.delete(id);
      if (text) this.latest.set(id, { text, updated });
      else this.latest.delete(id);
    }
  }
}
