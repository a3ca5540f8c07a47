import { maximum, minimum } from "../estimators/numerics/descriptive.js";
import { type Allocate, Scratch } from "../estimators/numerics/scratch.js";
import { cutAtLargest } from "../estimators/numerics/select.js";
import { keepLargest, type TopValues } from "../estimators/tail-summary.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";

const scratch = new Scratch();

/**
 * The exact k largest values of a window that rolls a pane at a time, with their positions.
 *
 * A window that slid by single samples would have to keep all of a falling series. With panes, each keeps at most
 * its own k, less those that k later values beat, since these can never return to the top.
 */
export class TopKBuffer {
  /** The k-th largest of the open pane at the last compaction; only larger values can matter. */
  floor = -Infinity;
  largest = -Infinity;
  private readonly values: Column;
  private readonly positions: Column;
  private readonly mostOpen: number;
  private openFrom = 0;
  /** After k is raised, only the old k is exact until the samples before this position have left the window. */
  private shallowK = Infinity;
  private shallowUntil = 0;

  constructor(private readonly k: number) {
    this.mostOpen = Math.ceil(1.5 * k + 1);
    this.values = new Column(this.mostOpen);
    this.positions = new Column(this.mostOpen);
  }

  /** The caller has checked that `value > floor`, which is all that an ordinary sample costs. */
  admit(value: number, position: number): void {
    if (value > this.largest) this.largest = value;
    this.values.push(value);
    this.positions.push(position);
    if (this.values.length - this.openFrom >= this.mostOpen) this.compactOpenPane();
  }

  /** Closes the open pane. `paneStarts` are the first positions of the panes that stay, oldest first. */
  closePane(paneStarts: Float64Array): void {
    const values = this.values.view();
    const positions = this.positions.view();
    const keep = new Uint8Array(values.length);
    for (let pane = 0, from = 0; pane < paneStarts.length; pane++) {
      while (positions[from] < paneStarts[pane]) from++;
      const end = paneStarts[pane + 1] ?? Infinity;
      let { threshold, ties } = cutAtLargest(values.subarray(from), this.k);
      for (let i = from; positions[i] < end; i++) {
        if (values[i] > threshold || (values[i] === threshold && ties-- > 0)) keep[i] = 1;
      }
    }
    const kept = (column: Float64Array): Float64Array => column.filter((_, i) => keep[i]);
    this.replaceTail(0, { values: kept(values), positions: kept(positions) });
    this.values.reserve(0);
    this.positions.reserve(0);
    this.openFrom = this.values.length;
    this.floor = -Infinity;
    if (paneStarts[0] >= this.shallowUntil) this.shallowK = Infinity;
  }

  /** The top k, with positions counted from `origin`. */
  top(origin: number, allocate: Allocate): TopValues {
    const top = keepLargest(
      { values: this.values.view(), positions: this.positions.view() },
      Math.min(this.k, this.shallowK),
      allocate,
    );
    for (let i = 0; i < top.positions.length; i++) top.positions[i] -= origin;
    return top;
  }

  persist(archive: Archive, position: number): void {
    archive.column(this.values);
    archive.column(this.positions);
    this.floor = archive.number(this.floor);
    this.openFrom = archive.number(this.openFrom);
    this.shallowK = archive.number(this.shallowK);
    this.shallowUntil = archive.number(this.shallowUntil);
    this.resume(archive.number(this.k), position);
  }

  /** Goes on from values that were stored under some k. */
  resume(storedK: number, position: number): void {
    this.largest = maximum(this.values.view());
    if (storedK < this.k && position > storedK) {
      this.shallowK = Math.min(storedK, this.shallowK);
      this.shallowUntil = position;
    }
  }

  private compactOpenPane(): void {
    const open = (column: Column): Float64Array => column.view().subarray(this.openFrom);
    scratch.reset();
    const top = keepLargest({ values: open(this.values), positions: open(this.positions) }, this.k, scratch.allocate);
    this.replaceTail(this.openFrom, top);
    this.floor = minimum(top.values);
  }

  private replaceTail(from: number, top: TopValues): void {
    this.values.replaceTail(from, top.values);
    this.positions.replaceTail(from, top.positions);
    if (from === 0) this.largest = maximum(top.values);
  }
}
