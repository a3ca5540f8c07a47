import { createHash } from "node:crypto";
import { presentFault, windowFaults } from "../driving/faults.js";
import type { Reason } from "../estimators/reason.js";
import type { Axis } from "../model/axes.js";
import { paceOf } from "../model/exposure.js";
import { fitsPattern } from "../model/limits.js";
import type { RefitRequest } from "../model/refit.js";
import { SOUND } from "../model/run.js";
import type { ModelSettings } from "../model/settings.js";
import { releaseFault, sourceOf } from "../model/source.js";
import { isoTime, partsOutside, spanInSamples, type TimeSpan } from "../model/span.js";
import { type Trigger, vehicleStream } from "../model/stream.js";
import { type Archive, flag, json } from "../state/archive.js";
import { ExcludedStretches } from "./excluded-stretches.js";
import { type MissingSides, missingSideNotes } from "./missing-sides.js";
import { StreamWindows } from "./stream-windows.js";
import type { SnapshotUse, TailWindow } from "./tail-window.js";
import { unjudgedDriving } from "./unjudged-driving.js";

const SPLIT: Reason = {
  code: "split-vehicle",
  message:
    "Its messages go to several partitions, so this result rests on only a part of its driving. Key them by vehicle, " +
    "or if its key has moved, see what the old partition holds and then forget it.",
};

const conflicting = (from: number, to: number): Reason => ({
  code: "conflicting-samples",
  message:
    `It reported the time from ${isoTime(from)} to ${isoTime(to)} twice, with other values. ` +
    "That time counts once, with the larger errors of both. Check for a second publisher, or a clock that was set back, " +
    "and then exclude the stretch.",
});

const RESTORED: Reason = {
  code: "evidence-partial",
  message:
    "Some of its driving came while it was excluded, or has expired since. Only the largest errors of that are known, " +
    "so they count, and the driving does not.",
};

/** A number in (0, 1] fixed by a name. It spreads a fleet's refits over their period, the same in every replay. */
const phaseOf = (name: string): number => (createHash("sha256").update(name).digest().readUInt16BE(0) + 1) / 65_536;

/** One vehicle's windows on one release, and what a snapshot of them must say besides. */
export class VehicleWindows {
  readonly vehicle: string;
  readonly release: string | null;
  /** For each watched axis that it has reported, and always for the first, in the order of `settings.axes`. */
  readonly streams: (StreamWindows | undefined)[] = [];
  /** The contexts that it has driven in, to which its windows refer by index. */
  contexts: string[] = [];
  /** As of its latest sample. Back-filling does not move the time. */
  condition = SOUND;
  time = Number.NaN;
  /** That of its latest sample, to which any that have no value and no context belong. */
  lastContext: string | null = null;
  /** Those that new settings began to watch after its first sample. Their earlier time is not held against them. */
  addedAxes: Axis[] = [];
  /** The time from the first conflict in its window to the last, and its position then. */
  conflict: { from: number; to: number; position: number } | null = null;
  missingSides: MissingSides = {};
  /** Another partition has some of its samples. */
  isSplit = false;
  /** The vehicle has left the release, so it has no streams, and counts only for its pools and peers. */
  isRetired = false;
  /** Only the record of its largest errors is left. */
  isExpired = false;
  /** The driving, in the unit of `refitEvery`, until its next refit. */
  untilRefit: number;
  readonly excluded = new ExcludedStretches();

  /** `name` is its `sourceId`. */
  constructor(
    readonly name: string,
    private readonly settings: ModelSettings,
  ) {
    ({ vehicle: this.vehicle, release: this.release } = sourceOf(name));
    this.untilRefit = (settings.refitEvery?.amount ?? Infinity) * phaseOf(name);
    this.readRules();
  }

  readRules(): void {
    const { vehicle, settings } = this;
    for (const stream of this.reported()) stream.readRules();
    // A vehicle that never reports an axis with a limit must show as unknown there, and not go unnoticed.
    for (const [i, axis] of settings.axes.entries())
      if (i === 0 || settings.limits.some((rule) => rule.axis === axis && fitsPattern(vehicle, rule.vehicle ?? "*")))
        this.open(i);
    const rules = settings.exclude.filter((rule) => fitsPattern(vehicle, rule.vehicle));
    const added = this.excluded.update(rules);
    const counts = this.allWindows().map((window) => window.exclude(rules, added, this.time));
    for (const [i, rule] of added.entries())
      this.excluded.count(rule, Math.max(...counts.map((samples) => samples[i] ?? 0)), this.position);
  }

  noteConflict({ from, to }: TimeSpan): void {
    const before = this.standingConflict() ?? { from, to };
    this.conflict = { from: Math.min(from, before.from), to: Math.max(to, before.to), position: this.position };
  }

  /** What must outlive its windows. */
  expired(): VehicleWindows {
    const { settings, time, contexts } = this;
    const left = Object.assign(new VehicleWindows(this.name, settings), {
      time,
      contexts,
      isRetired: true,
      isExpired: true,
    });
    for (const old of this.reported()) {
      const stream = left.openOrSpare(old.key.axis, settings.axes.indexOf(old.key.axis));
      stream.passes.count = old.passes.count;
      stream.window.inherit(old.window, settings.minMeasured);
      for (const { name, window, limit } of old.contextWindows)
        if (limit < Infinity) stream.inContext(name).window.inherit(window, settings.minMeasured);
    }
    return left;
  }

  /** The valid samples that it has ever had. */
  get position(): number {
    return Math.max(...this.reported().map(({ window }) => window.position));
  }

  get hasPassedLimit(): boolean {
    return this.reported().some(({ passes }) => passes.count > 0);
  }

  open(watched: number, catchesUp = true): StreamWindows {
    const { streams } = this;
    if (streams[watched] !== undefined) return streams[watched];
    const stream = new StreamWindows(vehicleStream(this.name, this.settings.axes[watched]), this.settings);
    if (catchesUp && streams[0] !== undefined && !this.addedAxes.includes(stream.key.axis)) stream.catchUp(streams[0]);
    for (const { window } of [stream, ...stream.contextWindows])
      window.masks.setRules(streams[0]?.window.masks.rules ?? []);
    streams[watched] = stream;
    return stream;
  }

  reported(): StreamWindows[] {
    return this.streams.filter((stream) => stream !== undefined);
  }

  on(axis: Axis): StreamWindows | undefined {
    return this.streams[this.settings.axes.indexOf(axis)];
  }

  allWindows(): TailWindow[] {
    return this.reported().flatMap((stream) => [stream, ...stream.contextWindows].map(({ window }) => window));
  }

  snapshot(stream: StreamWindows, trigger: Trigger, use?: SnapshotUse): RefitRequest {
    const { periods, signUnsettled, refitEvery, minMeasured } = this.settings;
    const { condition, position } = this;
    const conflict = this.standingConflict();
    const snapshot = stream.window.snapshot(this.vehicle, this.contexts, use);
    const windowStart = position - snapshot.summary.samples;
    const lasting = windowFaults(snapshot, minMeasured);
    const present = presentFault(condition, stream.key.axis, stream.window.measuredLately, minMeasured);
    // A value that has stuck says more than the share that it has cost.
    const isStuck = present?.code === "stuck";
    snapshot.faults = [
      isStuck || lasting.length === 0 ? present : null,
      ...lasting.filter(({ code }) => !(isStuck && code === "stuck")),
      conflict && conflicting(conflict.from, conflict.to),
      this.isSplit ? SPLIT : null,
      releaseFault(this.release),
      periods.some(({ unit }) => unit !== "samples") ? condition.clockFault : null,
      signUnsettled ? stream.signFault() : null,
    ].filter((fault) => fault !== null);
    const sinceRefit = (refitEvery && spanInSamples(refitEvery, paceOf(snapshot.exposure))) ?? Infinity;
    const isUnsound = snapshot.faults.length > 0 || stream.changes.change !== null;
    return Object.assign(snapshot, {
      stream: stream.key,
      trigger,
      isBroken: lasting.length > 0,
      isEventful: isUnsound || stream.window.hasHighPeakWithin(sinceRefit),
      time: this.time,
      change: stream.changes.change,
      notes: [
        stream === this.streams[0] ? unjudgedDriving(this.vehicle, this.reported(), this.settings) : null,
        snapshot.unfitted === undefined ? null : RESTORED,
        condition.distanceNote ?? null,
        ...missingSideNotes(this.missingSides, windowStart),
      ].filter((note) => note !== null),
      limitsPassed: stream.passes.count,
      excluded: this.excluded.since(this.vehicle, windowStart),
    });
  }

  /** An axis that is no longer watched is read, and dropped. */
  persist(archive: Archive): void {
    const { axes, refitEvery } = this.settings;
    [
      this.contexts,
      this.condition,
      this.conflict,
      this.lastContext = null,
      this.addedAxes = [],
      this.isExpired = false,
      this.missingSides = {},
    ] = json(archive, [
      this.contexts,
      this.condition,
      this.conflict,
      this.lastContext,
      this.addedAxes,
      this.isExpired,
      this.missingSides,
    ]);
    this.time = archive.number(this.time);
    this.isSplit = flag(archive, this.isSplit);
    this.isRetired = flag(archive, this.isRetired);
    // --refit-every may have been shortened since.
    this.untilRefit = Math.min(archive.number(this.untilRefit), refitEvery?.amount ?? Infinity);
    this.excluded.persist(archive);
    const reported = this.reported().map(({ key }) => key.axis);
    for (const axis of json(archive, reported)) this.openOrSpare(axis, axes.indexOf(axis)).persist(archive);
  }

  openOrSpare(axis: Axis, watched: number): StreamWindows {
    return watched < 0 ? new StreamWindows(vehicleStream(this.name, axis), this.settings) : this.open(watched, false);
  }

  private standingConflict(): TimeSpan | null {
    const { conflict } = this;
    const { window } = this.open(0);
    const isInWindow = conflict !== null && this.position - conflict.position <= window.position - window.start;
    return isInWindow && partsOutside(conflict, window.masks.rules).length > 0 ? conflict : null;
  }
}
