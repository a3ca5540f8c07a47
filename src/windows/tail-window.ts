import { finiteOrNull } from "../estimators/methods/method.js";
import { sum } from "../estimators/numerics/descriptive.js";
import { type Allocate, allocateNew } from "../estimators/numerics/scratch.js";
import { largestIndices } from "../estimators/numerics/select.js";
import { KEPT_PEAKS, peaksOf } from "../estimators/peaks.js";
import type { TailSummary } from "../estimators/tail-summary.js";
import { EXPOSURE_KEYS, type Exposure, noExposure, paceOf, sampleIntervalOf } from "../model/exposure.js";
import type { WindowSnapshot } from "../model/refit.js";
import { Mark, type Run } from "../model/run.js";
import { ORDERED_WIDTH, TIME } from "../model/sample-batch.js";
import type { WindowSettings } from "../model/settings.js";
import { isoTime, TIME_SLACK } from "../model/span.js";
import type { Excursion } from "../model/stream.js";
import { WORST } from "../model/stream.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";
import { BlockMaximaBuffer } from "./block-maxima-buffer.js";
import { EarlierPeaks } from "./earlier-peaks.js";
import { movedUp, positionsDuring } from "./erase.js";
import { PeakBuffer } from "./peak-buffer.js";
import { PeakNotes } from "./peak-notes.js";
import { Subsample } from "./subsample.js";
import { TopKBuffer } from "./top-k-buffer.js";

/** A full window holds between (PANES − 1) / PANES of its span and all of it. */
const PANES = 8;
export const DEFAULT_TOP_K = 1000;
const AUTOMATIC_BLOCKS = 2048;
/** A block size that the user chose is held to for much longer. */
const CHOSEN_BLOCKS = 65_536;

export const blockCapacity = (blockSize: number | null): number =>
  blockSize === null ? AUTOMATIC_BLOCKS : CHOSEN_BLOCKS;

const NO_SAMPLE: Float64Array = new Float64Array(ORDERED_WIDTH).fill(Number.NaN);
/** With fewer peaks than this left above its floor, a window has lost too much to an excluded stretch. */
const FEWEST_LEFT = 64;
/** Samples from before a quicker pace set in count as one of its samples each, but for no more than this many seconds. */
const MOST_SECONDS_BEFORE_PACE = 60;

/** A pool reads a snapshot once, and has no use for an excursion that is smaller than all on its own list. */
export interface SnapshotUse {
  allocate: Allocate;
  worstAbove: number;
}

const TO_KEEP: SnapshotUse = { allocate: allocateNew, worstAbove: -Infinity };

/** One series' rolling top k, block maxima and peaks, in memory that does not depend on the window's length. */
export class TailWindow {
  /** Samples ever added, which is the position of the next. */
  position = 0;
  private readonly top: TopKBuffer;
  private readonly blocks: BlockMaximaBuffer;
  private readonly peaks: PeakBuffer;
  private readonly notes = new PeakNotes();
  private readonly subsample = new Subsample();
  private readonly span: number;
  private readonly paneLength: number;
  private readonly countsSamples: boolean;
  /** The first position of each pane, the open one last. */
  private readonly paneStarts = new Column();
  private readonly closed = Object.fromEntries(EXPOSURE_KEYS.map((key) => [key, new Column()])) as Record<
    keyof Exposure,
    Column
  >;
  private readonly open = noExposure();
  private readonly earlier = new EarlierPeaks();
  /** The idle samples that have left the window, and the largest error of the present idle spell. */
  private expiredIdle = 0;
  private idleHigh = -Infinity;
  private openLength = 0;

  /** With `thinning`, it keeps that many times fewer values and blocks. */
  constructor({ window, topK, blockSize }: WindowSettings, thinning = 1) {
    this.top = new TopKBuffer(Math.ceil(topK / thinning));
    this.blocks = new BlockMaximaBuffer(blockSize ?? 1, blockCapacity(blockSize) / thinning);
    this.peaks = new PeakBuffer(KEPT_PEAKS / thinning, this.paneStarts);
    this.countsSamples = window?.unit === "samples";
    this.span = (window?.amount ?? Infinity) + PANES * TIME_SLACK;
    this.paneLength = this.countsSamples ? Math.max(1, Math.floor(this.span / PANES)) : this.span / PANES;
    this.paneStarts.push(0);
  }

  /** `seconds` is the driving time that the sample stands for; `timed` says that it was measured, not assumed.
   * `sample[at]` is where its numbers start, if it is one of a vehicle's ordered samples. */
  add(value: number, seconds: number, timed: boolean, sample = NO_SAMPLE, at = 0): void {
    const length = this.countsSamples ? 1 : seconds;
    if (this.openLength + length > this.paneLength && this.openLength > 0) this.roll(length);
    this.openLength += length;
    if (timed) {
      this.open.timedSeconds += seconds;
      this.open.timedSamples++;
    }
    this.idleHigh = -Infinity;
    if (this.position >= this.subsample.next) this.subsample.add(value, this.position);
    this.keep(value, value, sample, at);
  }

  addRun(run: Run, axis: number): void {
    const { rows, length, seconds, marks } = run;
    const idle = run.idle[axis];
    for (let i = 0; i < length; i++) {
      const at = run.at(i);
      if (marks[i] & Mark.afterGap) this.peaks.cut(this.position);
      if (idle[i] > 0) this.addIdle(rows[at + axis], idle[i], rows, at);
      else this.add(rows[at + axis], seconds[i], (marks[i] & Mark.timed) > 0, rows, at);
      if (marks[i] & Mark.misplaced) this.open.misplaced++;
    }
  }

  get start(): number {
    return this.paneStarts.data[0];
  }

  get median(): number {
    return this.subsample.median;
  }

  /** The samples so far were heartbeats, and those of driving are `interval` seconds apart. */
  forgetTiming(interval: number): void {
    for (const key of ["timedSeconds", "timedSamples"] as const) {
      this.closed[key].replaceTail(0, new Float64Array(this.closed[key].length));
      this.open[key] = 0;
    }
    if (!this.countsSamples) this.openLength = 0;
    this.discount(this.position, Math.round(MOST_SECONDS_BEFORE_PACE / interval));
    this.subsample.clear();
  }

  skip(): void {
    this.open.skipped++;
  }

  summary(allocate = allocateNew): TailSummary {
    const summary = this.extremes(allocate);
    summary.peaks = this.peaks.peaks(this.paneStarts.data[0], this.position, this.subsample.ordinary(), allocate);
    return summary;
  }

  /** The summary without its peaks. */
  extremes(allocate = allocateNew): TailSummary {
    const start = this.paneStarts.data[0];
    const { blockSize, blockOffset, blockMaxima, remainder } = this.blocks.blocks(start, allocate);
    const top = this.top.top(start, allocate);
    return { samples: this.position - start, top, blockSize, blockOffset, blockMaxima, remainder, pooled: false };
  }

  /** A copy of what the window holds. Its owner adds the time, and any change or faults. */
  snapshot(vehicle: string | null = null, contexts: readonly string[] = [], use = TO_KEEP): WindowSnapshot {
    const [summary, exposure] = [this.summary(use.allocate), this.exposure()];
    const peaks = peaksOf(summary);
    const interval = sampleIntervalOf(exposure);
    const worst: Excursion[] = [];
    for (const i of largestIndices(peaks.values, WORST, use.worstAbove)) {
      const { context, position } = this.notes.at(this.paneStarts.data[0] + peaks.positions[i], contexts);
      worst.push({
        error: peaks.values[i],
        time: isoTime(peaks.times[i]),
        stamp: finiteOrNull(peaks.times[i]),
        seconds: interval && Math.round(1000 * peaks.durations[i] * interval) / 1000,
        vehicle,
        context,
        position,
      });
    }
    return {
      summary,
      scale: this.subsample.ordinary().scale,
      worst,
      earlier: this.earlier.list(
        this.position - this.expiredIdle - exposure.idle,
        Math.max(1, summary.samples - exposure.idle),
      ),
      exposure,
      position: this.position,
      time: Number.NaN,
      change: null,
      faults: [],
    };
  }

  persist(archive: Archive): void {
    this.position = archive.number(this.position);
    this.openLength = archive.number(this.openLength);
    this.top.persist(archive, this.position);
    this.blocks.persist(archive);
    archive.column(this.paneStarts);
    for (const [i, key] of EXPOSURE_KEYS.entries()) {
      if (archive.version < 3 && i >= 3) this.closed[key].adopt(new Float64Array(this.paneStarts.length - 1));
      else {
        archive.column(this.closed[key]);
        this.open[key] = archive.number(this.open[key]);
      }
    }
    if (archive.version === 1) return;
    this.subsample.persist(archive);
    this.peaks.persist(archive);
    this.notes.persist(archive);
    if (archive.version === 2) return;
    this.earlier.persist(archive);
    this.expiredIdle = archive.number(this.expiredIdle);
    this.idleHigh = archive.number(this.idleHigh);
  }

  /** Takes a span of time out, and gives how many samples went. */
  exclude(from: number, to: number): number {
    this.earlier.exclude(from, to);
    const before = this.summary();
    const [start, interval] = [this.paneStarts.data[0], paceOf(this.exposure())];
    const spans = positionsDuring(peaksOf(before), before.samples, from, to, interval);
    for (const [first, end] of spans) this.erase(start + first, start + end);
    const { values, floor } = peaksOf(this.summary());
    if (spans.length > 0 && floor > -Infinity && values.length < FEWEST_LEFT)
      this.erase(this.paneStarts.data[0], this.position);
    return this.paneStarts.data[0] - start;
  }

  dropPositions(): void {
    this.notes.dropPositions();
  }

  /** Format 1 kept no peaks, so once it has been read they are worked out from what it did keep. */
  derivePeaks(): void {
    const peaks = peaksOf(this.extremes());
    this.peaks.adopt(peaks, this.paneStarts.data[0]);
    this.subsample.restart(this.position, peaks.median);
  }

  /** An idle sample takes up no room in the window, and is a peak only if it is the largest of its spell. */
  private addIdle(value: number, count: number, sample: Float64Array, at: number): void {
    if (count > 1) {
      this.discount(count - 1, 0);
      this.subsample.dropSince(this.position - count + 1);
    }
    this.open.idle++;
    const isHighest = value > this.idleHigh;
    if (isHighest) this.idleHigh = value;
    this.keep(value, isHighest ? value : Math.min(value, this.subsample.median), sample, at);
  }

  /** Makes the latest samples of driving idle, but leaves at least `kept`. */
  private discount(samples: number, kept: number): void {
    const { paneStarts, closed, open } = this;
    let left = Math.min(samples, this.position - paneStarts.data[0] - this.exposure().idle - kept);
    for (let pane = paneStarts.length - 1, end = this.position; left > 0 && pane >= 0; end = paneStarts.data[pane--]) {
      const isOpen = pane === closed.idle.length;
      const taken = Math.min(left, end - paneStarts.data[pane] - (isOpen ? open.idle : closed.idle.data[pane]));
      if (isOpen) open.idle += taken;
      else closed.idle.data[pane] += taken;
      left -= taken;
    }
  }

  private keep(value: number, asPeak: number, sample: Float64Array, at: number): void {
    if (value > this.top.floor) this.top.admit(value, this.position);
    this.blocks.add(value);
    if (this.peaks.add(asPeak, this.position, sample[at + TIME], this.subsample.median) && asPeak > this.notes.floor)
      this.note(asPeak, sample, at);
    this.position++;
  }

  private note(value: number, sample: Float64Array, at: number): void {
    const { data, length } = this.paneStarts;
    this.notes.add(value, this.position, this.peaks.opened, data[length - 1], sample, at);
  }

  private erase(from: number, to: number): void {
    const { paneStarts } = this;
    const { values, positions } = peaksOf(this.summary());
    const peaks = { values, positions: positions.map((position) => paneStarts.data[0] + position) };
    this.top.erase(from, to, paneStarts.data[paneStarts.length - 1], peaks);
    this.peaks.erase(from, to, this.position);
    this.notes.erase(from, to);
    this.subsample.erase(from, to);
    this.blocks.erase(from, to, this.subsample.median);
    paneStarts.replaceTail(
      0,
      paneStarts.view().map((position) => movedUp(position, from, to)),
    );
  }

  private exposure(): Exposure {
    const total = noExposure();
    for (const key of EXPOSURE_KEYS) total[key] = sum(this.closed[key].view()) + this.open[key];
    return total;
  }

  /** A pane holds at least a sample, so a short window has as many panes as fit in its span, and not eight. */
  private roll(sampleLength: number): void {
    const panes = Math.max(1, Math.floor(this.span / Math.max(this.paneLength, sampleLength) + 1e-9));
    const expired = Math.max(0, this.paneStarts.length + 1 - panes);
    this.peaks.closePane(this.position);
    const idleBefore = this.expiredIdle;
    for (const key of EXPOSURE_KEYS) {
      this.closed[key].push(this.open[key]);
      if (key === "idle") this.expiredIdle += sum(this.closed.idle.data.subarray(0, expired));
      this.closed[key].dropFront(expired);
      this.open[key] = 0;
    }
    this.paneStarts.dropFront(expired);
    this.top.closePane(this.paneStarts.view());
    this.paneStarts.push(this.position);
    this.blocks.expire(this.paneStarts.data[0]);
    this.subsample.expire(this.paneStarts.data[0]);
    const gone = this.peaks.roll();
    const highest = largestIndices(
      Float64Array.from(gone, ({ value }) => value),
      WORST,
    );
    for (const i of highest.sort((a, b) => a - b))
      this.earlier.add(gone[i].value, gone[i].time, gone[i].position - idleBefore);
    this.notes.roll(this.paneStarts.data[0]);
    this.openLength = 0;
  }
}
