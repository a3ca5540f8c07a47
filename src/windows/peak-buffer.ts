import { countAtMost, maximum } from "../estimators/numerics/descriptive.js";
import { allocateNew, Scratch } from "../estimators/numerics/scratch.js";
import { cutAtLargest } from "../estimators/numerics/select.js";
import { halfway, type Peak } from "../estimators/peaks.js";
import type { Peaks } from "../estimators/tail-summary.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";

/** A stored peak's numbers. `DIP` is the lowest error since the stored peak before it. */
const [VALUE, POSITION, DURATION, TIME, DIP, WIDTH] = [0, 1, 2, 3, 4, 5];
/** A rise with more new highs than this keeps every other one, which can only shorten a duration a little. */
const MOST_HIGHS = 64;
/** Each pane keeps at least this share of the capacity, so that evidence is left when a bad pane rolls out. */
const PANE_SHARE = 1 / 8;

const scratch = new Scratch();

/**
 * The peaks of a rolling window's highest excursions. A peak counts if, between it and any higher one, the error
 * falls halfway back to the median. That is rainflow counting, and needs no block size or run length.
 */
export class PeakBuffer {
  private readonly rows: Column;
  /** For each pane, the highest peak that it has dropped. */
  private readonly floors = new Column();
  /** The value and position of each new high of the open excursion, from halfway up. */
  private readonly highs = new Column();
  /** The open excursion's peak, or -Infinity between excursions. */
  private peak = -Infinity;
  /** The position at which the open excursion began. */
  opened = -1;
  private peakTime = Number.NaN;
  /** The lowest error since the last excursion, and since the last that was stored. */
  private low = -Infinity;
  private dip = -Infinity;
  /** The open pane's floor, and the highest of all. */
  private floor = -Infinity;
  windowFloor = -Infinity;
  /** The open pane's largest error. */
  private highest = -Infinity;
  private pruneAt: number;

  /** `paneStarts` is the window's own list. */
  constructor(
    private readonly capacity: number,
    private readonly paneStarts: Column,
  ) {
    this.rows = new Column(WIDTH * (capacity + 2));
    this.pruneAt = capacity;
    this.floors.push(-Infinity);
  }

  /** Says whether the sample is a new high of an excursion. */
  add(value: number, position: number, time: number, median: number): boolean {
    if (this.peak === -Infinity) {
      if (value < this.low) this.low = value;
      // An error under halfway to the floor is no part of any excursion that would be stored.
      const stands = value > median && value > halfway(this.floor, median) && this.low <= halfway(value, median);
      // The median may be far too high, as when a stream starts in an excursion, so a largest error is always kept.
      if (!(stands || value > this.highest)) return false;
      this.opened = position;
    } else if (!(value > this.peak)) {
      if (value <= halfway(this.peak, median)) this.close(value, position);
      return false;
    }
    this.rise(value, position, time, median);
    return true;
  }

  /** Whether the sample just added has changed the peaks above the window's floor. */
  isNews(value: number): boolean {
    return value >= this.windowFloor || this.peak >= this.windowFloor;
  }

  /** Parts the errors before a position from those after it. */
  cut(position: number): void {
    if (this.peak > -Infinity) this.close(-Infinity, position);
    this.low = -Infinity;
  }

  /** Each pane has its own part of an excursion that spans several, and `peaks` joins them. */
  closePane(end: number): void {
    if (this.peak > -Infinity) this.close(Infinity, end);
    this.highest = -Infinity;
  }

  /** To be called when the window has opened a pane, and perhaps dropped its oldest. It gives the peaks that went. */
  roll(): Peak[] {
    const { rows, floors, paneStarts } = this;
    floors.push(-Infinity);
    floors.dropFront(floors.length - paneStarts.length);
    this.resume();
    const expired: Peak[] = [];
    for (let at = 0; at < rows.length && rows.data[at + POSITION] < paneStarts.data[0]; at += WIDTH) {
      const [value, position, duration, time] = rows.data.subarray(at, at + DIP);
      expired.push({ value, position, duration, time });
    }
    rows.dropFront(WIDTH * expired.length);
    this.pruneAt = Math.max(this.capacity, this.pruneAt - expired.length);
    return expired;
  }

  /**
   * The peaks from `start` to `end`, the open one included. They were told apart by the median as it then stood, so
   * those that the window's median does not separate are joined.
   */
  peaks(start: number, end: number, levels: Pick<Peaks, "median" | "origin">, allocate = allocateNew): Peaks {
    const { median } = levels;
    const floor = this.windowFloor;
    // The open excursion's row is read from just beyond the stored ones.
    if (this.peak > -Infinity) this.pushOpenRow(end);
    const { data, length } = this.rows;
    if (this.peak > -Infinity) this.rows.length -= WIDTH;
    const [values, positions, durations, times] = [0, 1, 2, 3].map(() => allocate(length / WIDTH));
    let count = 0;
    let dip = -Infinity;
    for (let at = 0; at < length; at += WIDTH) {
      const value = data[at + VALUE];
      if (data[at + DIP] < dip) dip = data[at + DIP];
      if (value < floor || value <= median) continue;
      const isApart = count === 0 || dip <= halfway(Math.min(value, values[count - 1]), median);
      const last = isApart ? count++ : count - 1;
      durations[last] = (isApart ? 0 : durations[last]) + data[at + DURATION];
      if (!isApart && value <= values[last]) continue;
      values[last] = value;
      positions[last] = data[at + POSITION] - start;
      times[last] = data[at + TIME];
      dip = Infinity;
    }
    return {
      values: values.subarray(0, count),
      positions: positions.subarray(0, count),
      durations: durations.subarray(0, count),
      times: times.subarray(0, count),
      floor,
      median,
      origin: levels.origin,
    };
  }

  persist(archive: Archive): void {
    archive.column(this.rows, WIDTH);
    archive.column(this.floors);
    archive.column(this.highs, 2);
    this.peak = archive.number(this.peak);
    this.opened = archive.number(this.opened);
    this.peakTime = archive.number(this.peakTime);
    this.low = archive.number(this.low);
    this.dip = archive.number(this.dip);
    this.pruneAt = archive.number(this.pruneAt);
    this.highest = archive.number(this.highest);
    this.resume();
  }

  /** Works out what follows from the stored fields. */
  resume(): void {
    this.floor = this.floors.data[this.floors.length - 1];
    this.windowFloor = maximum(this.floors.view());
  }

  private rise(value: number, position: number, time: number, median: number): void {
    const { highs } = this;
    this.peak = value;
    this.peakTime = time;
    if (value > this.highest) this.highest = value;
    let passed = 0;
    while (passed < highs.length && highs.data[passed] <= halfway(value, median)) passed += 2;
    if (passed > 0) highs.dropFront(passed);
    if (highs.length === 2 * MOST_HIGHS)
      highs.replaceTail(
        0,
        highs.view().filter((_, i) => i % 4 < 2),
      );
    highs.push(value);
    highs.push(position);
  }

  private pushOpenRow(end: number): void {
    const { highs, rows } = this;
    const at = rows.append(WIDTH);
    rows.data[at + VALUE] = this.peak;
    rows.data[at + POSITION] = highs.data[highs.length - 1];
    rows.data[at + DURATION] = end - highs.data[1];
    rows.data[at + TIME] = this.peakTime;
    rows.data[at + DIP] = Math.min(this.dip, this.low);
  }

  private close(value: number, position: number): void {
    const isKept = this.peak > this.floor;
    if (isKept) this.pushOpenRow(position);
    this.dip = isKept ? Infinity : Math.min(this.dip, this.low);
    this.low = value;
    this.peak = -Infinity;
    this.highs.dropFront(this.highs.length);
    if (this.rows.length > this.pruneAt * WIDTH) this.prune();
  }

  /** Keeps the peaks that are among the highest of the window, or of their own pane. */
  private prune(): void {
    const { rows, floors, capacity } = this;
    scratch.reset();
    const [values, positions] = [0, 1].map(() => scratch.allocate(rows.length / WIDTH));
    for (let i = 0; i < values.length; i++) {
      values[i] = rows.data[i * WIDTH + VALUE];
      positions[i] = rows.data[i * WIDTH + POSITION];
    }
    const ofWindow = cutAtLargest(values, capacity);
    let kept = 0;
    let dip = Infinity;
    for (let pane = 0, from = 0; pane < floors.length; pane++) {
      const to = countAtMost(positions, this.paneStarts.view()[pane + 1] ?? Infinity, true);
      const ofPane = cutAtLargest(values.subarray(from, to), Math.ceil(PANE_SHARE * capacity));
      for (; from < to; from++) {
        const value = values[from];
        dip = Math.min(dip, rows.data[from * WIDTH + DIP]);
        if (isAmong(value, ofWindow) + isAmong(value, ofPane) === 0) {
          floors.data[pane] = Math.max(floors.data[pane], value);
          continue;
        }
        for (let i = 0; i < DIP; i++) rows.data[kept + i] = rows.data[from * WIDTH + i];
        rows.data[kept + DIP] = dip;
        kept += WIDTH;
        dip = Infinity;
      }
    }
    this.dip = Math.min(this.dip, dip);
    rows.length = kept;
    this.resume();
    this.pruneAt = Math.max(capacity, kept / WIDTH) + capacity / 8;
    rows.reserve(WIDTH * (this.pruneAt + 2));
  }
}

/** 1 if a value belongs to the largest that a cut marks, using up one of its ties if need be, and else 0. */
const isAmong = (value: number, cut: { threshold: number; ties: number }): number =>
  Number(value > cut.threshold || (value === cut.threshold && cut.ties-- > 0));
