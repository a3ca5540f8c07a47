import { Subject } from "rxjs";
import { Scratch } from "../estimators/numerics/scratch.js";
import type { Axis } from "../model/axes.js";

import { COMMON_COLUMNS, SampleBatch, TRAVEL_COLUMNS } from "../model/sample-batch.js";
import { toSnapshots } from "../operators/monitor.js";
import type { MonitorState } from "../operators/monitor-state.js";
import type { PipeInput, Signal } from "../operators/signal.js";
import { type Archive, ArchiveWriter, json } from "../state/archive.js";
import type { Steps } from "../state/steps.js";

/** Says that a batch follows: when it arrived, and the names that are new to this journal. */
interface BatchHead {
  kind: "batch";
  arrived: number;
  names: (string | null)[];
}

const scratch = new Scratch();

const columnNames = ({ hasTravel }: SampleBatch) => [...COMMON_COLUMNS, ...(hasTravel ? TRAVEL_COLUMNS : [])];

type Entry = BatchHead | Signal;

/** How the entries and batches of a journal are read. An older format has its own. */
export interface JournalReader {
  entry(stored: object): Entry;
  batch(archive: Archive, names: (string | null)[]): SampleBatch;
}

/**
 * All that has acted on the vehicles since the last checkpoint. Their windows follow from it exactly, and it is far
 * smaller and cheaper to store than what it changed in them.
 */
export class Journal {
  samples = 0;
  private readonly writer = new ArchiveWriter();
  private readonly indices = new Map<string | null, number>();

  get size(): number {
    return this.writer.size;
  }

  add(input: PipeInput): void {
    const { writer } = this;
    // The pools of other partitions change no window, and come again in their next round.
    if (input.kind === "pools") return;
    if (input.kind !== "batch") return void json(writer, input);
    const { length, sources, contexts } = input;
    const head: BatchHead = { kind: "batch", arrived: Date.now(), names: [] };
    scratch.reset();
    const indices = scratch.allocate(2 * length);
    for (const [field, { ids, names }] of [sources, contexts].entries()) {
      const known = names.map((name) => this.indexOf(name, head));
      for (let i = 0; i < length; i++) indices[2 * i + field] = known[ids[i]];
    }
    json(writer, head);
    writer.doubles(indices, 2);
    const [axes] = json(writer, [Object.keys(input.errors), input.hasTravel] as const);
    for (const column of [...columnNames(input).map((name) => input[name]), ...axes.map((axis) => input.use(axis))])
      writer.doubles(column.subarray(0, length));
    this.samples += length;
  }

  /** Ends the journal, and gives it. */
  parts(): Buffer[] {
    json(this.writer, null);
    return this.writer.parts();
  }

  private indexOf(name: string | null, { names }: BatchHead): number {
    const known = this.indices.get(name);
    if (known !== undefined) return known;
    names.push(name);
    return this.indices.set(name, this.indices.size).size - 1;
  }
}

export function readBatch(archive: Archive, names: (string | null)[]): SampleBatch {
  const batch = new SampleBatch();
  const indices = archive.doubles(batch.time, 2);
  const [axes, hasTravel] = json<[Axis[], boolean]>(archive, [[], false]);
  batch.hasTravel = hasTravel;
  for (const name of columnNames(batch)) batch[name] = archive.doubles(batch.time);
  batch.hasPositions = batch.frame.some((frame) => frame > 0);
  for (const axis of axes) batch.errors[axis] = archive.doubles(batch.time);
  batch.length = indices.length / 2;
  for (const [field, labels] of [batch.sources, batch.contexts].entries()) {
    labels.reserve(batch.length);
    for (let i = 0; i < batch.length; i++) labels.set(i, names[indices[2 * i + field]] as string);
  }
  return batch;
}

const CURRENT: JournalReader = { entry: (stored) => stored as Entry, batch: readBatch };

/** Runs a journal through the pipe as far as the snapshots, whose fits and events have been seen to. It gives the samples. */
export function* replay(archive: Archive, state: MonitorState, read: JournalReader = CURRENT): Steps<number> {
  const { counters } = state;
  const inputs = new Subject<PipeInput>();
  let failure: unknown;
  inputs.pipe(toSnapshots(state, { isReplay: true })).subscribe({
    error: (error) => {
      failure = error;
    },
  });
  const names: (string | null)[] = [];
  let samples = 0;
  for (let stored = json<object | null>(archive, null); stored !== null; stored = json<object | null>(archive, null)) {
    const entry = read.entry(stored);
    // They were counted when they first came.
    const counted = { ...counters };
    if (entry.kind === "batch") {
      for (const name of entry.names) names.push(name);
      const batch = read.batch(archive, names);
      batch.replayedFrom = entry.arrived;
      inputs.next(batch);
      samples += batch.length;
    } else inputs.next(entry);
    Object.assign(counters, counted);
    if (failure) throw failure;
    yield;
  }
  return samples;
}
