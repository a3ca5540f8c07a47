import { createHash } from "node:crypto";
import { AXES, TIME, TIME_SOURCE } from "../../ingest/sample-batch.js";
import type { Tally } from "../../tally.js";
import type { Check } from "../check.js";
import type { ModelSettings } from "../settings.js";
import { TIME_SLACK } from "../span.js";
import type { Trigger } from "../stream.js";
import { AxisTrack } from "./axis-track.js";
import { DrivingClock } from "./driving-clock.js";

/** A number in (0, 1] fixed by a name. It spreads a fleet's refits over their period, the same in every replay. */
const phaseOf = (name: string): number => (createHash("sha256").update(name).digest().readUInt16BE(0) + 1) / 65_536;

/** One vehicle's windows. It appends a check to `due` whenever its data call for one. */
export class Vehicle {
  readonly clock: DrivingClock;
  /** In the order of `AXES`; null until the vehicle reports that axis. */
  readonly tracks: (AxisTrack | null)[] = AXES.map(() => null);
  /** It has samples that no fit has seen. */
  unreported = false;
  /** It has sent something since the last look for quiet vehicles. */
  active = false;
  private readonly watched: boolean[];
  private untilRefit: number;

  constructor(
    readonly name: string,
    private readonly settings: ModelSettings,
    private readonly tally: Tally,
    private readonly due: Check[],
  ) {
    this.clock = new DrivingClock(settings);
    this.watched = AXES.map((axis) => settings.axes.includes(axis));
    this.untilRefit = (settings.refitEvery?.amount ?? Infinity) * phaseOf(name);
    this.openTrack(AXES.indexOf(settings.axes[0]));
  }

  /** Takes the sample whose numbers start at `rows[at]`. */
  accept(rows: Float64Array, at: number): void {
    this.unreported = this.active = true;
    if (Number.isNaN(rows[at])) {
      this.tally.invalid++;
      for (const track of this.tracks) track?.window.skip();
      return;
    }
    const { clock, settings } = this;
    this.tally.samples++;
    clock.advance(rows[at + TIME], rows[at + TIME_SOURCE]);
    for (let axis = 0; axis < AXES.length; axis++) {
      const value = rows[at + axis];
      if (Number.isNaN(value) || !this.watched[axis]) continue;
      const track = this.tracks[axis] ?? this.openTrack(axis);
      if (track.watch.add(value, clock.seconds, track.window.position)) this.untilRefit = 0;
      track.window.add(value, clock.seconds, clock.timed);
      if (value < track.lowest) track.lowest = value;
      if (value > track.alarmLevel && settings.refitEvery !== null) this.checkForBreach(track);
    }
    this.untilRefit -= settings.refitEvery?.unit === "samples" ? 1 : clock.seconds;
    if (this.untilRefit <= TIME_SLACK && settings.refitEvery !== null) this.refit("periodic");
  }

  refit(trigger: Trigger): void {
    for (const track of this.tracks) {
      if (track === null) continue;
      const check = this.check(track, trigger);
      if (trigger !== "quiet") track.rearm(check);
      this.due.push(check);
    }
    if (trigger === "periodic") this.untilRefit = this.settings.refitEvery?.amount ?? Infinity;
    this.unreported = false;
  }

  check(track: AxisTrack, trigger: Trigger): Check {
    const { stream, window } = track;
    const needsClock = this.settings.periods.some(({ unit }) => unit === "seconds");
    const faults = [needsClock ? this.clock.fault() : null, this.settings.signUnsettled ? track.signFault() : null];
    return {
      ...window.evidence(),
      stream,
      trigger,
      time: this.clock.time,
      change: track.watch.change,
      faults: faults.filter((fault) => fault !== null),
    };
  }

  private checkForBreach(track: AxisTrack): void {
    const check = this.check(track, "error");
    if (track.rearm(check)) this.due.push(check);
  }

  private openTrack(axis: number): AxisTrack {
    const track = new AxisTrack({ vehicle: this.name, context: null, axis: AXES[axis] }, this.settings);
    this.tracks[axis] = track;
    return track;
  }
}
