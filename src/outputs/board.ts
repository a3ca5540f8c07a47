import { resultOf, type StreamEvent, type StreamResult, streamId } from "../operators/stream.js";

export interface Posting {
  result: StreamResult;
  /** Wall-clock time in milliseconds. */
  updated: number;
  /** The input partition whose owner keeps the stream. */
  partition: number;
}

/** The latest result of every stream that this instance owns. Metrics and the API read it. */
export class Board {
  readonly postings = new Map<string, Posting>();

  post(event: StreamEvent, partition: number): void {
    if (event.type !== "bound") return;
    this.postings.set(streamId(event), { result: resultOf(event), updated: Date.now(), partition });
  }

  dropPartition(partition: number): void {
    for (const [id, posting] of this.postings) if (posting.partition === partition) this.postings.delete(id);
  }

  results(): StreamResult[] {
    return Array.from(this.postings.values(), ({ result }) => result);
  }
}
