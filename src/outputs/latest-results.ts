import type { FitDiagnostics } from "../estimators/diagnostics.js";
import { type AlertEvent, type StreamResult, streamId } from "../model/stream.js";
import { remember } from "./history.js";
import { isNews, riskOf } from "./risk.js";
import type { Moment } from "./view/plots.js";

export interface LatestResult {
  result: StreamResult;
  risk: number;
  /** Wall-clock time in milliseconds. */
  updated: number;
  /** The input partition whose owner keeps the stream. */
  partition: number;
  history: Moment[];
  diagnostics?: Promise<FitDiagnostics | null>;
}

const RECENT_ALERTS = 12;

/** The latest result of every stream that this instance owns. Metrics and the API read it. */
export class LatestResults {
  readonly results = new Map<string, LatestResult>();

  /** Newest first. */
  readonly alerts: { at: number; alert: AlertEvent }[] = [];

  constructor(private readonly onSplit: (result: StreamResult) => void) {}

  post(result: StreamResult, partition: number, updated = Date.now()): void {
    const id = streamId(result);
    const risk = riskOf(result);
    const before = this.results.get(id);
    if (before !== undefined && before.partition !== partition) {
      // Each partition has only part of this vehicle's evidence, so the worse of their results is the one to show.
      this.onSplit(result);
      if (before.risk > risk) return;
    }
    this.results.set(id, {
      result,
      risk,
      updated,
      partition,
      history: remember(before?.history ?? [], result, updated),
    });
  }

  announce(alert: AlertEvent): void {
    if (isNews(alert) && this.alerts.unshift({ at: Date.now(), alert }) > RECENT_ALERTS) this.alerts.pop();
  }

  drop(id: string, partition: number): void {
    if (this.results.get(id)?.partition === partition) this.results.delete(id);
  }

  dropPartition(partition: number): void {
    for (const id of this.results.keys()) this.drop(id, partition);
  }

  /** Nearest to trouble first. */
  byRisk(): LatestResult[] {
    return [...this.results.values()].sort((a, b) => b.risk - a.risk);
  }
}
