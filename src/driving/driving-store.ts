import type { Transfer, Uncredited } from "../model/account.js";
import { type Axis, axisRow, boxOf, carriedAxes, isOfHorizontal } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import { type Condition, Mark, Run } from "../model/run.js";
import { type OrderedSamples, positionOf } from "../model/sample-batch.js";
import type { Exclusion, ModelSettings } from "../model/settings.js";
import { sourceOf } from "../model/source.js";
import type { Archive } from "../state/archive.js";
import type { Steps } from "../state/steps.js";
import { VehicleMap } from "../state/vehicle-map.js";
import { Driving } from "./driving.js";
import type { FrozenValues } from "./frozen-values.js";
import { hasPosition, LastPosition } from "./travel.js";

/** One axis of the samples in hand. `whole` is the output of the axis that it is a part of, and `bases` of those that it is worked out from. */
interface Lane {
  axis: Axis;
  errors: Float64Array;
  frozen: Int32Array;
  whole: Int32Array | undefined;
  bases: Int32Array[];
  follower: FrozenValues | undefined;
}

const NOWHERE = new LastPosition();
const NO_TRANSFERS: Transfer[] = [];

/** Works out what each sample counts for: its driving time and distance, and whether its sensor was alive. */
export class DrivingStore extends VehicleMap<Driving> {
  private readonly run = new Run();
  private readonly axes: Axis[];

  private lanes: Lane[] = [];

  constructor(
    private readonly settings: ModelSettings,
    private readonly counters: Counters,
  ) {
    super((name) => new Driving(sourceOf(name).vehicle, settings));
    const isBox = (axis: Axis): number => Number(boxOf(axis, settings.extraAxes) !== undefined);
    // A box is as frozen as any of its axes, so it comes after them.
    this.axes = carriedAxes(settings.axes).sort((a, b) => isBox(a) - isBox(b));
  }

  /** Cuts the samples into runs. A run is valid until `emit` returns. */
  measure(samples: OrderedSamples, emit: (run: Run) => void): void {
    const { run } = this;
    const own = this.open(samples.vehicle);
    const lanes = this.prepare(samples);
    const { time } = samples;
    const { horizontal } = samples.errors;
    if (samples.restarts) own.clock.restart();
    own.condition ??= own.assess();
    run.condition = own.condition;
    run.hasMeters = own.travel !== null;
    run.from = 0;
    // Samples may be none, to bring word of a conflict.
    run.validity = "invalid";
    run.transfers = NO_TRANSFERS;
    for (let i = 0, before = 0, steadyTo = 0; i < samples.length; i++) {
      if (own.travel === null && hasTravelled(samples, i)) this.beginTravel(own);
      if (i >= steadyTo) steadyTo = own.clock.stepSteadily(run, i);
      const rule = own.exclusions.length > 0 ? ruleAt(own.exclusions, time[i]) : undefined;
      const validity = rule ?? (Number.isNaN(horizontal[i]) && !samples.isValid(i) ? "invalid" : "valid");
      const isSteady = i < steadyTo;
      const { frame, latOrX, lonOrY } = own.travel?.motion.position ?? NOWHERE;
      const transfers = own.measure(run, i, validity, isSteady);
      const present = this.checkHealth(own, lanes, i, validity === "valid");
      const isAlike = validity === run.validity && present === before;
      if (i === 0 || transfers?.length || !(isAlike && own.condition === run.condition)) {
        if (i > 0) this.end(i, emit);
        run.validity = validity;
        run.condition = own.condition;
        run.transfers = transfers ?? NO_TRANSFERS;
        run.stamp = own.clock.time;
        run.lastSeen = positionOf(frame, latOrX, lonOrY);
      }
      if (!isSteady && own.filled !== null) this.fill(i, own.filled);
      before = present;
    }
    this.end(samples.length, emit);
  }

  rename(from: string, to: string): void {
    const own = this.get(from);
    if (own !== undefined) this.set(to, own);
  }

  *readRules(): Steps {
    for (const own of this.values()) {
      own.readRules();
      yield;
    }
  }

  *persist(archive: Archive): Steps {
    yield* this.persistEach(archive, (own) => {
      archive.part(own);
      if (!archive.reading) return;
      if (this.settings.positions === "drop") own.dropPositions();
      for (const health of [own.current, own.backfilled]) health?.keepOnly(this.axes);
    });
  }

  private beginTravel(own: Driving): void {
    own.followTravel();
    this.run.meters.fill(Number.NaN);
    this.run.hasMeters = true;
  }

  /** A late sample takes its time back from the gap that it fills. */
  private fill(i: number, from: Uncredited): void {
    const { run } = this;
    const [seconds, last] = [run.seconds[i], run.transfers.at(-1)];
    const start = run.samples.time[i] - seconds;
    if (last?.from === from && last.to === null && Math.abs(last.start + last.seconds - start) < seconds)
      last.seconds += seconds;
    else run.transfers = [...run.transfers, { from, to: null, start, seconds }];
  }

  private end(to: number, emit: (run: Run) => void): void {
    const { run } = this;
    run.to = to;
    this.counters[run.validity === "valid" ? "samples" : run.validity === "invalid" ? "invalid" : "excluded"] +=
      to - run.from;
    emit(run);
    run.from = to;
  }

  /** Finds a sample's frozen values, and gives the axes that it has, as bits. */
  private checkHealth(own: Driving, lanes: Lane[], i: number, isValid: boolean): number {
    const { run } = this;
    const condition = own.condition as Condition;
    const isOld = (run.marks[i] & Mark.backfilled) > 0;
    const health = own.healthOf(isOld);
    let hasChanged = isOld !== own.isBackfilling;
    if (hasChanged) for (const lane of lanes) lane.follower = undefined;
    own.isBackfilling = isOld;
    let present = 0;
    for (let j = 0; isValid && j < lanes.length; j++) {
      const lane = lanes[j];
      if (Number.isNaN(lane.errors[i])) continue;
      present |= 1 << j;
      lane.follower ??= health.of(lane.axis);
      const { fault } = lane.follower;
      const count = lane.follower.add(lane.errors[i], run.seconds[i]);
      lane.frozen[i] = count;
      for (let k = 0; k < lane.bases.length; k++) lane.frozen[i] = Math.max(lane.frozen[i], lane.bases[k][i]);
      if (lane.whole && count > lane.whole[i]) lane.whole[i] = count;
      // Whether a frozen value is a fault also depends on whether the vehicle is still.
      hasChanged ||=
        fault !== lane.follower.fault ||
        (fault !== null && lane.axis in condition.stuck === (run.marks[i] & Mark.still) > 0);
    }
    const note = own.travel?.trip.check.note ?? null;
    if (hasChanged || condition.clockFault !== own.clock.fault || condition.distanceNote?.message !== note?.message)
      own.condition = own.assess();
    return present;
  }

  private prepare(samples: OrderedSamples): Lane[] {
    const { run, axes } = this;
    if (run.seconds.length < samples.time.length) {
      run.seconds = new Float64Array(samples.time.length);
      run.meters = new Float64Array(samples.time.length);
      run.marks = new Uint16Array(samples.time.length);
      for (const axis of axes) run.frozen[axis] = new Int32Array(samples.time.length);
    }
    run.samples = samples;
    let count = 0;
    for (const axis of axes) {
      const errors = samples.errors[axis];
      if (errors === undefined) continue;
      const known: Lane | undefined = this.lanes[count];
      if (known !== undefined && known.frozen === run.frozen[axis]) {
        known.errors = errors;
        known.follower = undefined;
      } else {
        const [frozen, whole] = [run.frozen[axis] as Int32Array, run.frozen[axisRow(axis)?.partOf ?? ""]];
        const sources = isOfHorizontal(axis) ? ["horizontal"] : Object.keys(boxOf(axis, this.settings.extraAxes) ?? {});
        const bases = sources.flatMap((each) => run.frozen[each] ?? []);
        this.lanes[count] = { axis, errors, frozen, whole, bases, follower: undefined };
      }
      count++;
    }
    if (this.lanes.length > count) this.lanes = this.lanes.slice(0, count);
    return this.lanes;
  }
}

/** The flags alone would not do: they depend on what else was in a batch, and a replay must make the same state. */
const hasTravelled = (samples: OrderedSamples, i: number): boolean =>
  hasPosition(samples, i) ||
  (samples.hasTravel && !(Number.isNaN(samples.speed[i]) && Number.isNaN(samples.odometer[i])));

const ruleAt = (rules: Exclusion[], time: number): Exclusion | undefined =>
  rules.find(({ from, to }) => time >= from && time <= to);
