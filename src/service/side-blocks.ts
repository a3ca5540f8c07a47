// From the samples of a comparison's two sides to their blocks.
import { from } from "rxjs";
import { type BlockCutter, SIDES, type Side } from "../comparison/blocks.js";
import { InputError, MissingDataError, quoted } from "../errors.js";
import type { Reason } from "../estimators/reason.js";
import { type Axis, columnAxes, POSITION_AXES } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import type { RefitDue } from "../model/refit.js";
import type { SampleBatch } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { sourceId, sourceOf } from "../model/source.js";
import { isoTime } from "../model/span.js";
import { measureDriving } from "../operators/measure-driving.js";
import type { MonitorState } from "../operators/monitor-state.js";
import { orderSamples } from "../operators/order-samples.js";
import { RecordingSorter } from "../ordering/recording-sorter.js";
import { MOST_SHOWN } from "./sample-sink.js";

/** Sorts both sides' samples, and notes what there is. */
export class Recordings {
  readonly sorter: RecordingSorter;
  readonly axes = new Set<Axis>();
  /** While it is set, every sample is of this release. */
  release: string | null = null;

  constructor(
    private readonly settings: ModelSettings,
    counters: Counters,
  ) {
    this.sorter = new RecordingSorter(counters, [...POSITION_AXES, ...columnAxes(settings.axes)], {
      exclude: settings.exclude,
    });
  }

  open(file: string): void {
    this.sorter.open(file);
  }

  add(batch: SampleBatch): void {
    const { vehicles } = batch;
    for (let i = 0, given = "", id = ""; this.release !== null && i < batch.length; i++) {
      if (vehicles[i] !== given) [given, id] = [vehicles[i], sourceId(sourceOf(vehicles[i]).vehicle, this.release)];
      vehicles[i] = id;
    }
    for (const axis in batch.errors) this.axes.add(axis);
    this.sorter.add(batch);
    if (this.sorter.vehicleCount > this.settings.maxVehicles)
      throw new InputError(`The input has over ${this.settings.maxVehicles} vehicles. Raise --max-vehicles.`);
  }
}

export function checkNames(sorter: RecordingSorter, names: Record<Side, string>, column: string): void {
  const found = [...new Set(sorter.sources.flatMap((id) => sourceOf(id).release ?? []))].sort();
  if (found.length === 0)
    throw new InputError(
      `The input has no column ${quoted(column)} with values. Name the column with --by, or give each side's file or folder as --baseline and --candidate.`,
    );
  const unknown = SIDES.find((side) => !found.includes(names[side]));
  const listed = found.slice(0, MOST_SHOWN).map(quoted).join(", ");
  const more = found.length > MOST_SHOWN ? ` and ${found.length - MOST_SHOWN} more` : "";
  if (unknown)
    throw new MissingDataError(
      `--${unknown}: no ${column} is ${quoted(names[unknown])}. The input has ${listed}${more}.`,
    );
}

/** Why the sides that have been cut cannot be trusted, if a vehicle of either gave two versions of its driving. */
export function conflictIn({ conflicts }: RecordingSorter): Reason | null {
  const [first, ...others] = conflicts ?? [];
  if (first === undefined) return null;
  const [id, { from, to }] = first;
  const more = others.length > 0 ? ` Other vehicles or releases with a conflict: ${others.length}.` : "";
  return {
    code: "conflicting-samples",
    message:
      `${quoted(sourceOf(id).vehicle)} reported the time from ${isoTime(from)} to ${isoTime(to)} twice, with other values. ` +
      `That time counts once, with the larger errors of both. Exclude the stretch, or leave it out with --since or --until.${more}`,
  };
}

/** Runs the two sides through the first stages of the pipe, into blocks. With `areVehicles`, each side is one vehicle. */
export function cutBlocks(
  sorter: RecordingSorter,
  names: Record<Side, string>,
  cutters: BlockCutter[],
  { order, driving, counters }: MonitorState,
  areVehicles: boolean,
): void {
  // The sorter has counted these, as the rows came.
  const { reordered, clockJumps } = counters;
  const sideOf = (id: string): Side | undefined => SIDES.find((side) => names[side] === sourceOf(id).release);
  function* inputs(): Generator<SampleBatch | RefitDue> {
    for (const id of sorter.sources) {
      const side = sideOf(id);
      if (side === undefined) continue;
      for (const cutter of cutters) cutter.begin(side, areVehicles ? names[side] : sourceOf(id).vehicle);
      yield* sorter.sorted([id]);
      yield { vehicle: id, trigger: "flush" };
    }
  }
  let failure: unknown;
  from(inputs())
    .pipe(orderSamples(order), measureDriving(driving))
    .subscribe({
      next: (run) => {
        if (!("trigger" in run)) for (const cutter of cutters) cutter.add(run);
      },
      error: (error) => {
        failure = error;
      },
    });
  if (failure) throw failure;
  Object.assign(counters, { reordered, clockJumps });
  if (counters.samples === 0) throw new MissingDataError("The input holds no valid samples.");
  if (counters.badMessages > counters.samples)
    throw new InputError("Most lines cannot be read, so a comparison of the rest would mean little.");
  for (const side of SIDES) {
    const faults = sorter.sources.filter((id) => sideOf(id) === side).map((id) => driving.get(id)?.clock.fault);
    if (faults[0] && faults.every(Boolean))
      throw new InputError(faults[0].message.replace(", or the periods in samples", ""));
  }
}
