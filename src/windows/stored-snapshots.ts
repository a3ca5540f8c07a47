import type { Peaks } from "../estimators/tail-summary.js";
import type { WindowSnapshot } from "../model/refit.js";
import { type Archive, flag, json } from "../state/archive.js";

const none = new Float64Array(0);

const persistPeaks = (archive: Archive, peaks: Peaks | undefined): Peaks => ({
  values: archive.doubles(peaks?.values ?? none),
  positions: archive.doubles(peaks?.positions ?? none),
  durations: archive.doubles(peaks?.durations ?? none),
  times: archive.doubles(peaks?.times ?? none),
  floor: archive.number(peaks?.floor ?? 0),
  median: archive.number(peaks?.median ?? 0),
  origin: archive.number(peaks?.origin ?? 0),
});

/** Writes pieces of evidence with whatever plain fields go with them, or reads them back. */
export function persistSnapshots<T extends WindowSnapshot>(archive: Archive, items: T[], withPeaks = true): T[] {
  return Array.from({ length: archive.number(items.length) }, (_, i) => {
    const { summary, time = 0, ...plain } = items[i] ?? {};
    const { top, blockMaxima = none, remainder = 0, peaks, ...sizes } = summary ?? {};
    return {
      ...json(archive, plain),
      time: archive.number(time),
      summary: {
        ...json(archive, sizes),
        top: { values: archive.doubles(top?.values ?? none), positions: archive.doubles(top?.positions ?? none) },
        blockMaxima: archive.doubles(blockMaxima),
        remainder: archive.number(remainder),
        peaks: withPeaks && flag(archive, peaks !== undefined) ? persistPeaks(archive, peaks) : undefined,
      },
    } as T;
  });
}
