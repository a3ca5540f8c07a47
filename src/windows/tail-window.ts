import { finiteOrNull } from "../estimators/methods/method.js";
import { sum } from "../estimators/numerics/descriptive.js";
import { type Allocate, allocateNew } from "../estimators/numerics/scratch.js";
import { largestIndices } from "../estimators/numerics/select.js";
import { KEPT_PEAKS, peaksOf } from "../estimators/peaks.js";
import type { TailSummary } from "../estimators/tail-summary.js";
import type { Exposure, WindowSnapshot } from "../model/refit.js";
import { sampleIntervalOf } from "../model/refit.js";
import type { Run } from "../model/run.js";
import { ORDERED_WIDTH, TIME } from "../model/sample-batch.js";
import type { WindowSettings } from "../model/settings.js";
import { isoTime, NOMINAL_INTERVAL, TIME_SLACK } from "../model/span.js";
import type { Excursion } from "../model/stream.js";
import { WORST } from "../model/stream.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";
import { BlockMaximaBuffer } from "./block-maxima-buffer.js";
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

export const EXPOSURE_KEYS = ["timedSeconds", "timedSamples", "skipped"] as const;

const NO_SAMPLE: Float64Array = new Float64Array(ORDERED_WIDTH).fill(Number.NaN);
/** With fewer peaks than this left above its floor, a window has lost too much to an excluded stretch. */
const FEWEST_LEFT = 64;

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
  private readonly closed = { timedSeconds: new Column(), timedSamples: new Column(), skipped: new Column() };
  private readonly open: Exposure = { timedSeconds: 0, timedSamples: 0, skipped: 0 };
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
    if (value > this.top.floor) this.top.admit(value, this.position);
    this.blocks.add(value);
    if (this.position >= this.subsample.next) this.subsample.add(value, this.position);
    if (this.peaks.add(value, this.position, sample[at + TIME], this.subsample.median) && value > this.notes.floor)
      this.note(value, sample, at);
    this.position++;
  }

  addRun(run: Run, axis: number): void {
    const { rows, length, seconds, timed } = run;
    for (let i = 0; i < length; i++) this.add(rows[run.at(i) + axis], seconds[i], timed[i] === 1, rows, run.at(i));
  }

  get median(): number {
    return this.subsample.median;
  }

  /** The intervals measured so far were not those of driving. */
  forgetTiming(): void {
    for (const key of ["timedSeconds", "timedSamples"] as const) {
      this.closed[key].replaceTail(0, new Float64Array(this.closed[key].length));
      this.open[key] = 0;
    }
    if (!this.countsSamples) this.openLength = 0;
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
    for (const key of EXPOSURE_KEYS) {
      archive.column(this.closed[key]);
      this.open[key] = archive.number(this.open[key]);
    }
    if (archive.version === 1) return;
    this.subsample.persist(archive);
    this.peaks.persist(archive);
    this.notes.persist(archive);
  }

  /** Takes a span of time out, and gives how many samples went. */
  exclude(from: number, to: number): number {
    const before = this.summary();
    const [start, interval] = [this.paneStarts.data[0], sampleIntervalOf(this.exposure()) ?? NOMINAL_INTERVAL];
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
    const total = (key: keyof Exposure): number => sum(this.closed[key].view()) + this.open[key];
    return { timedSeconds: total("timedSeconds"), timedSamples: total("timedSamples"), skipped: total("skipped") };
  }

  /** A pane holds at least a sample, so a short window has as many panes as fit in its span, and not eight. */
  private roll(sampleLength: number): void {
    const panes = Math.max(1, Math.floor(this.span / Math.max(this.paneLength, sampleLength) + 1e-9));
    const expired = Math.max(0, this.paneStarts.length + 1 - panes);
    for (const key of EXPOSURE_KEYS) {
      this.closed[key].push(this.open[key]);
      this.closed[key].dropFront(expired);
      this.open[key] = 0;
    }
    this.paneStarts.dropFront(expired);
    this.top.closePane(this.paneStarts.view());
    this.paneStarts.push(this.position);
    this.blocks.expire(this.paneStarts.data[0]);
    this.subsample.expire(this.paneStarts.data[0]);
    this.peaks.roll();
    this.notes.roll(this.paneStarts.data[0]);
    this.openLength = 0;
  }
}
