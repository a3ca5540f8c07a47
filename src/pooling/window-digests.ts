import { TIMED_PEAKS } from "../estimators/calibrated/duration.js";
import { minimum } from "../estimators/numerics/descriptive.js";
import { Scratch } from "../estimators/numerics/scratch.js";
import { cutAtLargest } from "../estimators/numerics/select.js";
import type { Peaks, TailSummary } from "../estimators/tail-summary.js";
import type { SnapshotUse, TailWindow } from "../windows/tail-window.js";

/** A digest reaches down to this share of the height that was last needed of it. */
const SLACK = 0.97;

/** The part of a window's extremes from `cut` up, as of a revision. */
interface Digest extends Pick<TailSummary, "top"> {
  revision: number;
  cut: number;
  peaks: Peaks;
}

const scratch = new Scratch();

/**
 * A pool takes only a few of each window's extremes, and a long window's seldom change. So those few are kept, and a
 * window is read again only when its revision has moved. It is a cache: a pool is the same with it and without.
 */
export class WindowDigests {
  private readonly digests = new WeakMap<TailWindow, Digest>();

  /** How to read a window for a pool that will keep nothing under `needed`. Any arrays are valid until the next call. */
  useOf(window: TailWindow, needed: number, worstAbove: number): SnapshotUse {
    scratch.reset();
    const use = { allocate: scratch.allocate, worstAbove };
    let digest = this.digests.get(window);
    if (digest?.revision !== window.revision || digest.cut > needed) {
      this.digests.delete(window);
      if (!(needed > window.peakFloor && window.isSettled)) return use;
      digest = digestOf(window.summary(scratch.allocate), window.revision, needed);
      if (digest === undefined) return use;
      this.digests.set(window, digest);
    }
    return { ...use, known: digest };
  }
}

function digestOf({ top, peaks }: TailSummary, revision: number, needed: number): Digest | undefined {
  if (peaks === undefined) return undefined;
  // The highest peaks, and the values among them, also say how long an excursion lasts.
  const timed = cutAtLargest(peaks.values, TIMED_PEAKS + 1).threshold;
  const cut = Math.min(timed, peaks.origin + SLACK * (needed - peaks.origin));
  // A revision says nothing of values under the peaks' floor.
  if (!(cut > peaks.floor)) return undefined;
  // The lowest of the top k says how far down they are complete.
  const lowest = top.values.indexOf(minimum(top.values));
  const [inTop, inPeaks] = [indicesFrom(top.values, cut, lowest), indicesFrom(peaks.values, cut)];
  const ofTop = (column: Float64Array): Float64Array => new Float64Array(inTop.map((i) => column[i]));
  const ofPeaks = (column: Float64Array): Float64Array => new Float64Array(inPeaks.map((i) => column[i]));
  const values = ofPeaks(peaks.values);
  const [positions, durations, times] = [peaks.positions, peaks.durations, peaks.times].map(ofPeaks);
  return {
    revision,
    cut,
    top: { values: ofTop(top.values), positions: ofTop(top.positions) },
    peaks: { ...peaks, values, positions, durations, times },
  };
}

function indicesFrom(values: Float64Array, cut: number, also = -1): number[] {
  const indices: number[] = [];
  for (let i = 0; i < values.length; i++) if (values[i] >= cut || i === also) indices.push(i);
  return indices;
}
