import { carriedAxes } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import { Labels } from "../model/labels.js";
import { contextKey, fitsPattern } from "../model/limits.js";
import type { RefitDue } from "../model/refit.js";
import type { OrderedSamples, SampleBatch } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { hasRelease, OTHER_RELEASES, sourceId, sourceOf } from "../model/source.js";
import { type Archive, flag, json } from "../state/archive.js";
import type { Steps } from "../state/steps.js";
import { VehicleMap } from "../state/vehicle-map.js";
import { ContextCap } from "./context-cap.js";
import { type OnLeft, type Presence, Releases } from "./releases.js";
import {
  type ColumnRun,
  type ColumnsByField,
  columnsOf,
  ERRORS,
  extrasOf,
  rowWidth,
  TIME,
  toRow,
} from "./sample-rows.js";
import { Sequencer, SequencerOutput } from "./sequencer.js";

/** A longer run would make every queue of held samples grow. */
const LONGEST_RUN = 128;
const QUIET_AFTER_MS = 2500;
/** A vehicle that uploads in bursts falls quiet after each, and must not be refitted for every one. */
const QUIET_REFIT_EVERY_MS = 10_000;
const QUIET_REFITS_AT_ONCE = 64;

/** One release on a vehicle, as the input knows it. */
export class Sender {
  /** When it last sent anything, and was last refitted for falling quiet, in epoch milliseconds. */
  seenAt = Date.now();
  quietRefitAt = 0;
  /** It has samples that no fit has seen. */
  unreported = false;
  /** It may have no result yet. */
  isNew = true;

  constructor(
    readonly name: string,
    public sequencer: Sequencer,
    readonly presence: Presence,
  ) {}
}

type Emit = (output: OrderedSamples | RefitDue) => void;

/** The vehicles that send to one input partition, and their samples that wait for earlier ones. */
export class OrderStore extends VehicleMap<Sender> {
  readonly contexts: ContextCap;
  /** While a journal is replayed: when the batch in hand first came. Format 2 did not record its cap on vehicles, so none holds. */
  replayedFrom: number | null = null;
  /** The sources that have yet to be judged under new settings. */
  unjudged = new Set<string>();
  private readonly releases: Releases;
  private readonly output: SequencerOutput;
  private readonly row: Float64Array;
  /** The rules under which errors are to alert at once, each with its place in a row; and by axis, their lowest limit. */
  private rules: (ModelSettings["limits"][0] & { field: number })[] = [];
  private lowest = new Float64Array(0);
  private arePoolsBehind = false;
  private poolsDueAt = 0;

  /** With `byVehicle` a batch is taken a vehicle at a time, which keeps each one's memory in the cache. */
  constructor(
    private readonly settings: ModelSettings,
    private readonly counters: Counters,
    private readonly byVehicle: boolean,
  ) {
    super((name) => new Sender(name, new Sequencer(name, this.output), this.releases.add(name)));
    this.releases = new Releases(settings);
    const axes = carriedAxes(settings.axes);
    this.contexts = new ContextCap(settings);
    this.output = new SequencerOutput(axes, counters);
    this.row = new Float64Array(rowWidth(axes));
    this.readRules();
  }

  readRules(): void {
    const { axes } = this.output;
    const rules = this.isLive ? this.settings.limits.filter(({ axis }) => axes.includes(axis)) : [];
    this.contexts.readRules();
    this.rules = rules.map((rule) => ({ ...rule, field: ERRORS + axes.indexOf(rule.axis) }));
    this.lowest = Float64Array.from(axes, (axis) =>
      Math.min(...rules.filter((rule) => rule.axis === axis).map(({ size }) => size)),
    );
  }

  get vehicleCount(): number {
    return this.releases.byVehicle.size;
  }

  /** The ids of a vehicle's releases. */
  sourcesOf(vehicle: string): string[] {
    const spellings = new Set([vehicle, vehicle.normalize(), vehicle.normalize("NFD")]);
    return [...spellings].flatMap((name) => this.releases.byVehicle.get(name)?.map(({ id }) => id) ?? []);
  }

  /** Stored state may be from before names were put in one Unicode form, and a source keeps its window. */
  senderOf(id: string): Sender | undefined {
    return this.get(id) ?? this.get(id.normalize("NFD"));
  }

  accept(batch: SampleBatch, emit: Emit): void {
    const { length, sources, time } = batch;
    const columns = columnsOf(batch, this.output.axes, this.settings.positions === "keep");
    const indices = this.byVehicle ? batch.orderByVehicle(this.vehicleOf) : firstIndices(length);
    const run: ColumnRun = { columns, extras: extrasOf(columns), indices, from: 0, to: 0 };
    const contexts = this.admitContexts(batch);
    const now = this.replayedFrom ?? Date.now();
    const onLeft: OnLeft = (id, stage) => this.retire(id, stage, emit);
    this.output.emit = emit;
    let sender: Sender | undefined;
    for (; run.from < length; run.from = Math.max(run.to, run.from + 1)) {
      const i = indices[run.from];
      const source = sources.at(i);
      if (sender?.name !== source) sender = this.arrive(this.labelled(source, time[i]), now, onLeft, emit);
      if (sender === undefined) continue;
      const { presence, sequencer } = sender;
      run.to = sender.name === source ? this.endOfRegular(sender, run, sources.ids, contexts.ids) : run.from;
      for (let next = run.from; this.isLive && next < Math.max(run.to, run.from + 1); next++)
        this.releases.follow(presence, time[indices[next]], onLeft);
      if (run.to > run.from) sequencer.offerRun(run, contexts.at(i));
      else this.offerRow(sender, batch, columns, i, contexts.at(i));
    }
    const dropped = this.contexts.takeDropped();
    if (dropped.length > 0) emit({ vehicle: null, trigger: "flush", dropped });
  }

  /** Releases the samples that are waiting for earlier ones. */
  flush(name: string, emit: Emit): void {
    const sender = this.get(name);
    if (sender === undefined) return;
    this.output.emit = emit;
    sender.sequencer.flush();
    sender.unreported = sender.isNew = false;
  }

  /** Some of the vehicles that are new, or have stopped sending, with samples that no fit has seen. */
  quiet(now: number): RefitDue[] {
    const due: RefitDue[] = [];
    for (const sender of this.values()) {
      const { unreported, isNew, seenAt, quietRefitAt } = sender;
      const isQuiet = now - seenAt >= QUIET_AFTER_MS && now - quietRefitAt >= QUIET_REFIT_EVERY_MS;
      if (!unreported || !(isNew || isQuiet)) continue;
      if (isQuiet) sender.quietRefitAt = now;
      sender.isNew = false;
      if (due.push({ vehicle: sender.name, trigger: "quiet" }) === QUIET_REFITS_AT_ONCE) break;
    }
    // Where the pools are fitted here, nothing else would bring them up to date.
    this.arePoolsBehind ||= !this.byVehicle && due.length > 0;
    if (!this.arePoolsBehind || now < this.poolsDueAt) return due;
    this.arePoolsBehind = false;
    this.poolsDueAt = now + QUIET_AFTER_MS + this.size;
    return [...due, { vehicle: null, trigger: "quiet" }];
  }

  /** Has the vehicles that were heard from since a time refitted when they are quiet. */
  markUnreported(since: number): void {
    for (const sender of this.values()) sender.unreported ||= sender.seenAt >= since;
  }

  /** The contexts that it alone drove in give up their places. */
  override delete(name: string): boolean {
    const sender = this.get(name);
    if (sender === undefined) return false;
    const own = sender.sequencer.contexts;
    super.delete(name);
    this.unjudged.delete(name);
    this.releases.remove(sender.presence);
    const isHeld = (context: string): boolean =>
      [...this.values()].some(({ sequencer }) => sequencer.contexts.includes(context));
    this.contexts.keepOnly((context) => !own.includes(context) || isHeld(context));
    return true;
  }

  override clear(): void {
    super.clear();
    this.releases.clear();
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

  /** A recording keeps every release. */
  private get isLive(): boolean {
    return this.settings.refitEvery !== null;
  }

  private readonly vehicleOf = (id: string): string =>
    hasRelease(id) ? (this.get(id)?.presence ?? sourceOf(id)).vehicle : id;

  /** Where the samples end that can move in bulk: those of one source and context that are regular, and under every limit. */
  private endOfRegular(
    { presence, sequencer }: Sender,
    run: ColumnRun,
    sources: Int32Array,
    contexts: Int32Array,
  ): number {
    const { columns, indices, from } = run;
    const first = indices[from];
    const last = Math.min(indices.length, from + LONGEST_RUN);
    const errors = columns[ERRORS] as Float64Array;
    const [limit] = this.lowest;

    // A vehicle that is in disorder must not have a whole run looked through for each of its samples.
    run.to = from + 1;
    if (sequencer.endOfRegular(run) === from) return from;
    let to = from;
    for (; to < last; to++) {
      const i = indices[to];
      if (sources[i] !== sources[first] || contexts[i] !== contexts[first] || !(errors[i] <= limit)) break;
    }
    for (const field of run.extras)
      for (let next = from; next < to && field > ERRORS; next++)
        if ((columns[field] as Float64Array)[indices[next]] > this.lowest[field - ERRORS]) to = next;
    run.to = to;
    to = sequencer.endOfRegular(run);
    if (to === from || presence.all.length === 1) return to;
    const seconds = (columns[TIME] as Float64Array)[indices[to - 1]] - presence.time;
    return this.releases.areSettled(presence, to - from, Math.abs(seconds)) ? to : from;
  }

  private offerRow(
    { presence, sequencer }: Sender,
    batch: SampleBatch,
    columns: ColumnsByField,
    i: number,
    context: string | null,
  ): void {
    const { row, lowest } = this;
    toRow(columns, i, row);
    sequencer.offer(row, context, Number.isNaN(row[ERRORS]) ? largerOffset(batch, i) : 0);
    let isLarge = false;
    for (let axis = 0; axis < lowest.length; axis++) if (row[ERRORS + axis] > lowest[axis]) isLarge = true;
    const share = isLarge ? this.shareOfLimit(presence.vehicle, context) : 0;
    if (share <= 1) return;
    presence.hasPassed = true;
    sequencer.releaseOnLimitPass(row[TIME], share);
  }

  private retire(id: string, stage: Parameters<OnLeft>[1], emit: Emit): void {
    this.flush(id, emit);
    const sender = this.get(id) as Sender;
    if (stage === "erased") this.delete(id);
    else if (stage === "expired") {
      this.releases.free(sender.presence);
      sender.sequencer = new Sequencer(id, this.output);
    }
    emit({ vehicle: id, trigger: "retired", isExpired: stage !== "left", isErased: stage === "erased" });
  }

  /** A sample that names no release is of the one that its vehicle was running. A recording has seen to that already. */
  private labelled(id: string, time: number): string {
    const own = hasRelease(id) || !this.isLive ? undefined : this.releases.byVehicle.get(id);
    return own === undefined || (own.length === 1 && own[0].release === null)
      ? id
      : (this.releases.runningAt(id, time)?.id ?? id);
  }

  /** Past a cap on releases, a sample goes to its vehicle's stream for all such. */
  private admit(id: string, onLeft: OnLeft, emit: Emit): Sender | undefined {
    const { releases, settings } = this;
    const [source, isReplay] = [sourceOf(id), this.replayedFrom !== null];
    const known = releases.byVehicle.get(source.vehicle);
    if (!(isReplay || known || this.vehicleCount < settings.maxVehicles)) return undefined;
    if (!this.isLive) return this.open(id);
    const unlabelled = known?.length === 1 && known[0].release === null ? this.get(known[0].id) : undefined;
    const hasRoom = releases.makeRoom(source, settings.maxReleases, onLeft);
    if (!hasRoom) this.counters.overReleaseCap++;
    const sender = this.open(hasRoom ? id : sourceId(source.vehicle, OTHER_RELEASES));
    releases.hold(sender.presence);
    if (unlabelled) this.adopt(unlabelled, sender, emit);
    return sender;
  }

  /** What a vehicle sent before it first named a release is of that release. */
  private adopt(unlabelled: Sender, sender: Sender, emit: Emit): void {
    const { time, first, newest, hasPassed } = unlabelled.presence;
    this.flush(unlabelled.name, emit);
    sender.sequencer = Object.assign(unlabelled.sequencer, { vehicle: sender.name });
    Object.assign(sender.presence, { time, first, newest, hasPassed });
    emit({ vehicle: sender.name, trigger: "flush", adopts: unlabelled.name });
    emit({ vehicle: sender.name, trigger: "periodic" });
    this.retire(unlabelled.name, "erased", emit);
  }

  private arrive(id: string, now: number, onLeft: OnLeft, emit: Emit): Sender | undefined {
    const known = this.senderOf(id);
    const sender = known?.presence.isExpired === false ? known : this.admit(id, onLeft, emit);
    if (sender === undefined) return void this.counters.overVehicleCap++;
    sender.seenAt = now;
    sender.unreported = true;
    return sender;
  }

  /** The largest share that the row in hand has of any limit on it. */
  private shareOfLimit(name: string, context: string | null): number {
    let share = 0;
    for (const { field, size, vehicle, context: only } of this.rules)
      if (
        this.row[field] > share * size &&
        (only === undefined || contextKey(only) === contextKey(context ?? "")) &&
        (vehicle === undefined || fitsPattern(name, vehicle))
      )
        share = this.row[field] / size;
    return share;
  }

  /** Past the cap, a sample still counts for its vehicle and the fleet, but for no context. */
  private admitContexts({ contexts, time, length }: SampleBatch): Labels<string | null> {
    if (contexts.names.every((name) => name === null)) {
      this.contexts.count(length);
      return contexts;
    }
    const names = contexts.names.map((name) => name && this.contexts.storedAs(name));
    const admitted = new Labels<string | null>();
    admitted.reserve(length);
    for (let i = 0; i < length; i++) {
      const name = names[contexts.ids[i]];
      const isAdmitted = this.contexts.admits(name, time[i], Math.max(1, this.vehicleCount));
      admitted.set(i, isAdmitted ? name : null);
      if (!isAdmitted) this.counters.overContextCap++;
    }
    return admitted;
  }
}

function firstIndices(length: number): Int32Array {
  const indices = new Int32Array(length);
  for (let i = 0; i < length; i++) indices[i] = i;
  return indices;
}

const largerOffset = ({ errors }: SampleBatch, i: number): number =>
  Math.max(Math.abs(errors.lateral?.[i] ?? 0) || 0, Math.abs(errors.longitudinal?.[i] ?? 0) || 0);
