import { type StreamResult, streamId } from "../operators/stream.js";
import { riskOf } from "./risk.js";

export interface Posting {
  result: StreamResult;
  risk: number;
  /** Wall-clock time in milliseconds. */
  updated: number;
  /** The input partition whose owner keeps the stream. */
  partition: number;
}

/** The latest result of every stream that this instance owns. Metrics and the API read it. */
export class Board {
  readonly postings = new Map<string, Posting>();

  constructor(private readonly onSplit: (result: StreamResult) => void) {}

  post(result: StreamResult, partition: number, updated = Date.now()): void {
    const id = streamId(result);
    const risk = riskOf(result);
    const before = this.postings.get(id);
    if (before !== undefined && before.partition !== partition) {
      // Each partition has only part of this vehicle's evidence, so the worse of their results is the one to show.
      this.onSplit(result);
      if (before.risk > risk) return;
    }
    this.postings.set(id, { result, risk, updated, partition });
  }

  drop(id: string, partition: number): void {
    if (this.postings.get(id)?.partition === partition) this.postings.delete(id);
  }

  dropPartition(partition: number): void {
    for (const id of this.postings.keys()) this.drop(id, partition);
  }

  /** Nearest to trouble first. */
  byRisk(): Posting[] {
    return [...this.postings.values()].sort((a, b) => b.risk - a.risk);
  }

  results(): StreamResult[] {
    return Array.from(this.postings.values(), ({ result }) => result);
  }
}
