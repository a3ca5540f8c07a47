import type { Uncredited } from "../model/account.js";
import { EXPOSURE_KEYS, type Exposure, noExposure } from "../model/exposure.js";
import { type Span, TIME_SLACK } from "../model/span.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";

/** A full window holds between (PANES − 1) / PANES of its span and all of it. */
const PANES = 8;
const [WIDTH, IDLE] = [EXPOSURE_KEYS.length, EXPOSURE_KEYS.indexOf("idle")];

/** The parts by which a window rolls: where each starts, and how much driving it holds. */
export class Panes {
  /** The first position of each, the open one last. */
  readonly starts = new Column();
  readonly open = noExposure();
  /** The idle samples that have left the window. */
  expiredIdle = 0;
  /** A row of exposure for each closed pane. */
  private readonly closed = new Column();
  /** The open pane's length, in the window's own unit. */
  private openLength = 0;
  private readonly span: number;
  private readonly paneLength: number;
  private readonly countsSamples: boolean;

  constructor(window: Span | null) {
    this.countsSamples = window?.unit === "samples";
    this.span = (window?.amount ?? Infinity) + PANES * TIME_SLACK;
    this.paneLength = this.countsSamples ? Math.max(1, Math.floor(this.span / PANES)) : this.span / PANES;
    this.starts.push(0);
  }

  hasRoomFor(seconds: number): boolean {
    return !(this.openLength + (this.countsSamples ? 1 : seconds) > this.paneLength && this.openLength > 0);
  }

  add(seconds: number, timed: boolean): void {
    this.openLength += this.countsSamples ? 1 : seconds;
    if (!timed) return;
    this.open.timedSeconds += seconds;
    this.open.timedSamples++;
  }

  /** For the sample just added. */
  addMeters(meters: number): void {
    this.open.meters += meters;
    this.open.trackedSamples++;
  }

  /** Opens a pane for a sample. A pane holds at least one, so a short window has as many as fit in its span, and not eight. */
  roll(position: number, seconds: number): void {
    const { starts, closed, open } = this;
    const length = Math.max(this.paneLength, this.countsSamples ? 1 : seconds);
    const expired = Math.max(0, starts.length + 1 - Math.max(1, Math.floor(this.span / length + 1e-9)));
    for (const key of EXPOSURE_KEYS) {
      closed.push(open[key]);
      open[key] = 0;
    }
    for (let pane = 0; pane < expired; pane++) this.expiredIdle += closed.data[pane * WIDTH + IDLE];
    closed.dropFront(expired * WIDTH);
    starts.dropFront(expired);
    starts.push(position);
    this.openLength = 0;
  }

  get idle(): number {
    let { idle } = this.open;
    for (let at = IDLE; at < this.closed.length; at += WIDTH) idle += this.closed.data[at];
    return idle;
  }

  exposure(): Exposure {
    const total = { ...this.open };
    const { data, length } = this.closed;
    for (let field = 0; field < WIDTH; field++) {
      let closed = 0;
      for (let at = field; at < length; at += WIDTH) closed += data[at];
      if (closed !== 0) total[EXPOSURE_KEYS[field]] += closed;
    }
    return total;
  }

  /** The intervals measured so far were not those of driving. */
  forgetTiming(): void {
    for (const key of ["timedSeconds", "timedSamples", "meters", "trackedSamples"] as const) {
      for (let at = EXPOSURE_KEYS.indexOf(key); at < this.closed.length; at += WIDTH) this.closed.data[at] = 0;
      this.open[key] = 0;
    }
    if (!this.countsSamples) this.openLength = 0;
  }

  /** Takes seconds back from a kind of time, the latest first. */
  take(kind: Uncredited, seconds: number): void {
    const { closed, open } = this;
    let left = seconds - open[kind];
    open[kind] = -left > TIME_SLACK ? -left : 0;
    for (let at = closed.length - WIDTH + EXPOSURE_KEYS.indexOf(kind); left > 0 && at >= 0; at -= WIDTH) {
      left -= closed.data[at];
      closed.data[at] = -left > TIME_SLACK ? -left : 0;
    }
  }

  /** Makes idle the last samples of driving before `position`, but leaves at least `kept`. It gives how many that was. */
  discount(position: number, samples: number, kept = 0): number {
    const { starts, closed, open } = this;
    const all = Math.max(0, Math.min(samples, position - starts.data[0] - this.idle - kept));
    let left = all;
    for (let pane = starts.length - 1, end = position; left > 0 && pane >= 0; end = starts.data[pane--]) {
      const isOpen = pane === starts.length - 1;
      const taken = Math.min(left, end - starts.data[pane] - (isOpen ? open.idle : closed.data[pane * WIDTH + IDLE]));
      if (isOpen) open.idle += taken;
      else closed.data[pane * WIDTH + IDLE] += taken;
      left -= taken;
    }
    return all;
  }

  persist(archive: Archive): void {
    archive.column(this.starts);
    archive.column(this.closed, WIDTH);
    for (const key of EXPOSURE_KEYS) this.open[key] = archive.number(this.open[key]);
    this.openLength = archive.number(this.openLength);
    this.expiredIdle = archive.number(this.expiredIdle);
  }
}
