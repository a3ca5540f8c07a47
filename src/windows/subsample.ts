import { quantileBySelection } from "../estimators/numerics/select.js";
import { type Scale, scaleOf } from "../estimators/peers/scale.js";
import type { Peaks } from "../estimators/tail-summary.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";
import type { Positions } from "./masked-summary.js";

const CAPACITY = 512;
/** A median for every new value would cost more than all else that a young window does. */
const MEDIAN_EVERY = 32;
/** Where the errors begin, despite a stray value. */
const OFFSET_QUANTILE = 0.01;

export interface Ordinary extends Pick<Peaks, "median" | "origin"> {
  scale: Scale | null;
}

/** Evenly spaced samples of a window, which say what its ordinary errors are like. */
export class Subsample {
  /** The position of the next sample to take. */
  next = 0;
  /** As of the last few values. */
  median = 0;
  private readonly values = new Column(CAPACITY);
  stride = 1;
  /** A long window takes a value only every few minutes. */
  private known: Ordinary | null = null;

  add(value: number, position: number): void {
    const { values } = this;
    this.known = null;
    values.push(value);
    this.next = position + this.stride;
    if (values.length === CAPACITY) {
      values.length /= 2;
      for (let i = 1; i < values.length; i++) values.data[i] = values.data[2 * i];
      this.stride *= 2;
    }
    if (values.length % MEDIAN_EVERY === 0 || (values.length < MEDIAN_EVERY && this.stride === 1))
      this.median = quantileBySelection(values.view(), 0.5);
  }

  /** Drops the samples before a position. */
  expire(position: number): void {
    this.known = null;
    const live = Math.floor((this.next - position) / this.stride);
    this.values.dropFront(Math.max(0, this.values.length - live));
  }

  /** Forgets the samples so far, which were not those of driving. */
  clear(): void {
    this.known = null;
    this.values.length = this.next = 0;
    this.stride = 1;
  }

  /** Takes out the samples from a position on, which were not those of driving either. */
  dropSince(position: number): void {
    const { values } = this;
    this.known = null;
    values.replaceTail(0, this.outside([[position, Infinity]]));
    if (values.length > 0) this.median = quantileBySelection(values.view(), 0.5);
  }

  /** Without the samples at some positions. */
  ordinary(masked: Positions[] = []): Ordinary {
    if (masked.length > 0) return this.ordinaryOf(this.outside(masked));
    this.known ??= this.ordinaryOf(this.values.view());
    return this.known;
  }

  private outside(spans: Positions[]): Float64Array {
    const { values, next, stride } = this;
    const positionOf = (i: number): number => next - (values.length - i) * stride;
    return values.view().filter((_, i) => !spans.some(([first, end]) => positionOf(i) >= first && positionOf(i) < end));
  }

  private ordinaryOf(values: Float64Array): Ordinary {
    const areFew = values.length < (this.stride === 1 ? 1 : MEDIAN_EVERY);
    const median = areFew ? this.median : quantileBySelection(values, 0.5);
    // Errors have an offset only as far as they begin further above zero than below their median.
    const offset = areFew ? 0 : 2 * quantileBySelection(values, OFFSET_QUANTILE) - median;
    const origin = Math.min(median, Math.max(0, offset));
    return { median, origin, scale: scaleOf(values, origin) };
  }

  persist(archive: Archive): void {
    this.known = null;
    archive.column(this.values);
    this.next = archive.number(this.next);
    this.median = archive.number(this.median);
    this.stride = archive.number(this.stride);
  }
}
