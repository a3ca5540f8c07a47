// From the samples of a comparison's two sides to their blocks.
import { from } from "rxjs";
import { type Block, SIDES, type Side } from "../comparison/blocks.js";
import type { CutDriving } from "../comparison/looks.js";
import { BlockCutter } from "../driving/blocks.js";
import { InputError, MissingDataError, quoted } from "../errors.js";
import type { Reason } from "../estimators/reason.js";
import type { Axis } from "../model/axes.js";
import { someOf } from "../model/lists.js";
import { sourceId, sourceOf } from "../model/source.js";
import { isoTime } from "../model/span.js";
import { measureDriving } from "../operators/measure-driving.js";
import type { MonitorState } from "../operators/monitor-state.js";
import { orderSamples } from "../operators/order-samples.js";
import type { RecordingSorter } from "../ordering/recording-sorter.js";
import { clockFaultOf, type Recording } from "./recording.js";
import { MOST_SHOWN, type SampleSink } from "./sample-sink.js";

/** A sink that puts every sample under one release. */
export const underRelease = (release: string, sink: SampleSink): SampleSink => ({
  open: (file) => sink.open(file),
  add(batch) {
    batch.sources.rename(batch.length, (id) => sourceId(sourceOf(id).vehicle, release));
    sink.add(batch);
  },
});

export function checkNames(sorter: RecordingSorter, names: Record<Side, string>, column: string): void {
  const found = [...new Set(sorter.sources.flatMap((id) => sourceOf(id).release ?? []))].sort();
  if (found.length === 0)
    throw new InputError(
      `The input has no column ${quoted(column)} with values. Name the column with --by, or give each side's file or folder as --baseline and --candidate.`,
    );
  const unknown = SIDES.find((side) => !found.includes(names[side]));

  if (unknown)
    throw new MissingDataError(
      `--${unknown}: no ${column} is ${quoted(names[unknown])}. The input has ${someOf(found.map(quoted), MOST_SHOWN)}.`,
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

export interface CutAxis extends CutDriving {
  axis: Axis;
}

export interface CutOptions {
  names: Record<Side, string>;
  axes: Axis[];
  /** Each side is one vehicle. */
  areVehicles: boolean;
  /** Driving from this time on is left out. */
  end: number;
}

/** Plays the two sides to the first stages of the pipe, and cuts their runs into blocks. */
export function cutBlocks(recording: Recording, state: MonitorState, options: CutOptions): CutAxis[] {
  const { names, axes, areVehicles, end } = options;
  const sides = new Map(
    recording.sorter.sources.flatMap((id) =>
      SIDES.filter((side) => names[side] === sourceOf(id).release).map((side) => [id, side] as const),
    ),
  );
  const cutters = axes.map((axis) => Object.assign(new BlockCutter(axis, state.settings.rate !== null), { end }));
  let failure: unknown;
  from(recording.play(state, [...sides.keys()]))
    .pipe(orderSamples(state), measureDriving(state))
    .subscribe({
      next: (run) => {
        if (run.kind === "run") for (const cutter of cutters) cutter.add(run);
      },
      error: (error) => {
        failure = error;
      },
    });
  if (failure) throw failure;
  for (const side of SIDES) {
    const fault = clockFaultOf(
      state,
      [...sides.keys()].filter((id) => sides.get(id) === side),
    );
    if (fault) throw new InputError(fault.message.replace(", or the periods in samples", ""));
  }
  return cutters.map(({ axis, blockSeconds, blocks }) => ({
    axis,
    blockSeconds,
    blocks: blocks.map((block): Block => {
      const side = sides.get(block.source) as Side;
      return Object.assign(block, { side, vehicle: areVehicles ? names[side] : block.vehicle });
    }),
  }));
}
