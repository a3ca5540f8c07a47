// Format 3 has the layout of today's, but for the parts that are read here.
import { Driving } from "../driving/driving.js";
import type { DrivingClock } from "../driving/driving-clock.js";
import type { SensorHealth } from "../driving/sensor-health.js";
import { Presence } from "../ordering/releases.js";
import { type Archive, ArchiveReader, flag, json, type Part } from "../state/archive.js";
import type { Column } from "../state/column.js";
import { ErrorHistogram } from "../windows/error-histogram.js";
import { Masks } from "../windows/masks.js";
import { Panes } from "../windows/panes.js";
import { PeakNotes } from "../windows/peak-notes.js";
import { WindowAccount } from "../windows/window-account.js";
import { adoptPanes, fieldOf, readFields, rowsOf, setFields } from "./old-archive.js";

const EXPOSURE = ["timedSeconds", "timedSamples", "meters", "trackedSamples", "skipped", "idle", "frozen", "misplaced"];

/** Older clocks knew only their mean step, and nothing of their gaps. */
export function resumeOldClock(clock: DrivingClock): void {
  clock.resume();
  const usualStep = fieldOf<number>(clock, "timedSeconds") > 0 ? clock.interval : Number.NaN;
  setFields(clock, { usualStep, pendingSeconds: 0 });
  const spans = fieldOf<Column>(clock, "covered.edges").length / 2;
  fieldOf<Column>(clock, "covered.labels").adopt(new Float64Array(spans));
}

function readHealth(archive: Archive, health: SensorHealth): void {
  // The shares of invalid samples.
  archive.number(0);
  json(archive, null);
  health.persist(archive);
}

function readDriving(archive: Archive, driving: Driving): void {
  readFields(
    archive,
    driving.clock,
    "time timedSeconds timedSamples untimedSamples lastGap source repeats slowSamples quickSamples quickSeconds " +
      "pendingSeconds disorder newest backfilledSeconds isCoarse covered.edges covered.end",
  );
  resumeOldClock(driving.clock);
  readHealth(archive, driving.current);
  driving.isBackfilling = flag(archive, false);
  if (flag(archive, false)) readHealth(archive, driving.healthOf(true));
  if (!flag(archive, false)) return;
  readFields(
    archive,
    driving.followTravel().trip,
    "speed odometer sinceSpeed sinceOdometer sinceTick sinceLook position.frame position.latOrX position.lonOrY " +
      "wayX wayY chordX chordY chordSpeed chords pending",
  );
}

function readPanes(archive: Archive, panes: Panes): void {
  archive.column(panes.starts);
  adoptPanes(panes, EXPOSURE, rowsOf(archive.doubles(new Float64Array(0), EXPOSURE.length), EXPOSURE.length));
  readFields(archive, panes, `${EXPOSURE.map((key) => `open.${key}`).join(" ")} openLength expiredIdle`);
}

/** Its notes had no axis of a box. */
function readNotes(archive: Archive, notes: PeakNotes): void {
  const rows = rowsOf(archive.doubles(new Float64Array(0), 7), 7);
  fieldOf<Column>(notes, "rows").adopt(new Float64Array(rows.flatMap((note) => [...note, -1])));
  readFields(archive, notes, "floor");
}

function readPresence(archive: Archive, presence: Presence): void {
  readFields(archive, presence, "time absentSeconds absentSamples hasLeft");
  // Whether it passed a limit was not kept.
  setFields(presence, { newest: presence.time || -Infinity, first: -Infinity, hasPassed: true });
}

export class FormatThreeReader extends ArchiveReader {
  override part(part: Part): void {
    if (part instanceof Driving) readDriving(this, part);
    else if (part instanceof Panes) readPanes(this, part);
    else if (part instanceof Presence) readPresence(this, part);
    else if (part instanceof PeakNotes) readNotes(this, part);
    else if (![WindowAccount, Masks, ErrorHistogram].some((added) => part instanceof added)) part.persist(this);
  }
}
