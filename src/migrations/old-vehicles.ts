// A vehicle of formats 1 and 2 was one record. Its fields now belong to several stores.

import type { DrivingStore } from "../driving/driving-store.js";
import { carriedAxes } from "../model/axes.js";
import { limitsFor } from "../model/limits.js";
import { TimeSource } from "../model/sample.js";
import type { ModelSettings } from "../model/settings.js";
import { Spacing } from "../ordering/counted-stretches.js";
import type { CoveredTime } from "../ordering/covered-time.js";
import type { HeldSamples } from "../ordering/held-samples.js";
import type { OrderStore } from "../ordering/order-store.js";
import { fromStored, rowWidth } from "../ordering/sample-rows.js";
import type { Sequencer } from "../ordering/sequencer.js";
import type { AlarmStore } from "../refits/alarm-store.js";
import { type Archive, json } from "../state/archive.js";
import { Column } from "../state/column.js";
import type { Ring } from "../state/ring.js";
import type { Panes } from "../windows/panes.js";
import type { WindowStore } from "../windows/window-store.js";
import { resumeOldClock } from "./format-three.js";
import { fieldOf, framed, OLD_AXES, readFields, rowsOf, setFields } from "./old-archive.js";
import { readStream } from "./old-windows.js";

export interface VehicleStores {
  settings: ModelSettings;
  order: OrderStore;
  driving: DrivingStore;
  windows: WindowStore;
  alarms: AlarmStore;
}

const NONE = new Float64Array(0);

/** What has been read of a vehicle in its old form, to which format 1's changes apply. */
const earlier = new WeakMap<
  Sequencer,
  { held: Column; recent: Column; spare: Map<string, Parameters<typeof readStream>[2]> }
>();

/** An old row had the three errors, the time and its source, from format 2 on the place, and last the context. */
function asRows(old: Float64Array, width: number, axes: readonly string[]): Float64Array {
  const rows = rowsOf(old, width).flatMap((row) => [
    ...[row[3], row[4], row[width - 1]],
    ...(width === 8 ? framed(row[5], row[6]) : framed()),
    ...[Number.NaN, Number.NaN],
    ...row.slice(0, 3),
  ]);
  return fromStored(new Float64Array(rows), OLD_AXES, axes);
}

/** An old stretch had its ends, its largest error and the time of that, and its samples, negated if it had gaps. */
function asStretches(old: number[][], axes: number): Float64Array {
  const rows: number[][] = [];
  for (const [from, to, largest, largestAt, samples] of old.sort((a, b) => a[0] - b[0])) {
    if (samples === 0) continue;
    const row = [from, to, samples < 0 ? Spacing.gaps : Spacing.holes, largestAt, ...Array(axes).fill(largest)];
    const last = rows.at(-1);
    if (last === undefined || from >= last[1]) rows.push(row);
    else
      rows.splice(-1, 1, [
        last[0],
        Math.max(last[1], to),
        Math.max(last[2], row[2]),
        ...(largest > last[4] ? row : last).slice(3),
      ]);
  }
  return new Float64Array(rows.flat());
}

function readOrder(archive: Archive, version: number, sequencer: Sequencer, axes: readonly string[]): void {
  const { held, recent } = earlier.get(sequencer) as { held: Column; recent: Column };
  const width = version === 1 ? 6 : 8;
  archive.column(held, width);
  archive.column(recent, version);
  fieldOf<HeldSamples>(sequencer, "held").adopt(asRows(held.view(), width, axes));
  const duplicates = fieldOf<object>(sequencer, "duplicates");
  fieldOf<Ring>(duplicates, "recent").adopt(recent.view().slice());
  readFields(
    archive,
    sequencer,
    "duplicates.recentUntil newest releasedUntil duplicates.accepted duplicates.sharedTimes",
  );
  if (version === 1) return;
  const stretches = [...rowsOf(archive.doubles(NONE, 5), 5), [...archive.doubles(NONE)]];
  fieldOf<Column>(duplicates, "stretches.rows").adopt(asStretches(stretches, axes.length));
  archive.number(0);
  const waiting = asRows(archive.doubles(NONE, 8), 8, axes);
  fieldOf<Column>(duplicates, "waiting").adopt(waiting);
  const [isResent, runAt] = [archive.number(0) === 1, archive.number(0), archive.number(0), archive.number(0)];
  const runLength = waiting.length / rowWidth(axes);
  setFields(duplicates, { proof: Number(isResent), runAt, runLength, runFrom: waiting[0] ?? runAt, mayFillHole: true });
}

export function readVehicle(archive: Archive, version: number, name: string, stores: VehicleStores): void {
  const { settings } = stores;
  const [sender, driving, windows] = [stores.order.open(name), stores.driving.open(name), stores.windows.open(name)];
  const { sequencer } = sender;
  const old = earlier.get(sequencer) ?? { held: new Column(), recent: new Column(), spare: new Map() };
  earlier.set(sequencer, old);
  readFields(archive, sender, "seenAt unreported");
  if (version > 1) readFields(archive, windows, "isSplit");

  const { clock, current: health } = driving;
  readFields(archive, clock, "time timedSeconds timedSamples untimedSamples lastGap source");
  // Format 1 stored only whether the unit was a guess.
  if (version === 1) setFields(clock, { source: fieldOf<number>(clock, "source") * TimeSource.guessed });
  else readFields(archive, clock, "repeats slowSamples quickSamples quickSeconds isCoarse");
  const covered = fieldOf<CoveredTime>(clock, "covered");
  covered.clear();
  if (!Number.isNaN(clock.time)) covered.add(clock.time, 0);
  setFields(clock, { newest: clock.time || -Infinity });
  resumeOldClock(clock);

  readOrder(archive, version, sequencer, carriedAxes(settings.axes));
  if (settings.positions === "drop") sequencer.dropPositions();

  // The share of invalid samples.
  archive.number(0);
  const spells = OLD_AXES.slice(0, version === 1 ? 1 : 3).map((axis) => {
    const frozen = health.of(axis);
    readFields(archive, frozen, "last count seconds");
    setFields(frozen, { low: frozen.last, high: frozen.last });
    frozen.resume();
    return version === 1 ? [0, 0] : [archive.number(0), archive.number(0)];
  });
  health.keepOnly(carriedAxes(settings.axes));

  sequencer.contexts = json(archive, []);
  Object.assign(windows, { contexts: [...sequencer.contexts], time: clock.time, condition: driving.assess() });
  windows.untilRefit = Math.min(archive.number(0), settings.refitEvery?.amount ?? Infinity);
  if (version > 1) windows.excluded.persist(archive);
  for (const [i, axis] of OLD_AXES.entries()) {
    if (archive.number(0) === 0) continue;
    const stream = old.spare.get(axis) ?? windows.openOrSpare(axis, settings.axes.indexOf(axis));
    old.spare.set(axis, stream);
    const [breachedOrUnlimited, alarmLevel] = readStream(archive, version, stream);
    const unlimited = limitsFor(stream.key, settings.periods, settings.limits).filter((limit) => !limit).length;
    const breaches = breachedOrUnlimited - unlimited;
    const alarm = breaches > 0 ? [breaches, alarmLevel < Infinity ? alarmLevel : null] : undefined;
    if (alarm || stores.alarms.has(name)) stores.alarms.set(name, { ...stores.alarms.get(name), [axis]: alarm });
    // Stuck spells were only counted, and passed for driving.
    const samples = stream.window.position - stream.window.start;
    const own = i === 0 ? spells : spells.slice(i, i + 1);
    const frozen = Math.max(0, ...own.map(([stuck, since]) => Math.min(stuck, samples - since)));
    const panes = fieldOf<Panes>(stream.window, "panes");
    panes.open.frozen = frozen;
    panes.discount(stream.window.position, frozen);
    if (i === 0) setFields(sequencer, { usualError: stream.window.median });
  }
}
