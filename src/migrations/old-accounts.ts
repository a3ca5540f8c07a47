// Before format 4 there was no account of time, and none can be made up afterwards.
import { EXPOSURE_KEYS, type Exposure, noExposure, paceOf } from "../model/exposure.js";
import type { WindowSnapshot } from "../model/refit.js";
import type { Column } from "../state/column.js";
import type { Panes } from "../windows/panes.js";
import type { TailWindow } from "../windows/tail-window.js";
import { adoptPanes, fieldOf, rowsOf } from "./old-archive.js";

/** Its invalid and frozen samples are known. Where they alone are too many, they are unmeasured time from the start. */
function lostSecondsOf(part: Exposure, whole: Exposure, samples: number, minMeasured: number): number {
  const isShort = samples - whole.idle < minMeasured * (samples - whole.idle + whole.skipped + whole.frozen);
  return isShort ? (part.skipped + part.frozen) * paceOf(whole) : 0;
}

export function markUnaccounted(window: TailWindow, minMeasured: number): void {
  const panes = fieldOf<Panes>(window, "panes");
  const [whole, starts] = [panes.exposure(), panes.starts.view()];
  const closed = rowsOf(fieldOf<Column>(panes, "closed").view(), EXPOSURE_KEYS.length).map(
    (row) => Object.fromEntries(EXPOSURE_KEYS.map((key, i) => [key, row[i]])) as unknown as Exposure,
  );
  for (const [pane, part] of [...closed, panes.open].entries()) {
    part.unaccounted = (starts[pane + 1] ?? window.position) - starts[pane] - part.idle;
    part.unmeasured = lostSecondsOf(part, whole, window.position - window.start, minMeasured);
  }
  adoptPanes(panes, EXPOSURE_KEYS, closed.map(Object.values));
}

/** The same for a snapshot, whose exposure may have had fewer fields. */
export function asUnaccounted<T extends WindowSnapshot>(snapshot: T): T {
  const exposure = { ...noExposure(), ...snapshot.exposure };
  return { ...snapshot, exposure: { ...exposure, unaccounted: snapshot.summary.samples - exposure.idle } };
}
