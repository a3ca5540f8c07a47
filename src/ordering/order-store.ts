import type { Counters } from "../model/counters.js";
import type { SampleBatch } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { sourceOf } from "../model/source.js";
import { type Archive, flag, json } from "../state/archive.js";
import type { Steps } from "../state/steps.js";
import { ContextCap } from "./context-cap.js";
import { RowLimits } from "./row-limits.js";
import { type ColumnRun, columnsOf, ERRORS, extrasOf, rowWidth, TIME, toRow } from "./sample-rows.js";
import { type Emit, type Sender, Senders } from "./senders.js";

/** A longer run would make every queue of held samples grow. */
const LONGEST_RUN = 128;

/** Hands each sample of one input partition to its sender's sequencer: in bulk where it can, and else as a row. */
export class OrderStore extends Senders {
  readonly contexts: ContextCap;
  /** The sources that have yet to be judged under new settings. */
  unjudged = new Set<string>();
  private readonly row = new Float64Array(rowWidth(this.output.axes));
  private limits = new RowLimits([], []);

  /** With `byVehicle` a batch is taken a vehicle at a time, which keeps each one's memory in the cache. */
  constructor(
    settings: ModelSettings,
    counters: Counters,
    private readonly byVehicle: boolean,
  ) {
    super(settings, counters);
    this.contexts = new ContextCap(settings, counters);
    this.readRules();
  }

  readRules(): void {
    this.contexts.readRules();
    this.limits = new RowLimits(this.isLive ? this.settings.limits : [], this.output.axes);
  }

  accept(batch: SampleBatch, emit: Emit): void {
    const { length, sources, time, replayedFrom } = batch;
    const columns = columnsOf(batch, this.output.axes, this.settings.positions === "keep");
    const indices = this.byVehicle ? batch.orderByVehicle(this.vehicleOf) : firstIndices(length);
    const run: ColumnRun = { columns, extras: extrasOf(columns), indices, from: 0, to: 0 };
    const contexts = this.contexts.admit(batch, Math.max(1, this.vehicleCount));
    const now = replayedFrom ?? Date.now();
    this.emit = emit;
    let sender: Sender | undefined;
    for (; run.from < length; run.from = Math.max(run.to, run.from + 1)) {
      const i = indices[run.from];
      const source = sources.at(i);
      if (sender?.name !== source) sender = this.senderFor(source, time[i], replayedFrom !== null);
      if (sender === undefined) continue;
      sender.seenAt = now;
      sender.unreported = true;
      run.to = sender.name === source ? this.endOfRegular(sender, run, sources.ids, contexts.ids) : run.from;
      for (let next = run.from; this.isLive && next < Math.max(run.to, run.from + 1); next++)
        this.releases.follow(sender.presence, time[indices[next]], this.retire);
      if (run.to > run.from) sender.sequencer.offerRun(run, contexts.at(i));
      else {
        toRow(columns, i, this.row);
        this.offerRow(sender, contexts.at(i), largerOffset(batch, i));
      }
    }
    const names = this.contexts.takeDropped();
    if (names.length > 0) emit({ kind: "drop-contexts", names });
  }

  /** The contexts that it alone drove in give up their places. */
  override delete(name: string): boolean {
    const own = this.get(name)?.sequencer.contexts;
    if (own === undefined) return false;
    super.delete(name);
    this.unjudged.delete(name);
    const isHeld = (context: string): boolean =>
      [...this.values()].some(({ sequencer }) => sequencer.contexts.includes(context));
    this.contexts.keepOnly((context) => !own.includes(context) || isHeld(context));
    return true;
  }

  *persist(archive: Archive): Steps {
    const axes = json(archive, this.output.axes);
    this.contexts.persist(archive);
    yield* this.persistEach(archive, (sender) => {
      sender.seenAt = archive.number(sender.seenAt);
      sender.unreported = flag(archive, sender.unreported);
      archive.part(sender.presence);
      if (archive.reading) sender.isNew = false;
      if (archive.reading && sender.presence.isExpired) this.releases.free(sender.presence);
      sender.sequencer.persist(archive, axes);
      if (archive.reading && this.settings.positions === "drop") sender.sequencer.dropPositions();
    });
    this.releases.order = json(archive, this.releases.order);
    this.unjudged = new Set(json(archive, [...this.unjudged]));
  }

  private readonly vehicleOf = (id: string): string => (this.get(id)?.presence ?? sourceOf(id)).vehicle;

  /** Where the samples end that can move in bulk: those of one source and context that are regular, and under every limit. */
  private endOfRegular(
    { presence, sequencer }: Sender,
    run: ColumnRun,
    sources: Int32Array,
    contexts: Int32Array,
  ): number {
    const { columns, indices, from } = run;
    const first = indices[from];
    // A vehicle that is in disorder must not have a whole run looked through for each of its samples.
    run.to = from + 1;
    if (sequencer.endOfRegular(run) === from || this.limits.firstLarge(run) === from) return from;
    const last = Math.min(indices.length, from + LONGEST_RUN);
    let to = from + 1;
    while (to < last && sources[indices[to]] === sources[first] && contexts[indices[to]] === contexts[first]) to++;
    run.to = to;
    run.to = sequencer.endOfRegular(run);
    to = this.limits.firstLarge(run);
    if (presence.all.length === 1) return to;
    const seconds = (columns[TIME] as Float64Array)[indices[to - 1]] - presence.time;
    return this.releases.areSettled(presence, to - from, Math.abs(seconds)) ? to : from;
  }

  private offerRow({ presence, sequencer }: Sender, context: string | null, offset: number): void {
    const { row } = this;
    sequencer.offer(row, context, Number.isNaN(row[ERRORS]) ? offset : 0);
    const share = this.limits.shareOf(row, presence.vehicle, context);
    if (share === 0) return;
    presence.hasPassed = true;
    sequencer.releaseOnLimitPass(row[TIME], share);
  }
}

function firstIndices(length: number): Int32Array {
  const indices = new Int32Array(length);
  for (let i = 0; i < length; i++) indices[i] = i;
  return indices;
}

const largerOffset = ({ errors }: SampleBatch, i: number): number =>
  Math.max(Math.abs(errors.lateral?.[i] ?? 0) || 0, Math.abs(errors.longitudinal?.[i] ?? 0) || 0);
