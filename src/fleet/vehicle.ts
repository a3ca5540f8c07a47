import { createHash } from "node:crypto";
import { DrivingClock } from "../driving/driving-clock.js";
import { Exclusions } from "../driving/exclusions.js";
import { SensorHealth } from "../driving/sensor-health.js";
import { finiteOrNull } from "../estimators/methods/method.js";
import type { Reason } from "../estimators/reason.js";
import type { Counters } from "../model/counters.js";
import { isSlow } from "../model/exposure.js";
import { sameSpan } from "../model/limits.js";
import type { LimitPass, RefitDue, RefitRequest } from "../model/refit.js";
import { LONGEST_RUN, type Run } from "../model/run.js";
import type { Axis, OrderedSamples } from "../model/sample-batch.js";
import { AXES, CONTEXT, ORDERED_WIDTH, PLACE, positionAt, TIME } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { isoTime, TIME_SLACK } from "../model/span.js";
import type { Trigger } from "../model/stream.js";
import { Sequencer } from "../ordering/sequencer.js";
import type { PeerStore } from "../pooling/peer-store.js";
import { type Archive, flag, json } from "../state/archive.js";
import type { SnapshotUse, TailWindow } from "../windows/tail-window.js";
import { VehicleStream } from "./vehicle-stream.js";

const SPLIT: Reason = {
  code: "split-vehicle",
  message:
    "Its messages go to several partitions, so this result rests on only a part of its driving. Key them by vehicle, or if its key has moved, see what the old partition holds and then forget it.",
};

/** A number in (0, 1] fixed by a name. It spreads a fleet's refits over their period, the same in every replay. */
const phaseOf = (name: string): number => (createHash("sha256").update(name).digest().readUInt16BE(0) + 1) / 65_536;

/** Whether a periodic refit fell due among some samples, and whether one of them passed a context's limit. */
interface Taken {
  refitted: boolean;
  alarmed: boolean;
}

/** One vehicle's windows. All that `persist` stores follows from its samples alone. */
export class Vehicle {
  readonly clock: DrivingClock;
  readonly sequencer: Sequencer;
  /** In the order of `AXES`; null until the vehicle reports that axis. */
  readonly streams: (VehicleStream | null)[] = AXES.map(() => null);
  /** When it last sent anything, and was last refitted for falling quiet, in epoch milliseconds. */
  seenAt = Date.now();
  quietRefitAt = 0;
  /** It has samples that no fit has seen. */
  unreported = false;
  /** Another partition has some of its samples. */
  isSplit = false;
  /** The batch in which it was last noted as changed. */
  batch = -1;
  private readonly exclusions: Exclusions;
  private readonly health: SensorHealth;
  private readonly watched: boolean[];
  private readonly refitsBySamples: boolean;
  private untilRefit: number;

  constructor(
    readonly name: string,
    private readonly settings: ModelSettings,
    private readonly counters: Counters,
  ) {
    const { axes, refitEvery } = settings;
    this.clock = new DrivingClock(settings);
    this.sequencer = new Sequencer(name, counters);
    this.exclusions = new Exclusions(name, settings.exclude);
    this.health = new SensorHealth(settings);
    this.watched = AXES.map((axis) => axes.includes(axis));
    this.refitsBySamples = refitEvery?.unit === "samples";
    this.untilRefit = (refitEvery?.amount ?? Infinity) * phaseOf(name);
    this.openStream(AXES.indexOf(axes[0]));
  }

  /** Adds samples to the windows, by way of `run`. */
  take(samples: OrderedSamples, run: Run, peers: PeerStore, onDue: (due: RefitDue) => void): Taken {
    const { rows } = samples;
    const every = this.settings.refitEvery;
    if (samples.restarts) this.clock.restart();
    const taken = { refitted: false, alarmed: false };
    for (let at = samples.from; at < samples.to; at += ORDERED_WIDTH) {
      if (this.exclusions.hasRules && this.exclusions.takes(rows[at + TIME], this.position)) {
        this.counters.excluded++;
        continue;
      }
      if (Number.isNaN(rows[at])) this.skip(rows[at + TIME]);
      else {
        const context = rows[at + CONTEXT] < 0 ? null : samples.contexts[rows[at + CONTEXT]];
        run.begin(rows, at, this.longestRun((samples.to - at) / ORDERED_WIDTH));
        this.timeRun(run, context);
        if (this.takeRun(run, context, peers, onDue)) taken.alarmed = true;
        at = run.at(run.length - 1);
      }
      if (this.untilRefit > TIME_SLACK || every === null) continue;
      this.untilRefit = every.amount;
      taken.refitted = true;
      onDue({ vehicle: this.name, trigger: "periodic" });
    }
    return taken;
  }

  /** Snapshots for a refit. An error gets one only if it breaches a further limit, or is to be reported. */
  requests(trigger: Trigger, only?: Axis, pass?: LimitPass): RefitRequest[] {
    return this.streams.flatMap((stream) => {
      const request =
        stream && (only ?? stream.key.axis) === stream.key.axis && this.snapshot(stream.key.axis, trigger);
      if (!request) return [];
      if (trigger === "error") {
        const breaches = stream.rearm(request);
        const needsFit = !breaches && !stream.isBreachedThroughout;
        return breaches || pass ? [{ ...request, pass, needsFit }] : [];
      }
      if (trigger === "quiet") return [request];
      stream.rearm(request);
      stream.rearmParts();
      return [request];
    });
  }

  snapshot(axis: Axis, trigger: Trigger, use?: SnapshotUse): RefitRequest | null {
    const stream = this.streams[AXES.indexOf(axis)];
    if (stream === null) return null;
    const { periods, signUnsettled } = this.settings;
    const snapshot = stream.window.snapshot(this.name, this.sequencer.contexts, use);
    const needsClock = periods.some(({ unit }) => unit === "seconds");
    const faults = [
      ...this.health.faults(snapshot, axis),
      this.isSplit ? SPLIT : null,
      needsClock ? this.clock.fault() : null,
      signUnsettled ? stream.signFault() : null,
    ].filter((fault) => fault !== null);
    const { summary, scale, worst, earlier, exposure, position } = snapshot;
    const conflict = this.sequencer.duplicates.conflictWithin(summary.samples);
    return {
      summary,
      scale,
      worst,
      earlier,
      notes: conflict ? [conflict] : [],
      exposure,
      position,
      stream: stream.key,
      trigger,
      time: this.clock.latest,
      change: stream.changes.change,
      faults,
      limitsPassed: stream.passes.count,
      excluded: this.exclusions.since(this.position - summary.samples),
    };
  }

  /**
   * A sample that has only one of its two offsets is at least that large. If that is more than ordinary it counts as
   * such, so that a large error is never lost; else it stays invalid, so that it cannot flatter the tail.
   */
  completeSample(rows: Float64Array, at: number): void {
    const known = Math.max(Math.abs(rows[at + 1]) || 0, Math.abs(rows[at + 2]) || 0);
    if (known > (this.streams.find((stream) => stream !== null)?.window.median ?? 0)) rows[at] = known;
  }

  /** Whether the sample whose numbers start at `rows[at]` may change a verdict. */
  mayAlarm(rows: Float64Array, at: number, context: string | null): boolean {
    return this.streams.some((stream, axis) => {
      if (stream === null) return this.watched[axis] && !Number.isNaN(rows[at + axis]);
      const part = stream.parts.find(({ name }) => name === context);
      if (!stream.passes.isOpen && rows[at + axis] > ((part?.lowestRule ?? stream.ruleIn(null))?.metres ?? Infinity))
        return true;
      return rows[at + axis] > Math.min(stream.alarmLevel, context === null ? Infinity : (part?.alarmLevel ?? 0));
    });
  }

  persist(archive: Archive): void {
    this.clock.persist(archive);
    this.sequencer.persist(archive);
    this.health.persist(archive);
    this.sequencer.contexts = json(archive, this.sequencer.contexts);
    // --refit-every may have been shortened since.
    this.untilRefit = Math.min(archive.number(this.untilRefit), this.settings.refitEvery?.amount ?? Infinity);
    if (archive.version > 1) this.exclusions.persist(archive);
    for (const [axis, stream] of this.streams.entries()) {
      if (flag(archive, stream !== null)) (stream ?? this.openStream(axis)).persist(archive);
    }
  }

  /** After a restore under new settings: drops the axes, stretches and positions that they leave out. */
  applySettings(): void {
    for (const [axis, isWatched] of this.watched.entries()) if (!isWatched) this.streams[axis] = null;
    this.exclusions.applyNew(this.position, ({ from, to }) =>
      Math.max(0, ...this.windows().map((window) => window.exclude(from, to))),
    );
    if (this.settings.positions === "drop")
      for (const store of [this.sequencer, ...this.windows()]) store.dropPositions();
  }

  windows(): TailWindow[] {
    return this.streams.flatMap((stream) => (stream ? [stream, ...stream.parts] : [])).map(({ window }) => window);
  }

  /** The valid samples that it has ever had. */
  private get position(): number {
    return Math.max(...this.streams.map((stream) => stream?.window.position ?? 0));
  }

  private longestRun(available: number): number {
    if (this.exclusions.hasRules) return 1;
    return Math.min(available, LONGEST_RUN, this.refitsBySamples ? Math.ceil(this.untilRefit - TIME_SLACK) : Infinity);
  }

  /** Ends a run at the first sample that may call for a refit, and counts its driving time. */
  private timeRun(run: Run, context: string | null): void {
    let seconds = this.refitsBySamples ? Infinity : this.untilRefit;
    for (let axis = 0; axis < AXES.length; axis++) {
      const isTaken = this.watched[axis] && !Number.isNaN(run.rows[run.from + axis]);
      const stream = isTaken ? (this.streams[axis] ?? this.openStream(axis)) : null;
      run.endAt(axis, stream?.watchedLevel(context) ?? Infinity);
      if (stream) seconds = Math.min(seconds, stream.changes.secondsLeft);
    }
    // Ending a run too soon does no harm.
    if (this.clock.advance(run, seconds - 2 * TIME_SLACK))
      for (const window of this.windows()) window.forgetTiming(this.clock.interval);
    for (let i = 0; i < run.length; i++) this.untilRefit -= this.refitsBySamples ? 1 : run.seconds[i];
  }

  /** Says whether the run passed its context's limit. */
  private takeRun(run: Run, context: string | null, peers: PeerStore, onDue: (due: RefitDue) => void): boolean {
    let alarmed = false;
    this.counters.samples += run.length;
    this.health.add(run);
    for (let axis = 0; axis < AXES.length; axis++) {
      const stream = this.streams[axis];
      const last = run.rows[run.at(run.length - 1) + axis];
      if (stream === null || !this.watched[axis] || Number.isNaN(last)) continue;
      stream.changes.expire(stream.window.start);
      const endsMinute = stream.changes.add(run, axis, stream.window.position);
      if (endsMinute && stream.changes.detect(peers.groupOf(stream.key, isSlow(this.clock.interval))?.variety))
        this.untilRefit = 0;
      if (stream.add(run, axis, context)) alarmed = true;
      const pass = this.passOf(stream, run, axis, context);
      if (this.settings.refitEvery === null) continue;
      if (pass || last > stream.alarmLevel) onDue({ vehicle: this.name, trigger: "error", axis: AXES[axis], pass });
    }
    return alarmed;
  }

  private passOf(stream: VehicleStream, run: Run, axis: number, context: string | null): LimitPass | undefined {
    const rule = stream.ruleIn(context);
    if (!stream.passes.add(run, axis, rule?.metres ?? Infinity, stream.window.median) || rule === null)
      return undefined;
    this.counters.limitsPassed++;
    const unreported = stream.passes.report();
    if (unreported === null) return undefined;
    const [rows, at] = [run.rows, run.at(run.length - 1)];
    const time = rows[at + TIME];
    const passed = {
      error: rows[at + axis],
      time: isoTime(time),
      stamp: finiteOrNull(time),
      seconds: null,
      vehicle: this.name,
      context,
      position: positionAt(rows, at + PLACE),
    };
    const period = this.settings.periods.find((each) => sameSpan(each, rule.period)) ?? rule.period;
    return { period: period.label, limit: rule.metres, passed, unreported };
  }

  /** An invalid sample is no evidence, but it brings the next refit nearer, which is when its like are judged. */
  private skip(time: number): void {
    this.counters.invalid++;
    this.health.addInvalid(this.clock.isBackfilled(time));
    this.untilRefit -= this.refitsBySamples ? 1 : this.clock.interval;
    for (const stream of this.streams) stream?.window.skip();
  }

  private openStream(axis: number): VehicleStream {
    const stream = new VehicleStream({ vehicle: this.name, context: null, axis: AXES[axis] }, this.settings);
    this.streams[axis] = stream;
    return stream;
  }
}
