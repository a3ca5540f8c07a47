import { AXES, ROW_WIDTH, type SampleBatch } from "../../ingest/sample-batch.js";
import { type Archive, flag, json } from "../../state/archive.js";
import { ChangedMap } from "../../state/changed-map.js";
import type { Tally } from "../../tally.js";
import type { Check } from "../check.js";
import type { ModelSettings } from "../settings.js";
import type { Trigger } from "../stream.js";
import { mergeShares, poolChecks, type Share } from "./pool.js";
import { type Depot, Vehicle } from "./vehicle.js";

/** A vehicle, and what the wall clock knows of it. */
export interface Member {
  vehicle: Vehicle;
  /** When it last sent anything, in epoch milliseconds. */
  seenAt: number;
  /** It has samples that no fit has seen. */
  unreported: boolean;
  quietRefitAt: number;
  /** The batch in which it was last noted as changed. */
  batch: number;
}

const QUIET_AFTER_MS = 2500;
/** A vehicle that uploads in bursts falls quiet after each, and must not be refitted for every one. */
const QUIET_REFIT_EVERY_MS = 10_000;
const QUIET_REFITS_AT_ONCE = 64;
/** Pooling reads every vehicle, so errors may call for it only this often between its scheduled times. */
const POOL_ALARMS = 3;

/** The vehicles of one input partition. Each generator works lazily, so that its caller can pause between checks. */
export class Fleet implements Depot {
  readonly members = new ChangedMap<Member>();
  readonly due: Check[] = [];
  poolsAlarmed = false;
  readonly lowestLimits: Float64Array;
  private contexts = new Set<string>();
  private refitsSincePooling = 0;
  private poolAlarms = 0;
  private batches = 0;

  /** `isWhole` says that no other partition has vehicles, so that this one can fit the pooled streams itself. */
  constructor(
    readonly settings: ModelSettings,
    readonly tally: Tally,
    private readonly isWhole: boolean,
  ) {
    const rules = settings.refitEvery === null ? [] : settings.limits;
    this.lowestLimits = Float64Array.from(AXES, (axis) =>
      Math.min(...rules.filter((rule) => rule.axis === axis).map(({ metres }) => metres)),
    );
  }

  /** Makes room for a vehicle, and says whether there was any. */
  admit(name: string): boolean {
    if (this.members.has(name)) return true;
    if (this.members.size >= this.settings.maxVehicles) {
      this.tally.overVehicleCap++;
      return false;
    }
    this.members.set(name, this.newMember(name));
    return true;
  }

  *ingest(batch: SampleBatch): Generator<Check> {
    this.batches++;
    // Taking one vehicle at a time keeps its memory in the cache. Only pooled refits depend on the order between vehicles.
    const order = this.isWhole ? null : batch.orderByVehicle();
    if (order) this.admitContexts(batch);
    for (let next = 0; next < batch.length; ) {
      next = this.ingestUntilDue(batch, order, next);
      const due = this.due.splice(0);
      yield* due;
      if (this.isWhole && this.poolsAreDue(due)) yield* poolChecks(this.shares(), "periodic");
    }
  }

  /** Takes in every sample that is waiting for earlier ones. */
  *flush(): Generator<Check> {
    for (const [name, { vehicle }] of this.members) {
      vehicle.flush();
      this.members.touch(name);
      yield* this.due.splice(0);
    }
  }

  /** Refits every stream: at the end of the input, or under new settings. */
  *refitAll(trigger: Trigger): Generator<Check> {
    for (const member of this.members.values()) yield* this.refit(member, trigger);
    if (this.isWhole) yield* poolChecks(this.shares(), trigger);
  }

  /** Refits some of the vehicles that have stopped sending with samples that no fit has seen. */
  *refitQuiet(now: number): Generator<Check> {
    let left = QUIET_REFITS_AT_ONCE;
    for (const member of this.members.values()) {
      if (
        !member.unreported ||
        now - member.seenAt < QUIET_AFTER_MS ||
        now - member.quietRefitAt < QUIET_REFIT_EVERY_MS
      )
        continue;
      member.quietRefitAt = now;
      yield* this.refit(member, "quiet");
      if (--left === 0) return;
    }
  }

  /** Forgets the vehicles that have sent nothing since a time, and gives them. */
  retire(silentSince: number): Vehicle[] {
    const retired = [...this.members.values()]
      .filter(({ seenAt }) => seenAt < silentSince)
      .map(({ vehicle }) => vehicle);
    for (const { name } of retired) this.members.delete(name);
    this.tally.retiredVehicles += retired.length;
    return retired;
  }

  /** What each vehicle adds to the pooled streams. They go in order of name, so that arrival order plays no part. */
  *vehicleShares(): Generator<Share> {
    for (const name of [...this.members.keys()].sort()) yield* (this.members.get(name) as Member).vehicle.shares();
  }

  /** These vehicles' share in each pooled stream. */
  shares(): Share[] {
    return mergeShares(this.vehicleShares(), this.settings);
  }

  derivePeaks(): void {
    for (const { vehicle } of this.members.values())
      for (const track of vehicle.tracks)
        for (const { window } of track ? [track, ...track.parts] : []) window.derivePeaks();
  }

  hasNegativeErrors(): boolean {
    return [...this.members.values()].some(({ vehicle }) => (vehicle.tracks[0]?.lowest ?? 0) < 0);
  }

  persist(archive: Archive, snapshot: boolean): void {
    this.contexts = new Set(json(archive, [...this.contexts]));
    this.refitsSincePooling = archive.number(this.refitsSincePooling);
    this.poolAlarms = archive.number(this.poolAlarms);
    this.members.persist(archive, snapshot, (name, member = this.newMember(name)) => {
      member.seenAt = archive.number(member.seenAt);
      member.unreported = flag(archive, member.unreported);
      member.vehicle.persist(archive);
      return member;
    });
  }

  private ingestUntilDue(
    { length, vehicles, contexts, rows }: SampleBatch,
    order: Int32Array | null,
    from: number,
  ): number {
    let member: Member | undefined;
    let named: string | null = null;
    let context: string | null = null;
    for (let next = from; next < length; next++) {
      const i = order === null ? next : order[next];
      if (member?.vehicle.name !== vehicles[i]) member = this.arrive(vehicles[i]);
      if (member === undefined) continue;
      if (contexts[i] !== named || context !== named) {
        named = contexts[i];
        context = this.admitContext(named) ? named : null;
        if (context !== named) this.tally.overContextCap++;
      }
      member.vehicle.accept(rows, i * ROW_WIDTH, context);
      if (this.due.length > 0 || (this.poolsAlarmed && this.isWhole)) return next + 1;
    }
    return length;
  }

  private arrive(name: string): Member | undefined {
    const member = this.members.get(name) ?? (this.admit(name) ? this.members.get(name) : undefined);
    if (member === undefined || member.batch === this.batches) return member;
    member.batch = this.batches;
    member.seenAt = Date.now();
    member.unreported = true;
    this.members.touch(name);
    return member;
  }

  /** In order of arrival, so that the cap leaves out the same ones however the input was batched. */
  private admitContexts({ contexts }: SampleBatch): void {
    for (let i = 0; i < contexts.length; i++)
      if (i === 0 || contexts[i] !== contexts[i - 1]) this.admitContext(contexts[i]);
  }

  /** Past the cap, a sample still counts for its vehicle and the fleet, but for no context. */
  private admitContext(name: string | null): boolean {
    if (name === null || this.contexts.has(name)) return true;
    if (this.contexts.size >= this.settings.maxContexts) return false;
    this.contexts.add(name);
    return true;
  }

  /** Pooled streams are refitted about as often as a vehicle is, and on an error that may change their verdict. */
  private poolsAreDue(due: Check[]): boolean {
    const alarmed = this.poolsAlarmed && this.poolAlarms++ < POOL_ALARMS && this.settings.refitEvery !== null;
    this.poolsAlarmed = false;
    if (due.some(({ trigger }) => trigger === "periodic") && ++this.refitsSincePooling >= this.members.size) {
      this.refitsSincePooling = this.poolAlarms = 0;
      return true;
    }
    return alarmed;
  }

  private refit(member: Member, trigger: Trigger): Check[] {
    member.vehicle.flush();
    member.vehicle.refit(trigger);
    member.unreported = false;
    this.members.touch(member.vehicle.name);
    return this.due.splice(0);
  }

  private newMember(name: string): Member {
    return { vehicle: new Vehicle(name, this), seenAt: Date.now(), unreported: false, quietRefitAt: 0, batch: -1 };
  }
}
