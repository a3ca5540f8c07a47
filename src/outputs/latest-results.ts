import type { FitDiagnostics } from "../estimators/diagnostics.js";
import { type StreamResult, sourceIdOf, streamId } from "../model/stream.js";
import type { StoredResult } from "../verdicts/verdict-store.js";
import { isEnding, keptAlerts, type LoggedAlert } from "./alert-log.js";
import { History } from "./history.js";
import { rowOf, type StreamRow } from "./view/rows.js";

export interface HeldRow extends StreamRow {
  /** The input partition whose owner keeps the stream. */
  partition: number;
  /** A short name for the stream, which only this process knows. */
  key: number;
}

/** A stored result, and as much of it as ranking a fleet needs. */
export class LatestResult {
  readonly row: HeldRow;
  readonly history: History;
  /** A vehicle's largest excursion that has a position, or -Infinity. */
  readonly largestLocated: number;
  diagnostics?: Promise<FitDiagnostics | null>;
  private parsed?: WeakRef<StreamResult>;

  constructor(
    result: StreamResult,
    readonly stored: StoredResult,
    partition: number,
    readonly revision: number,
    before?: LatestResult,
  ) {
    this.row = Object.assign(rowOf(result), { partition, key: before?.row.key ?? revision });
    this.history = before?.history ?? new History();
    const located = result.vehicle === null ? undefined : result.worst.find(({ position }) => position !== null);
    this.largestLocated = located?.error ?? -Infinity;
  }

  get result(): StreamResult {
    let result = this.parsed?.deref();
    if (result === undefined) {
      result = JSON.parse(this.stored.text) as StreamResult;
      this.parsed = new WeakRef(result);
    }
    return result;
  }
}

/** The latest result of every stream that this instance owns. Metrics and the API read it. */
export class LatestResults {
  readonly results = new Map<string, LatestResult>();

  /** Newest first. */
  alerts: LoggedAlert[] = [];

  /** Counts the changes; and the count when a stream last went. Other instances ask for what is new by them. */
  revision = 0;
  lastDrop = 0;

  /** For each partition, when a source's last sample arrived. That is checkpointed, so a restart keeps it. */
  readonly arrivals = new Map<number, (source: string) => number | undefined>();

  constructor(private readonly onSplit: (result: StreamResult) => void) {}

  post(result: StreamResult, stored: StoredResult, partition: number): void {
    const id = streamId(result);
    const before = this.results.get(id);
    const entry = new LatestResult(result, stored, partition, ++this.revision, before);
    if (before !== undefined && before.row.partition !== partition) {
      // Each partition has only part of this vehicle's evidence, so the worse of their results is the one to show.
      this.onSplit(result);
      if (before.row.risk > entry.row.risk) return;
    }
    entry.history.add(result, stored.updated);
    this.results.set(id, entry);
  }

  /** Seconds since a stream's last sample arrived. A pooled one has none that is newer than its result. */
  ageOf({ row, stored }: LatestResult, now: number): number | null {
    const [arrivalOf, source] = [this.arrivals.get(row.partition), sourceIdOf(row)];
    if (arrivalOf === undefined) return null;
    const arrived = (source === null ? undefined : arrivalOf(source)) ?? stored.updated;
    return Math.max(0, Math.floor((now - arrived) / 1000));
  }

  announce(alerts: LoggedAlert[]): void {
    this.alerts = keptAlerts([...alerts, ...this.alerts]);
  }

  /** A stream that is forgotten leaves no evidence behind. */
  forget(id: string, partition: number): void {
    this.drop(id, partition);
    this.alerts = this.alerts.filter((each) => !(isEnding(each) && streamId(each.alert) === id));
  }

  drop(id: string, partition: number): void {
    if (this.results.get(id)?.row.partition !== partition) return;
    this.results.delete(id);
    this.lastDrop = ++this.revision;
  }

  dropPartition(partition: number): void {
    this.arrivals.delete(partition);
    for (const id of this.results.keys()) this.drop(id, partition);
  }

  /** Nearest to trouble first. */
  byRisk(): LatestResult[] {
    return [...this.results.values()].sort((a, b) => b.row.risk - a.row.risk);
  }
}
