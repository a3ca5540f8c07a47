// The windows of formats 1 and 2.
import { unpackPeaks } from "../estimators/peaks.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";
import type { StreamWindows } from "../windows/stream-windows.js";
import type { TailWindow } from "../windows/tail-window.js";
import type { TopKBuffer } from "../windows/top-k-buffer.js";
import { adoptPanes, fieldOf, framed, readFields, rowsOf, setFields } from "./old-archive.js";
import { peaksFrom } from "./old-peaks.js";

const OLD_EXPOSURE = ["timedSeconds", "timedSamples", "skipped"];

/** The closed panes' exposure as it was stored, to which format 1's changes apply. */
const closedPanes = new WeakMap<TailWindow, Column[]>();

function readWindow(archive: Archive, version: number, window: TailWindow): void {
  readFields(
    archive,
    window,
    "position panes.openLength top.values top.positions top.floor top.openFrom top.shallowK top.shallowUntil",
  );
  fieldOf<TopKBuffer>(window, "top").resume(archive.number(0), window.position);
  readFields(
    archive,
    window,
    "blocks.maxima blocks.blockSize blocks.firstPosition blocks.openMaximum blocks.openCount panes.starts",
  );
  const closed = closedPanes.get(window) ?? OLD_EXPOSURE.map(() => new Column());
  closedPanes.set(window, closed);
  for (const [i, key] of OLD_EXPOSURE.entries()) {
    archive.column(closed[i]);
    readFields(archive, window, `panes.open.${key}`);
  }
  const panes = Array.from(closed[0].view(), (_, pane) => closed.map(({ data }) => data[pane]));
  adoptPanes(fieldOf(window, "panes"), OLD_EXPOSURE, panes);
  if (version === 1) return;
  readFields(archive, window, "subsample.values subsample.next subsample.median subsample.stride");
  const peaks = fieldOf<{ resume(): void }>(window, "peaks");
  readFields(archive, peaks, "rows/5 floors highs/2 peak opened peakTime low dip pruneAt");
  peaks.resume();
  const paneStart = fieldOf<Column>(window, "panes.starts").view().at(-1) ?? 0;
  const inPane = rowsOf(fieldOf<Column>(peaks, "rows").view(), 5).filter(([, position]) => position >= paneStart);
  setFields(peaks, { highest: Math.max(fieldOf(peaks, "peak"), ...inPane.map(([value]) => value)) });
  const notes = rowsOf(archive.doubles(new Float64Array(0), 6), 6);
  fieldOf<Column>(window, "notes.rows").adopt(
    new Float64Array(notes.flatMap((note) => [...note.slice(0, 4), ...framed(note[4], note[5]), -1])),
  );
  readFields(archive, window, "notes.floor");
}

/** It gives how many limits were breached, and the lowest that was not. */
export function readStream(archive: Archive, version: number, stream: StreamWindows): [number, number] {
  const { changes } = stream;
  readWindow(archive, version, stream.window);
  readFields(archive, changes, "scores starts spanMaximum spanSeconds spanSamples logSum spans");
  const [position, ratio] = [archive.number(0), archive.number(0)];
  changes.change = position < 0 ? null : { position, ratio, idle: 0 };
  // Format 1 did not keep the level before a change, so such a change stands until it leaves the window.
  if (version === 1) setFields(changes, { usualBefore: -Infinity });
  else readFields(archive, changes, "contexts reference usualBefore minutesSince spanContext");
  const alarmLevel = archive.number(0);
  stream.lowest = archive.number(0);
  const breachesAndUnlimited = archive.number(0);
  if (version > 1) readFields(archive, stream.passes, "count passed secondsUnder allowance unreported");
  for (let left = archive.number(0); left > 0; left--) {
    readWindow(archive, version, stream.inContext(archive.text("")).window);
    archive.number(0);
  }
  return [breachesAndUnlimited, alarmLevel];
}

/** Format 1 kept no peaks, so they are worked out from what it did keep. */
export function derivePeaks(window: TailWindow): void {
  const peaks = peaksFrom(window.extremes());
  const rows = unpackPeaks(peaks).flatMap((peak) => [
    peak.value,
    window.start + peak.position,
    peak.duration,
    peak.time,
    -Infinity,
  ]);
  const buffer = fieldOf<{ prune(): void }>(window, "peaks");
  fieldOf<Column>(buffer, "rows").adopt(new Float64Array(rows));
  fieldOf<Column>(buffer, "floors").adopt(fieldOf<Column>(window, "panes.starts").view().slice().fill(peaks.floor));
  buffer.prune();
  // The subsample begins in the middle of the window, with a guess at its median.
  const stride = 2 ** Math.max(1, Math.ceil(Math.log2(Math.min(window.position, 1e6) / 512)));
  setFields(fieldOf(window, "subsample"), { next: window.position, median: peaks.median, stride });
}
