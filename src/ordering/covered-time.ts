import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";

/**
 * The spans of time that some stamps cover, in fixed memory. When there are too many, the narrowest gap is closed, and
 * whatever fills it later seems to have been covered: a mistake that can only count too little.
 */
export class CoveredTime {
  /** The start and the end of each span, in order. */
  private readonly edges = new Column();
  /** Where in `edges` the span of the latest stamp ends. */
  private end = 0;

  constructor(private readonly mostSpans: number) {}

  /** Whether `previous` was the latest stamp and ends its span, and nothing is covered from there up to `time`. */
  isFreeAfter(previous: number, time: number): boolean {
    const { data, length } = this.edges;
    const { end } = this;
    return length > 0 && data[end] === previous && time >= previous && (end + 1 === length || time < data[end + 1]);
  }

  /** Covers the time since the latest stamp, which must be free. */
  extendTo(time: number): void {
    this.edges.data[this.end] = time;
  }

  /** Leaves the time since the latest stamp free. A lone stamp covers nothing, and is not kept. */
  skipTo(time: number): void {
    const { data } = this.edges;
    if (data[this.end - 1] === data[this.end]) data[this.end - 1] = data[this.end] = time;
    else this.open(this.end + 1, time);
  }

  /** Joins a stamp to the spans within `reach`, and gives the seconds that this adds, or null if there is none so near. */
  add(time: number, reach: number): number | null {
    const { data, length } = this.edges;
    let next = length;
    while (next > 0 && data[next - 2] > time) next -= 2;
    const before = next > 0 ? time - data[next - 1] : Infinity;
    const after = next < length ? data[next] - time : Infinity;
    if (before > reach && after > reach) {
      this.open(next, time);
      return null;
    }
    this.end = before <= reach ? next - 1 : next + 1;
    if (before <= 0) return 0;
    if (before <= reach && after <= reach) this.close(next - 1);
    else data[before <= reach ? next - 1 : next] = time;
    return (before <= reach ? before : 0) + (after <= reach ? after : 0);
  }

  clear(): void {
    this.edges.length = 0;
  }

  persist(archive: Archive): void {
    archive.column(this.edges);
    this.end = archive.number(this.end);
  }

  private open(at: number, time: number): void {
    const { edges } = this;
    edges.append(2);
    edges.data.copyWithin(at + 2, at, edges.length - 2).fill(time, at, at + 2);
    this.end = at + 1;
    if (edges.length <= 2 * this.mostSpans) return;
    const gapAfter = (end: number): number =>
      // The new stamp's own gaps stay, since the stamps that follow it will show what they are.
      end === this.end || end + 2 === this.end ? Infinity : edges.data[end + 1] - edges.data[end];
    let narrowest = 1;
    for (let end = 3; end < edges.length - 1; end += 2) if (gapAfter(end) < gapAfter(narrowest)) narrowest = end;
    this.close(narrowest);
  }

  private close(end: number): void {
    this.edges.remove(end, 2);
    if (this.end > end) this.end -= 2;
  }
}
