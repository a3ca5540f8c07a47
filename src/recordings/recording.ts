import { InputError, MissingDataError } from "../errors.js";
import type { Reason } from "../estimators/reason.js";
import { type Axis, columnAxes, POSITION_AXES } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import type { SampleBatch } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import type { MonitorState } from "../operators/monitor-state.js";
import type { PipeInput } from "../operators/signal.js";
import { RecordingSorter } from "../ordering/recording-sorter.js";
import type { SampleSink } from "./sample-sink.js";

/** All the input of one `analyze` or `compare`. It is read in any order, and can then be played to a pipe any number of times. */
export class Recording implements SampleSink {
  readonly sorter: RecordingSorter;
  /** The axes that some batch had a column for. */
  readonly axes = new Set<Axis>();

  constructor(
    private readonly settings: ModelSettings,
    counters: Counters,
    numbersRows = false,
  ) {
    const axes = [...POSITION_AXES, ...columnAxes(settings.axes)];
    this.sorter = new RecordingSorter(counters, axes, { exclude: settings.exclude, numbersRows });
  }

  open(file: string, isTopic = false): void {
    this.sorter.open(file);
    // No part of a topic can be left out as a file can, so there a conflict is held against its vehicle and not refused.
    if (isTopic) this.sorter.conflicts ??= new Map();
  }

  add(batch: SampleBatch): void {
    const { sorter, settings } = this;
    for (const axis in batch.errors) this.axes.add(axis);
    sorter.add(batch);
    if (sorter.vehicleCount > settings.maxVehicles)
      throw new InputError(`The input has over ${settings.maxVehicles} vehicles. Raise --max-vehicles.`);
    if (sorter.releaseCount > settings.maxReleases)
      throw new InputError(
        `The input has over ${settings.maxReleases} releases. Check that its release column names the software and nothing else, or raise --max-releases.`,
      );
  }

  /** The inputs for a pipe with this state: one source after another, each to its end. It refuses what is of no use. */
  *play({ counters }: MonitorState, sources = this.sorter.sources): Generator<PipeInput> {
    // The sorter has counted these, as the rows came.
    const { reordered, clockJumps } = counters;
    for (const source of sources) {
      yield* this.sorter.sorted([source]);
      yield { kind: "flush", source };
    }
    Object.assign(counters, { reordered, clockJumps });
    if (counters.samples === 0) throw new MissingDataError("The input holds no valid samples.");
    if (counters.badMessages > counters.samples)
      throw new InputError("Most lines cannot be read, so a verdict on the rest would mean little.");
  }
}

/** Why times cannot be used, if that is so for all of some sources that have been played. */
export function clockFaultOf({ driving }: MonitorState, sources: string[]): Reason | null {
  const faults = sources.flatMap((source) => driving.get(source) ?? []).map(({ clock }) => clock.fault);
  return faults.every((fault) => fault !== null) ? (faults[0] ?? null) : null;
}
