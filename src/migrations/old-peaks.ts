// Format 1 kept no peaks, and formats 2 and 3 could carry its snapshots on without them.
import { censoredSemiparametric } from "../estimators/extremal-index/from-summary.js";
import { median, minimum } from "../estimators/numerics/descriptive.js";
import { blockPeaks, clusterPeaks, packPeaks } from "../estimators/peaks.js";
import { type Extremes, NO_EXTREMES, type Peaks } from "../estimators/tail-summary.js";
import type { WindowSnapshot } from "../model/refit.js";

/** Works peaks out from the clusters of the top k and, below those, from the block maxima. */
export function peaksFrom(summary: Extremes): Peaks {
  const { top, samples, blockMaxima } = summary;
  const lowest = minimum(top.values);
  if (samples < 16) return packPeaks([], { floor: -Infinity, median: 0, origin: 0 });
  const blockSize = Math.ceil(Math.min(samples / 8, (20 * samples) / top.values.length + Math.sqrt(samples)));
  const { extremalIndex } = censoredSemiparametric(summary)(blockSize);
  const clusters = clusterPeaks(top, Math.round(Math.min(1, extremalIndex) * top.values.length));
  const floor = blockMaxima.length > 0 ? median(blockMaxima) : lowest;
  const list = [...clusters, ...blockPeaks(summary, floor, lowest)].sort((a, b) => a.position - b.position);
  const centre = Math.min(lowest, minimum(blockMaxima));
  return packPeaks(list, {
    floor: top.values.length === samples ? -Infinity : Math.min(floor, lowest),
    median: centre,
    origin: Math.min(0, centre),
  });
}

/** A snapshot that was stored without peaks has been read with those of `NO_EXTREMES`. */
export function withDerivedPeaks<T extends WindowSnapshot>(snapshot: T): T {
  const { summary } = snapshot;
  if (summary.peaks !== NO_EXTREMES.peaks) return snapshot;
  return { ...snapshot, summary: { ...summary, peaks: peaksFrom(summary) } };
}
