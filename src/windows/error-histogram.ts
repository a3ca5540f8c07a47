// Counts of errors by size, which give percentiles, and add up over panes and over vehicles.
import type { Percentiles } from "../model/stream.js";
import type { Archive } from "../state/archive.js";

/** Each bin ends this many times higher than it begins, so its middle is within 2.5% of all that it holds. */
const GROWTH = 1.05;
const BINS_A_LOG = 1 / Math.log(GROWTH);
/** The first bin holds all that is smaller than this, as zero. */
const SMALLEST = 1e-5;
/** The last holds all from about 1e9 up. */
const LAST_BIN = 660;
const SPARE_BINS = 16;
const NONE = new Uint32Array(0);

const binOf = (size: number): number =>
  size < SMALLEST ? 0 : Math.min(LAST_BIN, 1 + Math.floor(BINS_A_LOG * Math.log(size / SMALLEST)));

export function addCounts(total: number[], more: ArrayLike<number>): void {
  while (total.length < more.length) total.push(0);
  for (let bin = 0; bin < more.length; bin++) total[bin] += more[bin];
}

/** `masked` of the counts are of samples that were excluded later. Nothing says which, so a percentile that they could move is not known. */
export function percentilesOf(counts: ArrayLike<number>, masked = 0): Percentiles | null {
  let total = 0;
  for (let bin = 0; bin < counts.length; bin++) total += counts[bin];
  if (total <= masked) return null;
  const binAt = (percent: number, maskedBelow: number): number => {
    let bin = 0;
    for (let reached = counts[0] - maskedBelow; 100 * reached < percent * (total - masked); ) reached += counts[++bin];
    return bin;
  };
  const percents = [50, 95, 99];
  if (percents.some((percent) => binAt(percent, masked) > binAt(percent, 0) + 1)) return null;
  const [p50, p95, p99] = percents.map((percent) => {
    const bin = binAt(percent, masked);
    return bin === 0 ? 0 : Number((SMALLEST * GROWTH ** (bin - 0.5)).toPrecision(4));
  });
  return { p50, p95, p99 };
}

/** The sizes of a window's errors. A sample goes only into the total, and a pane's own counts are worked out as it closes. */
export class ErrorHistogram {
  counts: Uint32Array = NONE;
  private closed: Uint32Array[] = [];

  add(error: number): void {
    const bin = binOf(Math.abs(error));
    if (bin >= this.counts.length) {
      const longer = new Uint32Array(bin + SPARE_BINS);
      longer.set(this.counts);
      this.counts = longer;
    }
    this.counts[bin]++;
  }

  /** So many closed panes stay in the window. */
  closePane(kept: number): void {
    const { counts, closed } = this;
    const own = counts.slice();
    for (const pane of closed) subtract(own, pane);
    closed.push(own);
    for (const pane of closed.splice(0, closed.length - kept)) subtract(counts, pane);
  }

  clear(): void {
    this.counts = NONE;
    this.closed = [];
  }

  persist(archive: Archive): void {
    const own = [this.counts, ...this.closed];
    const stored = Array.from({ length: archive.number(own.length) }, (_, i) =>
      archive.doubles(new Float64Array(own[i] ?? NONE)),
    );
    if (archive.reading) [this.counts, ...this.closed] = stored.map((counts) => new Uint32Array(counts));
  }
}

function subtract(total: Uint32Array, part: Uint32Array): void {
  for (let bin = 0; bin < part.length; bin++) total[bin] -= part[bin];
}
