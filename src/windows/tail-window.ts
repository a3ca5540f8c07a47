import { hasMoved } from "../driving/travel.js";
import { finiteOrNull } from "../estimators/methods/method.js";
import { maximum } from "../estimators/numerics/descriptive.js";
import { type Allocate, allocateNew, Scratch } from "../estimators/numerics/scratch.js";
import { largestIndices } from "../estimators/numerics/select.js";
import { KEPT_PEAKS, unpackPeaks } from "../estimators/peaks.js";
import { copyOfSummary, type Extremes, NO_EXTREMES, type Peaks, type TailSummary } from "../estimators/tail-summary.js";
import { longerOutage, UNCREDITED } from "../model/account.js";
import type { Box } from "../model/axes.js";
import { type Exposure, paceOf, sampleIntervalOf } from "../model/exposure.js";
import { accountOf, standingPeaks, type WindowSnapshot } from "../model/refit.js";
import { Mark, QUICK_SAMPLES, QUICK_SECONDS, type Run } from "../model/run.js";
import type { SampleColumns } from "../model/sample-batch.js";
import type { WindowSettings } from "../model/settings.js";
import { overlapsAny, type TimeSpan } from "../model/span.js";
import { type Excursion, excursionAt, WORST } from "../model/stream.js";
import type { Archive } from "../state/archive.js";
import { BlockMaximaBuffer } from "./block-maxima-buffer.js";
import { EarlierPeaks } from "./earlier-peaks.js";
import { ErrorHistogram, percentilesOf } from "./error-histogram.js";
import { addPass, addWithheld, type RecordedErrors } from "./error-record.js";
import { maskedSummary } from "./masked-summary.js";
import { Masks } from "./masks.js";
import { outageOf } from "./outages.js";
import { Panes } from "./panes.js";
import { PeakBuffer } from "./peak-buffer.js";
import { PeakNotes } from "./peak-notes.js";
import { type Ordinary, Subsample } from "./subsample.js";
import { TopKBuffer } from "./top-k-buffer.js";
import { WindowAccount } from "./window-account.js";

export const DEFAULT_TOP_K = 1000;
const AUTOMATIC_BLOCKS = 2048;
/** A block size that the user chose is held to for much longer. */
const CHOSEN_BLOCKS = 65_536;

export const blockCapacity = (blockSize: number | null): number =>
  blockSize === null ? AUTOMATIC_BLOCKS : CHOSEN_BLOCKS;

const SETTLED_STRIDE = 512;

/** One axis of a run's samples, from `from` to before `to`. */
export interface Slice {
  from: number;
  to: number;
  errors: Float64Array;
  frozen: Int32Array;
  /** Its index in the vehicle's list, or -1. */
  context: number;
  backfillIsIdle: boolean;
}

/** A pool reads a snapshot once, and has no use for an excursion that is smaller than all on its own list. */
export interface SnapshotUse {
  summary: TailSummary;
  worstAbove: number;
}

const scratch = new Scratch();

/** One series' rolling top k, block maxima and peaks, in memory that does not depend on the window's length. */
export class TailWindow {
  /** Samples ever added, which is the position of the next. */
  position = 0;
  /** It moves whenever the peaks, or what is ordinary, may have changed. Most samples of a long window leave it be. */
  revision = 0;
  private readonly top: TopKBuffer;
  private readonly blocks: BlockMaximaBuffer;
  private readonly peaks: PeakBuffer;
  private readonly notes: PeakNotes;
  private readonly histogram = new ErrorHistogram();
  private readonly subsample = new Subsample();
  private readonly panes: Panes;
  readonly account: WindowAccount;
  readonly masks = new Masks();
  private earlier = new EarlierPeaks();
  /** The largest error of the present idle spell. */
  private idleHigh = -Infinity;

  /** With `thinning`, it keeps that many times fewer values and blocks. */
  constructor({ window, topK, blockSize }: WindowSettings, thinning = 1, box?: Box) {
    this.notes = new PeakNotes(box);
    this.top = new TopKBuffer(Math.ceil(topK / thinning));
    this.blocks = new BlockMaximaBuffer(blockSize ?? 1, blockCapacity(blockSize) / thinning);
    this.panes = new Panes(window);
    this.account = new WindowAccount(this.panes);
    this.peaks = new PeakBuffer(KEPT_PEAKS / thinning, this.panes.starts);
  }

  /** `seconds` is the driving time that the sample stands for, and `timed` says that it was measured, not assumed. */
  add(value: number, seconds: number, timed: boolean, samples: SampleColumns | null = null, i = 0, context = -1): void {
    if (!this.panes.hasRoomFor(seconds)) this.roll(seconds);
    this.panes.add(seconds, timed);
    this.histogram.add(value);
    this.idleHigh = -Infinity;
    if (this.position >= this.subsample.next) {
      this.subsample.add(value, this.position);
      this.revision++;
    }
    this.keep(value, value, samples, i, context);
  }

  /** Errors over `limit` also go into the record of passes. */
  addSlice(run: Run, { errors, frozen, from, to, context, backfillIsIdle }: Slice, limit: number): void {
    const { samples, seconds, marks, meters, hasMeters } = run;
    // Under a mask, an error below the peaks' floor may matter.
    if (this.masks.isActive) this.revision++;
    for (let i = from; i < to; i++) {
      if (errors[i] > limit && !Number.isNaN(samples.time[i]))
        addPass(this.masks.passes, this.entryAt(samples.time[i], errors[i], limit));
      if (marks[i] & Mark.afterGap) {
        this.peaks.cut(this.position);
        this.revision++;
      }
      if (marks[i] & Mark.jumped) this.account.undoStandstill(run, i, this.position);
      const idle = run.idleAt(i, frozen, backfillIsIdle);
      if (idle === 0) {
        const timed = (marks[i] & Mark.timed) > 0;
        this.add(errors[i], seconds[i], timed, samples, i, context);
        this.account.addMeasured(run, i);
        if (hasMeters && timed && !Number.isNaN(meters[i])) this.panes.addMeters(meters[i]);
      } else {
        const earlier = idle > 1 ? this.discount(idle - 1) : 0;
        this.addIdle(errors[i], limit, samples, i, context);
        // Back-filled driving that a change has made void was measured all the same.
        if (run.idleAt(i, frozen, false) === 0) this.panes.open.excluded += seconds[i];
        else this.account.addUncredited(run, i, earlier + seconds[i], this.position);
        if (!(marks[i] & Mark.still)) this.panes.open.frozen += frozen[i];
      }
      if (marks[i] & Mark.misplaced) this.panes.open.misplaced++;
    }
  }

  /** It is long enough for its revision to stand for minutes at a time. */
  get isSettled(): boolean {
    return this.subsample.stride >= SETTLED_STRIDE;
  }

  ordinary(): Ordinary {
    return this.subsample.ordinary(this.masks.spans);
  }

  /** Whether one of the highest peaks of the open pane has come within so many samples. */
  hasHighPeakWithin(samples: number): boolean {
    return this.position - this.notes.latest <= samples;
  }

  get measuredLately(): number {
    const restored = this.masks.restored(this.start);
    const interval = restored.length > 0 ? paceOf(this.panes.exposure()) : 0;
    return this.account.measuredLately(
      restored.map(({ entry, seconds }) => ({ seconds, secondsAgo: (this.position - entry.position) * interval })),
    );
  }

  get peakFloor(): number {
    return this.peaks.windowFloor;
  }

  get largest(): number {
    return this.masks.isActive ? maximum(this.summaryIn(allocateNew).top.values) : this.top.largest;
  }

  get start(): number {
    return this.panes.starts.data[0];
  }

  get median(): number {
    return this.subsample.median;
  }

  /** The samples before the pace of `interval` set in were heartbeats, or too sparse for the vehicle that was moving. */
  forgetTiming(interval: number): void {
    const { panes, position } = this;
    const before = panes.exposure();
    const kept = Math.min(
      position - this.start - before.idle,
      Math.round(Math.max(QUICK_SAMPLES, QUICK_SECONDS / interval)),
    );
    const seconds = (position - this.start - before.idle) * paceOf(before) - kept * interval;

    panes.forgetTiming();
    panes.discount(position, position, kept);
    panes.open[hasMoved(before.meters, seconds) ? "unmeasured" : "standing"] += Math.max(0, seconds);
    this.subsample.clear();
    this.histogram.clear();
    this.revision++;
  }

  /** Takes samples that have no value for it, or are excluded. */
  skip(run: Run, from: number, to: number): void {
    if (typeof run.validity === "string") this.panes.open.skipped += to - from;
    for (let i = from; i < to; i++) {
      if (run.marks[i] & Mark.jumped) this.account.undoStandstill(run, i, this.position);
      this.account.addUncredited(run, i, run.seconds[i], this.position);
    }
  }

  /** Keeps a record of time that an exclusion leaves out, in case that is taken back. */
  withhold(rule: TimeSpan, { from, to }: TimeSpan, seconds: number, error = Number.NaN, limit = Infinity): void {
    addWithheld(this.masks.withheld, {
      ...this.entryAt(to, error, limit),
      from: Math.max(from, rule.from),
      seconds,
      rule: rule.from,
    });
  }

  /** Puts exclusions in force, and gives how many samples each of the `added` ones hides. `latest` is the time of the last sample. */
  exclude(rules: readonly TimeSpan[], added: readonly TimeSpan[], latest: number): number[] {
    const { masks, start, position } = this;
    if (rules.length + masks.rules.length > 0) this.revision++;
    masks.setRules(rules);
    if (added.length === 0 || position === start) return [];
    const last = { position: position - 1, time: latest };
    return masks.add(added, unpackPeaks(this.storedPeaks()), start, last, paceOf(this.panes.exposure()));
  }

  /** Takes up what must outlive a window that has expired: its largest errors and its outages, but none of its driving. */
  inherit(old: TailWindow, minMeasured: number): void {
    const snapshot = old.snapshot();

    const highest = [snapshot.summary.peaks, old.storedPeaks()].flatMap((peaks) =>
      largestIndices(peaks.values, WORST).map((i) => this.entryAt(peaks.times[i] || 0, peaks.values[i])),
    );
    // An exclusion may be taken back, so the outages that it excuses are kept beside the longest of the rest.
    const spans = old.account.outages.excused(old.start, old.masks.late);
    const { stamp = null, seconds = 0 } = snapshot.outage ?? {};
    const longest = { from: stamp ?? 0, to: (stamp ?? 0) + seconds };
    if (snapshot.outage && !overlapsAny(longest, spans)) spans.push(longest);
    const outages = spans.map(({ from, to }) => ({ ...this.entryAt(from, Number.NaN), to, seconds: to - from }));
    this.masks.inherit(old.masks, old.start, old.driven, highest, outages);
    this.earlier = old.earlier;
    this.earlier.shift(old.driven);
    if ((accountOf(snapshot).measuredShare ?? 1) < minMeasured)
      this.panes.open.unmeasured = snapshot.exposure.unmeasured;
  }

  /** Begins where another axis of the same driving has got to, with none of that measured. */
  catchUp(other: TailWindow): void {
    const exposure = other.exposure();
    const driven = other.position - other.start - exposure.idle;
    for (const kind of UNCREDITED) this.panes.open[kind] = exposure[kind];
    this.panes.open.unmeasured += driven * paceOf(exposure);
    this.panes.open.skipped = driven + exposure.skipped;
  }

  /** A summary that is valid until the next of any window. */
  borrowSummary(): TailSummary {
    scratch.reset();
    return this.summaryIn(scratch.allocate);
  }

  /** As much of a summary as tells whether errors over `level` are in the window. It is valid as a borrowed one is. */
  outline(level: number): TailSummary {
    if (this.masks.isActive || this.top.largest > level) return this.borrowSummary();
    return { ...NO_EXTREMES, samples: this.position - this.start };
  }

  summary(): TailSummary {
    return copyOfSummary(this.borrowSummary());
  }

  /** The summary without its peaks. */
  extremes(allocate = allocateNew): Extremes {
    const start = this.start;
    const { blockSize, blockOffset, blockMaxima, remainder } = this.blocks.blocks(start, allocate);
    const top = this.top.top(start, allocate);
    return { samples: this.position - start, top, blockSize, blockOffset, blockMaxima, remainder, pooled: false };
  }

  /** A copy of what the window holds. Its owner adds the time, and any change or faults. */
  snapshot(vehicle: string | null = null, contexts: readonly string[] = [], use?: SnapshotUse): WindowSnapshot {
    const summary = use?.summary ?? this.summary();
    const exposure = this.exposure();
    const { peaks } = summary;
    const interval = sampleIntervalOf(exposure);
    const worst: Excursion[] = [];
    for (const i of largestIndices(peaks.values, WORST, use?.worstAbove)) {
      const { context, position, boxAxis } = this.notes.at(this.start + peaks.positions[i], contexts);
      const seconds = interval && Math.round(1000 * peaks.durations[i] * interval) / 1000;
      worst.push(
        excursionAt({ error: peaks.values[i], stamp: peaks.times[i], seconds, vehicle, context, position, boxAxis }),
      );
    }
    const { masks, start, driven } = this;
    const inWindow = Math.max(1, summary.samples - exposure.idle);
    const restored = masks.restored(start);
    return {
      summary,
      scale: this.ordinary().scale,
      worst,
      histogram: use && this.histogram.counts,
      percentiles: use ? null : percentilesOf(this.histogram.counts, exposure.masked),
      outage: restored.reduce(
        (longest, { entry, seconds }) => longerOutage(longest, outageOf(entry.from, seconds, null, vehicle)),
        this.account.outages.longest(start, vehicle, masks.late),
      ),
      unfitted: restored.length > 0 ? Math.max(...restored.map(({ entry }) => entry.largest ?? 0)) : undefined,
      earlier: standingPeaks([
        ...this.earlier.list(driven, inWindow, masks.rules),
        ...masks.earlier(start, driven, inWindow),
      ]),
      exposure,
      position: this.position,
      revision: this.revision,
      time: Number.NaN,
      change: null,
      faults: [],
    };
  }

  persist(archive: Archive): void {
    this.position = archive.number(this.position);
    this.revision = archive.number(this.revision);
    this.top.persist(archive, this.position);
    this.blocks.persist(archive);
    archive.part(this.panes);
    this.subsample.persist(archive);
    this.peaks.persist(archive);
    archive.part(this.notes);
    this.earlier.persist(archive);
    this.idleHigh = archive.number(this.idleHigh);
    archive.part(this.account);
    archive.part(this.masks);
    archive.part(this.histogram);
  }

  dropPositions(): void {
    this.notes.dropPositions();
    this.account.outages.dropPositions();
  }

  /** The latest samples have turned out to be no driving. It gives the seconds that they had earned. */
  private discount(samples: number): number {
    this.subsample.dropSince(this.position - samples);
    return this.panes.discount(this.position, samples) * paceOf(this.exposure());
  }

  /** An idle sample takes up no room in the window, and is a peak only if it is the largest of its spell, or over the limit. */
  private addIdle(value: number, limit: number, samples: SampleColumns, i: number, context: number): void {
    this.revision++;
    this.panes.open.idle++;
    const isHighest = value > this.idleHigh;
    if (isHighest) this.idleHigh = value;
    this.keep(value, isHighest || value > limit ? value : Math.min(value, this.subsample.median), samples, i, context);
  }

  private keep(value: number, asPeak: number, samples: SampleColumns | null, i: number, context: number): void {
    const { position } = this;
    const paneStarts = this.panes.starts;
    const floor = this.peaks.windowFloor;
    if (value > this.top.floor) this.top.admit(value, position);
    this.blocks.add(value);
    const time = samples === null ? Number.NaN : samples.time[i];
    if (this.peaks.add(asPeak, position, time, this.subsample.median) && asPeak > this.notes.floor)
      this.notes.add(asPeak, position, this.peaks.opened, paneStarts.data[paneStarts.length - 1], context, samples, i);
    if (this.peaks.isNews(value) || this.peaks.windowFloor !== floor) this.revision++;
    this.position++;
  }

  /** Masked samples earn nothing, and time that is no longer excluded was never measured. */
  exposure(): Exposure {
    const exposure = this.panes.exposure();
    const { masks, start } = this;
    if (!masks.isActive) return exposure;
    exposure.masked = masks.samplesFrom(start);
    const driving = Math.min(exposure.masked, this.position - start - exposure.idle);
    const excused = Math.min(exposure.unmeasured, this.account.outages.secondsIn(start, masks.late));
    const restored = masks.restored(start).reduce((total, { seconds }) => total + seconds, 0);
    exposure.idle += driving;
    exposure.unmeasured += restored - excused;
    exposure.excluded = Math.max(0, exposure.excluded + driving * paceOf(exposure) + excused - restored);
    return exposure;
  }

  /** The samples of driving that it has ever had. */
  private get driven(): number {
    return this.position - this.panes.expiredIdle - this.panes.idle;
  }

  /** With those that a mask hides. */
  private storedPeaks(): Peaks {
    return this.peaks.peaks(0, this.position, this.subsample.ordinary());
  }

  private entryAt(time: number, error: number, limit = Infinity): RecordedErrors {
    const entry = {
      from: time,
      to: time,
      largest: finiteOrNull(error),
      time,
      position: this.position,
      driven: this.driven,
    };
    return error > limit ? { ...entry, least: error, over: 1 } : entry;
  }

  private summaryIn(allocate: Allocate): TailSummary {
    const { masks, start, position } = this;
    const summary = { ...this.extremes(allocate), peaks: this.peaks.peaks(start, position, this.ordinary(), allocate) };
    return masks.isActive
      ? maskedSummary(summary, masks.masking(start, position, paceOf(this.panes.exposure())))
      : summary;
  }

  private roll(seconds: number): void {
    const idleBefore = this.panes.expiredIdle;
    this.revision++;
    this.peaks.closePane(this.position);
    this.panes.roll(this.position, seconds);
    this.top.closePane(this.panes.starts.view().subarray(0, -1));
    this.blocks.expire(this.start);
    this.subsample.expire(this.start);
    this.histogram.closePane(this.panes.starts.length - 1);
    const gone = this.peaks.roll();
    const highest = largestIndices(
      Float64Array.from(gone, ({ value }) => value),
      WORST,
    );
    for (const i of highest.sort((a, b) => a - b))
      this.earlier.add(gone[i].value, gone[i].time, gone[i].position - idleBefore);
    this.notes.roll(this.start);
    this.account.outages.expire(this.start);
  }
}
