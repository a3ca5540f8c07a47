import { createHash } from "node:crypto";
import { AXES, TIME, TIME_SOURCE } from "../../ingest/sample-batch.js";
import { type Archive, flag, json } from "../../state/archive.js";
import type { Tally } from "../../tally.js";
import type { TailWindow } from "../buffers/tail-window.js";
import type { Check } from "../check.js";
import type { ModelSettings } from "../settings.js";
import { TIME_SLACK } from "../span.js";
import type { Trigger } from "../stream.js";
import { AxisTrack } from "./axis-track.js";
import { DrivingClock } from "./driving-clock.js";
import type { Share } from "./pool.js";
import { SensorHealth } from "./sensor-health.js";
import { CONTEXT, Sequencer } from "./sequencer.js";

/** What the vehicles of a fleet have in common. */
export interface Depot {
  readonly settings: ModelSettings;
  readonly tally: Tally;
  /** For each axis, the lowest limit of any rule, where errors are to alert at once. */
  readonly lowestLimits: Float64Array;
  /** Checks that the samples so far call for. */
  readonly due: Check[];
  /** An error may have changed a pooled stream's verdict. */
  poolsAlarmed: boolean;
}

/** A number in (0, 1] fixed by a name. It spreads a fleet's refits over their period, the same in every replay. */
const phaseOf = (name: string): number => (createHash("sha256").update(name).digest().readUInt16BE(0) + 1) / 65_536;

/** One vehicle's windows. All of its stored state follows from its samples alone. */
export class Vehicle {
  readonly clock: DrivingClock;
  /** In the order of `AXES`; null until the vehicle reports that axis. */
  readonly tracks: (AxisTrack | null)[] = AXES.map(() => null);
  private readonly sequencer: Sequencer;
  private readonly health: SensorHealth;
  /** The contexts that it has driven in, to which held samples refer by index. */
  private contexts: string[] = [];
  private readonly watched: boolean[];
  private readonly refitsBySamples: boolean;
  private untilRefit: number;

  constructor(
    readonly name: string,
    private readonly depot: Depot,
  ) {
    const { axes, refitEvery, errorSign } = depot.settings;
    this.clock = new DrivingClock(depot.settings);
    this.sequencer = new Sequencer(this, depot.tally);
    this.health = new SensorHealth(errorSign === "positive" || errorSign === "negative");
    this.watched = AXES.map((axis) => axes.includes(axis));
    this.refitsBySamples = refitEvery?.unit === "samples";
    this.untilRefit = (refitEvery?.amount ?? Infinity) * phaseOf(name);
    this.openTrack(AXES.indexOf(axes[0]));
  }

  get interval(): number {
    return this.clock.interval;
  }

  /** Receives the sample whose numbers start at `rows[at]`. */
  accept(rows: Float64Array, at: number, context: string | null): void {
    let index = context === null ? -1 : this.contexts.indexOf(context);
    if (index < 0 && context !== null) index = this.contexts.push(context) - 1;
    this.sequencer.offer(rows, at, index);
    // An error that may raise an alert does not wait for stragglers.
    const { lowestLimits } = this.depot;
    if (
      (rows[at] > lowestLimits[0] || rows[at + 1] > lowestLimits[1] || rows[at + 2] > lowestLimits[2]) &&
      this.mayAlarm(rows, at, context)
    )
      this.flush();
  }

  /** Takes in the samples that are waiting for earlier ones. */
  flush(): void {
    this.sequencer.flush();
  }

  /** For the sequencer: the next sample in order. */
  take(rows: Float64Array, at: number): void {
    const { clock, depot } = this;
    if (Number.isNaN(rows[at])) this.skip();
    else {
      depot.tally.samples++;
      clock.advance(rows[at + TIME], rows[at + TIME_SOURCE]);
      this.health.add(rows[at], clock.seconds);
      this.untilRefit -= this.refitsBySamples ? 1 : clock.seconds;
      const context = rows[at + CONTEXT] < 0 ? null : this.contexts[rows[at + CONTEXT]];
      for (let axis = 0; axis < AXES.length; axis++) {
        const value = rows[at + axis];
        if (!Number.isNaN(value) && this.watched[axis])
          this.record(this.tracks[axis] ?? this.openTrack(axis), value, context);
      }
    }
    if (this.untilRefit <= TIME_SLACK && depot.settings.refitEvery !== null) this.refit("periodic");
  }

  refit(trigger: Trigger): void {
    for (const track of this.tracks) {
      if (track === null) continue;
      const check = this.check(track, trigger);
      this.depot.due.push(check);
      if (trigger === "quiet") continue;
      track.rearm(check);
      track.rearmParts();
    }
    const every = this.depot.settings.refitEvery?.amount ?? Infinity;
    this.untilRefit = trigger === "periodic" ? every : Math.min(every, this.untilRefit);
  }

  check(track: AxisTrack, trigger: Trigger): Check {
    const { periods, signUnsettled } = this.depot.settings;
    const evidence = track.window.evidence();
    const needsClock = periods.some(({ unit }) => unit === "seconds");
    const faults = [needsClock ? this.clock.fault() : null, signUnsettled ? track.signFault() : null].filter(
      (fault) => fault !== null,
    );
    return {
      ...evidence,
      stream: track.stream,
      trigger,
      time: this.clock.time,
      change: track.watch.change,
      faults: [...this.health.faults(evidence), ...faults],
    };
  }

  /** What this vehicle adds to the fleet's streams, and to those of its contexts. */
  *shares(): Generator<Share> {
    for (const track of this.tracks) {
      if (track === null) continue;
      yield this.share(track, track.window, null);
      for (const { window, name } of track.parts) yield this.share(track, window, name);
    }
  }

  persist(archive: Archive): void {
    this.clock.persist(archive);
    this.sequencer.persist(archive);
    this.health.persist(archive);
    this.contexts = json(archive, this.contexts);
    this.untilRefit = archive.number(this.untilRefit);
    for (const [axis, track] of this.tracks.entries()) {
      if (flag(archive, track !== null)) (track ?? this.openTrack(axis)).persist(archive);
    }
  }

  private mayAlarm(rows: Float64Array, at: number, context: string | null): boolean {
    return this.tracks.some((track, axis) => {
      if (track === null) return this.watched[axis] && !Number.isNaN(rows[at + axis]);
      const part = track.parts.find(({ name }) => name === context);
      return rows[at + axis] > Math.min(track.alarmLevel, context === null ? Infinity : (part?.alarmLevel ?? 0));
    });
  }

  /** An invalid sample is no evidence, but it brings the next refit nearer, which is when its like are judged. */
  private skip(): void {
    this.depot.tally.invalid++;
    this.health.addInvalid();
    this.untilRefit -= this.refitsBySamples ? 1 : this.clock.interval;
    for (const track of this.tracks) track?.window.skip();
  }

  private record(track: AxisTrack, value: number, context: string | null): void {
    const { seconds, timed, time } = this.clock;
    if (track.watch.add(value, seconds, track.window.position)) this.untilRefit = 0;
    track.window.add(value, seconds, timed, time);
    if (context !== null) {
      const part = track.part(context);
      part.window.add(value, seconds, timed, time);
      if (value > part.alarmLevel) {
        part.alarmLevel = Infinity;
        this.depot.poolsAlarmed = true;
      }
    }
    if (value < track.lowest) track.lowest = value;
    if (value > track.alarmLevel && this.depot.settings.refitEvery !== null) this.checkForBreach(track);
  }

  private checkForBreach(track: AxisTrack): void {
    const check = this.check(track, "error");
    if (!track.rearm(check)) return;
    this.depot.due.push(check);
    this.depot.poolsAlarmed = true;
  }

  private share({ stream }: AxisTrack, window: TailWindow, context: string | null): Share {
    const evidence = window.evidence();
    // A clock in the wrong unit would change the length of the whole pool's periods.
    if (this.clock.fault()) evidence.exposure.timedSeconds = evidence.exposure.timedSamples = 0;
    return { ...evidence, stream: { ...stream, vehicle: null, context }, time: this.clock.time, vehicles: 1 };
  }

  private openTrack(axis: number): AxisTrack {
    const track = new AxisTrack({ vehicle: this.name, context: null, axis: AXES[axis] }, this.depot.settings);
    this.tracks[axis] = track;
    return track;
  }
}
