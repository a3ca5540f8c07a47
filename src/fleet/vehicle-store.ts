import type { Counters } from "../model/counters.js";
import type { RefitDue } from "../model/refit.js";
import type { SampleBatch } from "../model/sample-batch.js";
import { AXES, PLACE, ROW_WIDTH, TIME } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { ContextCap } from "../ordering/context-cap.js";
import type { Release } from "../ordering/sequencer.js";
import type { Archive } from "../state/archive.js";
import { flag, json } from "../state/archive.js";
import { readFormatOneMap } from "../state/format-one.js";
import type { Steps } from "../state/steps.js";
import { Vehicle } from "./vehicle.js";
import type { VehicleStream } from "./vehicle-stream.js";

const QUIET_AFTER_MS = 2500;
/** A vehicle that uploads in bursts falls quiet after each, and must not be refitted for every one. */
const QUIET_REFIT_EVERY_MS = 10_000;
const QUIET_REFITS_AT_ONCE = 64;

function persistVehicle(archive: Archive, vehicle: Vehicle): Vehicle {
  vehicle.seenAt = archive.number(vehicle.seenAt);
  vehicle.unreported = flag(archive, vehicle.unreported);
  if (archive.version > 1) vehicle.isSplit = flag(archive, vehicle.isSplit);
  vehicle.persist(archive);
  return vehicle;
}

/** The vehicles of one input partition, by name. */
export class VehicleStore extends Map<string, Vehicle> {
  private readonly contexts: ContextCap;
  private batches = 0;
  /** For each axis, the lowest limit of any rule, where errors are to alert at once. */
  private readonly lowestLimits: Float64Array;

  constructor(
    private readonly settings: ModelSettings,
    private readonly counters: Counters,
  ) {
    super();
    this.contexts = new ContextCap(settings);
    const rules = settings.refitEvery === null ? [] : settings.limits;
    this.lowestLimits = Float64Array.from(AXES, (axis) =>
      Math.min(...rules.filter((rule) => rule.axis === axis).map(({ metres }) => metres)),
    );
  }

  /** Makes room for a vehicle, and says whether there was any. */
  admit(name: string): boolean {
    if (this.has(name)) return true;
    if (this.size < this.settings.maxVehicles) this.open(name);
    else this.counters.overVehicleCap++;
    return this.has(name);
  }

  open(name: string): Vehicle {
    const vehicle = new Vehicle(name, this.settings, this.counters);
    this.set(name, vehicle);
    return vehicle;
  }

  forget(name: string): void {
    const { contexts = [] } = this.get(name)?.sequencer ?? {};
    this.delete(name);
    const isHeld = (context: string): boolean =>
      !contexts.includes(context) || [...this.values()].some(({ sequencer }) => sequencer.contexts.includes(context));
    this.contexts.keepOnly(isHeld);
  }

  /** Hands each sample to its vehicle's sequencer, in order of arrival or a vehicle at a time. */
  accept(batch: SampleBatch, byVehicle: boolean, release: Release): void {
    const { length, vehicles, rows } = batch;
    const [horizontal, lateral, longitudinal] = this.lowestLimits;
    const dropsPositions = this.settings.positions === "drop";
    const order = byVehicle ? batch.orderByVehicle() : null;
    const contexts = this.admitContexts(batch);
    this.batches++;
    let vehicle: Vehicle | undefined;
    for (let next = 0; next < length; next++) {
      const i = order === null ? next : order[next];
      if (vehicle?.name !== vehicles[i]) vehicle = this.arrive(vehicles[i]);
      if (vehicle === undefined) continue;
      const context = contexts[i];
      const at = i * ROW_WIDTH;
      if (dropsPositions) rows[at + PLACE] = rows[at + PLACE + 1] = Number.NaN;
      if (Number.isNaN(rows[at])) vehicle.completeSample(rows, at);
      vehicle.sequencer.offer(rows, at, context, release);
      // An error that may raise an alert does not wait for stragglers.
      const isLarge = rows[at] > horizontal || rows[at + 1] > lateral || rows[at + 2] > longitudinal;
      if (isLarge && vehicle.mayAlarm(rows, at, context)) vehicle.sequencer.flush(release);
    }
    for (const context of this.contexts.takeDropped()) for (const stream of this.streams()) stream.dropPart(context);
  }

  /** Releases the samples that are waiting for earlier ones. */
  flush(name: string, release: Release): void {
    const vehicle = this.get(name);
    if (vehicle === undefined) return;
    vehicle.sequencer.flush((samples) => release({ ...samples, flushed: true }), true);
    vehicle.unreported = false;
  }

  /** Some of the vehicles that have stopped sending with samples that no fit has seen. */
  quiet(now: number): RefitDue[] {
    const due: RefitDue[] = [];
    for (const vehicle of this.values()) {
      const { unreported, seenAt, quietRefitAt } = vehicle;
      if (!unreported || now - seenAt < QUIET_AFTER_MS || now - quietRefitAt < QUIET_REFIT_EVERY_MS) continue;
      vehicle.quietRefitAt = now;
      if (due.push({ vehicle: vehicle.name, trigger: "quiet" }) === QUIET_REFITS_AT_ONCE) break;
    }
    return due;
  }

  /** In order of name, so that the order of arrival plays no part in a pool. */
  inOrder(): Vehicle[] {
    return [...this.keys()].sort().map((name) => this.get(name) as Vehicle);
  }

  /** Has the vehicles that were heard from since a time refitted when they are quiet. */
  markUnreported(since: number): void {
    for (const vehicle of this.values()) vehicle.unreported ||= vehicle.seenAt >= since;
  }

  streams(): VehicleStream[] {
    return [...this.values()].flatMap(({ streams }) => streams.filter((stream) => stream !== null));
  }

  persistContexts(archive: Archive): void {
    this.contexts.persist(archive);
  }

  *persistVehicles(archive: Archive): Steps {
    if (archive.reading) this.clear();
    for (const name of json(archive, [...this.keys()])) {
      persistVehicle(archive, this.get(name) ?? this.open(name));
      yield;
    }
  }

  readFormatOne(archive: Archive, snapshot: boolean): void {
    readFormatOneMap(archive, this, snapshot, (name, vehicle) => persistVehicle(archive, vehicle ?? this.open(name)));
  }

  private arrive(name: string): Vehicle | undefined {
    const vehicle = this.get(name) ?? (this.admit(name) ? this.get(name) : undefined);
    if (vehicle === undefined || vehicle.batch === this.batches) return vehicle;
    vehicle.batch = this.batches;
    vehicle.seenAt = Date.now();
    vehicle.unreported = true;
    return vehicle;
  }

  /** Past the cap, a sample still counts for its vehicle and the fleet, but for no context. */
  private admitContexts({ contexts, rows }: SampleBatch): (string | null)[] {
    return contexts.map((name, i) => {
      if (this.contexts.admits(name, rows[i * ROW_WIDTH + TIME], Math.max(1, this.size))) return name;
      this.counters.overContextCap++;
      return null;
    });
  }
}
