import { finiteOrNull } from "../estimators/methods/method.js";
import { longerOutage, type Outage } from "../model/account.js";
import { Frame, type Position, positionOf } from "../model/sample-batch.js";
import { isoTime, overlapsAny, partsOutside, type TimeSpan } from "../model/span.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";

/**
 * An outage's numbers. `AT` is the window's position at its end. `AT_LEAST` is the length of the longest that was dropped
 * in its favour, under which no late sample can shorten it. The last three are its place.
 */
const [SECONDS, START, AT, AT_LEAST, PLACE, WIDTH] = [0, 1, 2, 3, 4, 7];
const KEPT_A_PANE = 3;
/** Unmeasured stretches that are further apart than this, in seconds, are two outages. */
const SLACK = 1;

export const outageOf = (
  start: number,
  seconds: number,
  position: Position | null,
  vehicle: string | null,
): Outage => ({
  seconds: Math.round(1000 * seconds) / 1000,
  time: isoTime(start),
  stamp: finiteOrNull(Math.round(1000 * start) / 1000),
  position,
  vehicle,
});

/** The longest outages of each pane of a window. */
export class Outages {
  private readonly rows = new Column();
  /** Where in time the last one has got to, or -Infinity once a measured sample has ended it. */
  private until = -Infinity;

  add(start: number, seconds: number, place: Position | null, at: number, paneStart: number): void {
    const { rows } = this;
    if (this.until === -Infinity || Math.abs(start - this.until) > SLACK) {
      this.prune(paneStart);
      const coordinates =
        place === null
          ? [Frame.none, 0, 0]
          : "lat" in place
            ? [Frame.degrees, place.lat, place.lon]
            : [Frame.metres, place.x, place.y];
      for (const value of [0, start, at, 0, ...coordinates]) rows.push(value);
    }
    rows.data[rows.length - WIDTH + SECONDS] += seconds;
    rows.data[rows.length - WIDTH + AT] = at;
    this.until = start + seconds;
  }

  /** A standstill is no part of an outage, and does not end it. */
  pause(until: number): void {
    if (this.until !== -Infinity) this.until = until;
  }

  /** Where the open outage has got to, or else a time at which one would start. */
  resumeAt(time: number): number {
    return this.until === -Infinity ? time : this.until;
  }

  end(): void {
    this.until = -Infinity;
  }

  /** A stretch has turned out not to be unmeasured. What is left of an outage is its longer end. */
  fill(from: number, to: number): void {
    const { data, length } = this.rows;
    for (let at = 0; at < length; at += WIDTH) {
      const [before, after] = [from - data[at + START], data[at + START] + data[at + SECONDS] - to];
      if (!(before < data[at + SECONDS] && after < data[at + SECONDS])) continue;
      if (after > before) data[at + START] = to;
      data[at + SECONDS] = Math.max(before, after, 0);
      data[at + AT_LEAST] = Math.max(data[at + AT_LEAST], Math.min(before, after));
    }
  }

  /** Of those that ended at a position or later, without what is excluded of them. */
  longest(position: number, vehicle: string | null, excluded: readonly TimeSpan[]): Outage | null {
    const { data, length } = this.rows;
    let longest: Outage | null = null;
    for (let at = 0; at < length; at += WIDTH) {
      if (data[at + AT] < position) continue;
      const place = positionOf(data[at + PLACE], data[at + PLACE + 1], data[at + PLACE + 2]);
      longest = longerOutage(longest, outageOf(Number.NaN, data[at + AT_LEAST], null, vehicle));
      for (const [start, seconds] of this.partsAt(at, excluded))
        longest = longerOutage(outageOf(start, seconds, place, vehicle), longest);
    }
    return longest?.seconds ? longest : null;
  }

  /** How much of them is excluded. */
  secondsIn(position: number, excluded: readonly TimeSpan[]): number {
    const { data, length } = this.rows;
    let total = 0;
    for (let at = 0; at < length; at += WIDTH)
      if (data[at + AT] >= position)
        total += this.partsAt(at, excluded).reduce((left, [, seconds]) => left - seconds, data[at + SECONDS]);
    return total;
  }

  /** Those of which some part is excluded, each whole. */
  excused(position: number, excluded: readonly TimeSpan[]): TimeSpan[] {
    const { data, length } = this.rows;
    const spans: TimeSpan[] = [];
    for (let at = 0; at < length; at += WIDTH)
      if (data[at + AT] >= position) spans.push({ from: data[at + START], to: data[at + START] + data[at + SECONDS] });
    return spans.filter((span) => overlapsAny(span, excluded));
  }

  expire(position: number): void {
    const { rows } = this;
    while (rows.length > WIDTH && rows.data[AT] < position) rows.dropFront(WIDTH);
  }

  dropPositions(): void {
    for (let at = 0; at < this.rows.length; at += WIDTH) this.rows.data.fill(0, at + PLACE, at + WIDTH);
  }

  persist(archive: Archive): void {
    archive.column(this.rows, WIDTH);
    this.until = archive.number(this.until);
  }

  private partsAt(at: number, excluded: readonly TimeSpan[]): [start: number, seconds: number][] {
    const [from, seconds] = [this.rows.data[at + START], this.rows.data[at + SECONDS]];
    if (excluded.length === 0 || Number.isNaN(from)) return [[from, seconds]];
    return partsOutside({ from, to: from + seconds }, excluded).map((part) => [part.from, part.to - part.from]);
  }

  private lengthAt(at: number): number {
    return Math.max(this.rows.data[at + SECONDS], this.rows.data[at + AT_LEAST]);
  }

  private prune(paneStart: number): void {
    const { rows } = this;
    const inPane: number[] = [];
    for (let at = 0; at < rows.length; at += WIDTH) if (rows.data[at + AT] >= paneStart) inPane.push(at);
    if (inPane.length <= KEPT_A_PANE) return;
    const [shortest, next] = inPane.sort((a, b) => this.lengthAt(a) - this.lengthAt(b) || b - a);
    rows.data[next + AT_LEAST] = Math.max(rows.data[next + AT_LEAST], this.lengthAt(shortest));
    rows.remove(shortest, WIDTH);
  }
}
