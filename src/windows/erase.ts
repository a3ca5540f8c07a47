// Taking a stretch out of a window. What lies before it moves up to close the gap, so later positions stay as they are.
import type { Peaks } from "../estimators/tail-summary.js";
import type { Column } from "../state/column.js";

export const movedUp = (position: number, from: number, to: number): number =>
  position >= to ? position : Math.min(to, position + to - from);

/** Drops the rows whose position, their number `field`, lies from `from` to before `to`. */
export function eraseRows(rows: Column, width: number, field: number, from: number, to: number): void {
  const old = rows.view();
  const positionOf = (i: number): number => old[i - (i % width) + field];
  const moved = old.map((value, i) => (i % width === field ? movedUp(value, from, to) : value));
  rows.replaceTail(
    0,
    moved.filter((_, i) => positionOf(i) < from || positionOf(i) >= to),
  );
}

/**
 * The positions that a span of time takes up, earliest first, as told by the peaks: those in it, and as far on either
 * side as its ends would lie, short of the next peak. Peaks with no time may be in it if it is before all others.
 */
export function positionsDuring(
  { positions, times }: Peaks,
  samples: number,
  from: number,
  to: number,
  interval: number,
): [number, number][] {
  const hasEarlier = times.some((time) => time < from);
  const isIn = (i: number): boolean => (Number.isNaN(times[i]) ? !hasEarlier : times[i] >= from && times[i] <= to);
  const reach = (seconds: number): number => (Number.isNaN(seconds) ? Infinity : Math.round(seconds / interval));
  const spans: [number, number][] = [];
  for (let first = 0, last = 0; first < times.length; first = ++last) {
    if (!isIn(first)) continue;
    while (isIn(last + 1)) last++;
    spans.push([
      Math.max((positions[first - 1] ?? -1) + 1, positions[first] - reach(times[first] - from)),
      Math.min(positions[last + 1] ?? samples, positions[last] + 1 + reach(to - times[last])),
    ]);
  }
  return spans;
}
