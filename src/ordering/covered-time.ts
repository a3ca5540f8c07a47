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
  /** For each span, what its owner has called the gap before it, or 0. */
  private readonly labels = new Column();

  constructor(private readonly mostSpans: number) {}

  /** Whether `previous` was the latest stamp and ends its span, and nothing is covered from there up to `time`. */
  isFreeAfter(previous: number, time: number): boolean {
    const { data, length } = this.edges;
    const { end } = this;
    return length > 0 && data[end] === previous && time >= previous && (end + 1 === length || time < data[end + 1]);
  }

  /** That of the gap in which a time lies. It is 0 within a span, and outside all of them. */
  labelAt(time: number): number {
    const next = this.startAfter(time);
    return next > 0 && next < this.edges.length && time > this.edges.data[next - 1] ? this.labels.data[next / 2] : 0;
  }

  /** Names the gap before the span of the latest stamp; or the one after, if that span is the first. */
  label(label: number): void {
    this.labels.data[Math.max(1, this.end >> 1)] = label;
  }

  /** The start and end of that gap. */
  get gap(): [number, number] {
    const next = Math.max(2, this.end - 1);
    return next < this.edges.length ? [this.edges.data[next - 1], this.edges.data[next]] : [0, 0];
  }

  /** Covers the time since the latest stamp, which must be free. */
  extendTo(time: number): void {
    this.edges.data[this.end] = time;
  }

  /** Leaves the time since the latest stamp free. A lone stamp covers nothing, and only the first is kept. */
  skipTo(time: number): void {
    const { data } = this.edges;
    if (this.end > 1 && data[this.end - 1] === data[this.end]) data[this.end - 1] = data[this.end] = time;
    else this.open(this.end + 1, time);
  }

  /**
   * Joins a stamp to the spans within `reach`, and gives the seconds that this adds, or null if there is none so near.
   * A span's first stamp stands for the `step` before it.
   */
  add(time: number, reach: number, step = 0): number | null {
    const { data, length } = this.edges;
    const next = this.startAfter(time);
    const before = next > 0 ? time - data[next - 1] : Infinity;
    const after = next < length ? data[next] - time : Infinity;
    if (before > reach && after > reach) {
      this.open(next, time);
      return null;
    }
    this.end = before <= reach ? next - 1 : next + 1;
    if (before <= 0) return 0;
    if (before <= reach && after <= reach) {
      this.close(next - 1);
      return Math.max(0, before + after - step);
    }
    data[before <= reach ? next - 1 : next] = time;
    return Math.min(before, after);
  }

  clear(): void {
    this.edges.length = this.labels.length = 0;
  }

  persist(archive: Archive): void {
    archive.column(this.edges);
    this.end = archive.number(this.end);
    archive.column(this.labels);
  }

  /** Where in `edges` the first span that starts after a time does so. */
  private startAfter(time: number): number {
    let next = this.edges.length;
    while (next > 0 && this.edges.data[next - 2] > time) next -= 2;
    return next;
  }

  private open(at: number, time: number): void {
    const { edges, labels } = this;
    // A gap that is cut in two keeps its label on both sides.
    labels.push(0);
    labels.data.copyWithin(at / 2 + 1, at / 2, labels.length - 1);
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
    this.labels.remove((end + 1) / 2, 1);
    if (this.end > end) this.end -= 2;
  }
}
