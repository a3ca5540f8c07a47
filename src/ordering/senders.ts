import { carriedAxes } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import type { OrderedSamples } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { refitDue, type SourceSignal } from "../model/signal.js";
import { hasRelease, OTHER_RELEASES, sourceId, sourceOf } from "../model/source.js";
import { VehicleMap } from "../state/vehicle-map.js";
import { type OnLeft, type Presence, Releases } from "./releases.js";
import { Sequencer, SequencerOutput } from "./sequencer.js";

/** One release on a vehicle, as the input knows it. */
export class Sender {
  /** When it last sent anything, in epoch milliseconds. */
  seenAt = Date.now();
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

export type Emit = (output: OrderedSamples | SourceSignal) => void;

/** The sources of one input partition: which of them takes a sample, under the caps on vehicles and releases, and when one ends. */
export class Senders extends VehicleMap<Sender> {
  protected readonly releases: Releases;
  protected readonly output: SequencerOutput;
  /** Where the samples and signals go, for the input in hand. */
  protected emit: Emit = () => {};

  constructor(
    protected readonly settings: ModelSettings,
    protected readonly counters: Counters,
  ) {
    super((name) => new Sender(name, new Sequencer(name, this.output), this.releases.add(name)));
    this.releases = new Releases(settings);
    this.output = new SequencerOutput(carriedAxes(settings.axes), counters, (samples) => this.emit(samples));
  }

  get vehicleCount(): number {
    return this.releases.byVehicle.size;
  }

  /** The ids of a vehicle's releases. */
  sourcesOf(vehicle: string): string[] {
    return this.releases.byVehicle.get(vehicle)?.map(({ id }) => id) ?? [];
  }

  /** Releases the samples that are waiting for earlier ones. */
  flush(name: string, emit = this.emit): void {
    const sender = this.get(name);
    if (sender === undefined) return;
    this.emit = emit;
    sender.sequencer.flush();
    sender.unreported = sender.isNew = false;
  }

  override delete(name: string): boolean {
    const sender = this.get(name);
    if (sender !== undefined) this.releases.remove(sender.presence);
    return super.delete(name);
  }

  override clear(): void {
    super.clear();
    this.releases.clear();
  }

  /** A recording keeps every release. */
  protected get isLive(): boolean {
    return this.settings.refitEvery !== null;
  }

  /** The sender that takes a sample, if there is room for one. Format 2 did not record its cap on vehicles, so none holds in a replay. */
  protected senderFor(source: string, time: number, isReplay: boolean): Sender | undefined {
    const named = this.get(source);
    const id = named?.presence.all.length === 1 ? source : this.labelled(source, time);
    const known = id === source ? named : this.get(id);
    const sender = known?.presence.isExpired === false ? known : this.admit(id, isReplay);
    if (sender === undefined) this.counters.overVehicleCap++;
    return sender;
  }

  protected readonly retire: OnLeft = (source, stage) => {
    this.flush(source);
    const sender = this.get(source) as Sender;
    if (stage === "erased") this.delete(source);
    else if (stage === "expired") {
      this.releases.free(sender.presence);
      sender.sequencer = new Sequencer(source, this.output);
    }
    this.emit({ kind: "retire", source, stage });
  };

  /** A sample that names no release is of the one that its vehicle was running. A recording has seen to that already. */
  private labelled(id: string, time: number): string {
    return hasRelease(id) || !this.isLive ? id : (this.releases.runningAt(id, time)?.id ?? id);
  }

  /** Past a cap on releases, a sample goes to its vehicle's stream for all such. */
  private admit(id: string, isReplay: boolean): Sender | undefined {
    const { releases, settings } = this;
    const source = sourceOf(id);
    const known = releases.byVehicle.get(source.vehicle);
    if (!(isReplay || known || this.vehicleCount < settings.maxVehicles)) return undefined;
    if (!this.isLive) return this.open(id);
    const unlabelled = known?.length === 1 && known[0].release === null ? this.get(known[0].id) : undefined;
    const hasRoom = releases.makeRoom(source, settings.maxReleases, this.retire);
    if (!hasRoom) this.counters.overReleaseCap++;
    const sender = this.open(hasRoom ? id : sourceId(source.vehicle, OTHER_RELEASES));
    releases.hold(sender.presence);
    if (unlabelled) this.adopt(unlabelled, sender);
    return sender;
  }

  /** What a vehicle sent before it first named a release is of that release. */
  private adopt(unlabelled: Sender, sender: Sender): void {
    const { time, first, newest, hasPassed } = unlabelled.presence;
    this.flush(unlabelled.name);
    sender.sequencer = Object.assign(unlabelled.sequencer, { vehicle: sender.name });
    Object.assign(sender.presence, { time, first, newest, hasPassed });
    this.emit({ kind: "adopt", source: sender.name, unlabelled: unlabelled.name });
    this.emit(refitDue(sender.name, "periodic"));
    this.retire(unlabelled.name, "erased");
  }
}
