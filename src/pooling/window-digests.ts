import { TIMED_PEAKS } from "../estimators/calibrated/duration.js";
import { blockMaxima, maximum, minimum } from "../estimators/numerics/descriptive.js";
import { cutAtLargest } from "../estimators/numerics/select.js";
import { copyOfSummary, mapPeaks, type TailSummary } from "../estimators/tail-summary.js";
import type { WindowView } from "../windows/views.js";

/** A digest reaches down to this share of the height that was last needed of it. */
const SLACK = 0.97;
/** The default method fits a pool's peaks, and its blocks are only plotted, for which about so many a window will do. */
const PLOTTED_BLOCKS = 64;

/** The part of a window's extremes from `cut` up, as of a revision. */
interface Digest {
  revision: number;
  cut: number;
  summary: TailSummary;
}

/**
 * A pool takes only a few of each window's extremes, and a long window's seldom change. So those few are kept, and a
 * window is read again only when its revision has moved. It is a cache: a pool's fit is the same with it and without.
 */
export class WindowDigests {
  private readonly digests = new WeakMap<WindowView, Digest>();

  /** Enough of a window for a pool that will keep nothing under `needed`. It is valid until the next call. */
  summaryOf(window: WindowView, needed: number): TailSummary {
    const known = this.digests.get(window);
    if (known?.revision === window.revision && known.cut <= needed) {
      known.summary.samples = window.position - window.start;
      return known.summary;
    }
    const whole = window.borrowSummary();
    const digest = needed > window.peakFloor && window.isSettled ? digestOf(whole, window.revision, needed) : null;
    if (digest) this.digests.set(window, digest);
    else this.digests.delete(window);
    return digest?.summary ?? whole;
  }
}

function digestOf(whole: TailSummary, revision: number, needed: number): Digest | null {
  const { top, peaks, blockMaxima: blocks } = whole;
  // The highest peaks, and the values among them, also say how long an excursion lasts.
  const timed = cutAtLargest(peaks.values, TIMED_PEAKS + 1).threshold;
  const cut = Math.min(timed, peaks.origin + SLACK * (needed - peaks.origin));
  // A revision says nothing of values under the peaks' floor.
  if (!(cut > peaks.floor)) return null;
  // The lowest of the top k says how far down they are complete.
  const lowest = top.values.indexOf(minimum(top.values));
  const [values, positions] = [top.values, top.positions].map((column) =>
    column.filter((_, i) => top.values[i] >= cut || i === lowest),
  );
  const highest = mapPeaks(peaks, (column) => column.filter((_, i) => peaks.values[i] >= cut));
  const merged = 2 ** Math.max(0, Math.ceil(Math.log2(blocks.length / PLOTTED_BLOCKS)));
  const maxima = blockMaxima(blocks, merged);
  const remainder = Math.max(whole.remainder, maximum(blocks, merged * maxima.length));
  const coarser = { blockSize: whole.blockSize * merged, blockMaxima: maxima, remainder };
  return {
    revision,
    cut,
    summary: copyOfSummary({ ...whole, ...coarser, top: { values, positions }, peaks: highest }),
  };
}
