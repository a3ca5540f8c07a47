import { mapPeaks, NO_EXTREMES, type Peaks } from "../estimators/tail-summary.js";
import type { WindowSnapshot } from "../model/refit.js";
import { type Archive, flag, json } from "../state/archive.js";

const none = new Float64Array(0);

const persistPeaks = (archive: Archive, peaks: Peaks): Peaks => ({
  ...mapPeaks(peaks, (column) => archive.doubles(column)),
  floor: archive.number(peaks.floor),
  median: archive.number(peaks.median),
  origin: archive.number(peaks.origin),
});

/** Writes pieces of evidence with whatever plain fields go with them, or reads them back. */
export function persistSnapshots<T extends WindowSnapshot>(archive: Archive, items: T[], withPeaks = true): T[] {
  return Array.from({ length: archive.number(items.length) }, (_, i) => {
    const { summary, time = 0, ...plain } = items[i] ?? {};
    const { top, blockMaxima = none, remainder = 0, peaks = NO_EXTREMES.peaks, ...sizes } = summary ?? {};
    return {
      ...json(archive, plain),
      time: archive.number(time),
      summary: {
        ...json(archive, sizes),
        top: { values: archive.doubles(top?.values ?? none), positions: archive.doubles(top?.positions ?? none) },
        blockMaxima: archive.doubles(blockMaxima),
        remainder: archive.number(remainder),
        // Only an old format may have none, and its migration works them out.
        peaks: withPeaks && flag(archive, true) ? persistPeaks(archive, peaks) : NO_EXTREMES.peaks,
      },
    } as T;
  });
}
