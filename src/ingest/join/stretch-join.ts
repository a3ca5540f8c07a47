import { NOWHERE } from "../../model/pose.js";
import type { Archive } from "../../state/archive.js";
import { type HeldPose, persistPoses } from "./held-pose.js";
import { INSTANT, isTooSlow, nearestTo, reachOf, SHORT_GAP, through, truthAt } from "./interpolate.js";
import type { Pair } from "./pair.js";
import type { JoinSettings } from "./settings.js";
import { TruePath } from "./true-path.js";
import { UsualStep } from "./usual-step.js";

/** In seconds: poses are kept for this long after their time has been paired, for any that come out of order. */
const KEPT_SECONDS = 2;
/** A side may hold so many poses for each second of the wait. Past that, as when its stamp has stuck, the oldest go. */
const FASTEST_RATE = 1000;

export type OnPair = (pair: Pair) => void;

/**
 * Joins one unbroken stretch of a vehicle's time. Each estimate is paired with the truth at its time, and where the
 * truth goes on without one, a pair with no estimate stands for each that was due. As long as neither side waits in
 * vain, the pairs do not depend on how the two sides take turns.
 */
export class StretchJoin {
  first = Infinity;
  newest = -Infinity;
  /** Every pair up to this time is out. */
  settled = -Infinity;
  /** For how many seconds the vehicle has gone on in other stretches since this one's last pose. */
  idle = 0;
  /** Estimates that lay between the stamps of a slow truth. */
  between = 0;
  private readonly truth: TruePath;
  private readonly pace = new UsualStep();
  private waiting: HeldPose[] = [];
  /** The latest estimates that found no truth, which may yet come. */
  private unmatched: HeldPose[] = [];
  private last: HeldPose | undefined;
  /** When the next estimate is due. */
  private due = -Infinity;

  constructor(private readonly settings: JoinSettings) {
    this.truth = new TruePath(settings);
  }

  get hasBothSides(): boolean {
    return this.truth.poses.length > 0 && (this.last ?? this.waiting[0]) !== undefined;
  }

  takes(time: number): boolean {
    return time >= this.settled - KEPT_SECONDS && time <= this.newest + this.settings.maxWait;
  }

  add(held: HeldPose, emit: OnPair): void {
    const { waiting, pace } = this;
    this.first = Math.min(this.first, held.time);
    this.newest = Math.max(this.newest, held.time);
    if (held.pose.side === "estimate") {
      pace.add(held.time);
      held.step = pace.step;
      held.hole = pace.hole;
      let at = waiting.push(held) - 1;
      for (; at > 0 && waiting[at - 1].time > held.time; at--) waiting[at] = waiting[at - 1];
      waiting[at] = held;
    } else if (this.truth.add(held)) this.unmatched = this.unmatched.filter((each) => !this.pairLate(each, emit));
    this.settle(emit);
  }

  /** Poses up to `expired` wait no longer. Unless it `isPatient`, none waits for poses that would only refine its pair. */
  settle(emit: OnPair, isPatient = true, expired = this.newest - this.settings.maxWait): void {
    const { waiting, truth, unmatched } = this;
    const most = FASTEST_RATE * (this.settings.maxWait + KEPT_SECONDS);
    while (waiting.length > 0 && (waiting[0].time < expired || waiting.length > most || this.isReady(isPatient)))
      this.pairNext(emit);
    if (
      waiting.length === 0 &&
      expired > this.due &&
      !(expired - (this.last?.time ?? 0) <= (this.last?.hole ?? Number.NaN))
    )
      this.fill(expired, this.last, emit);
    this.settled = Math.max(this.settled, Math.min(expired, this.newest));
    truth.dropBefore(this.settled - KEPT_SECONDS, most);
    while (unmatched[0]?.time < this.settled - KEPT_SECONDS || unmatched.length > FASTEST_RATE) unmatched.shift();
  }

  persist(archive: Archive, dropsPositions: boolean): void {
    for (const key of ["first", "newest", "settled", "idle", "due"] as const) this[key] = archive.number(this[key]);
    this.truth.persist(archive, dropsPositions);
    this.pace.persist(archive);
    for (const key of ["waiting", "unmatched"] as const)
      this[key] = persistPoses(archive, "estimate", this[key], dropsPositions);
    [this.last] = persistPoses(archive, "estimate", this.last ? [this.last] : [], dropsPositions);
  }

  private isReady(isPatient: boolean): boolean {
    const { waiting, truth } = this;
    // Only the second estimate says how many were due before the first.
    if (isPatient && !this.last && waiting.length === 1 && truth.stamps[0] < waiting[0].time) return false;
    return truth.covers(waiting[0].time, isPatient);
  }

  private pairNext(emit: OnPair): void {
    const { last, truth } = this;
    const held = this.waiting.shift() as HeldPose;
    const { time } = held;
    const step = (last ? last.step || held.step : this.waiting[0]?.step) || 0;
    if (!last) this.fill(time, Object.assign(held, { step }), emit, 0.9);
    else if (time - last.time > last.hole) this.fill(time, last, emit, 0.5);
    const pair = this.pairOf(held);
    if (!(time < (last?.time ?? time))) {
      this.last = held;
      this.due = Math.max(this.due, time + this.fillStep(held.step, truth.stepAfter(truth.before(time))));
      this.settled = Math.max(this.settled, time);
    }
    if (pair.actual !== NOWHERE) emit(pair);
    else if (this.isBetweenStamps(time, step)) this.between++;
    else {
      this.unmatched.push(held);
      emit(pair);
    }
  }

  private pairLate(held: HeldPose, emit: OnPair): boolean {
    const pair = this.pairOf(held);
    if (pair.actual !== NOWHERE) emit(pair);
    return pair.actual !== NOWHERE;
  }

  private pairOf({ time, pose }: HeldPose): Pair {
    const { truth } = this;
    const { tolerance, up } = this.settings;
    const before = truth.before(time);
    const near = truth.poses[nearestTo(truth, time, before)];
    const reach = reachOf(truth.stepAfter(before), tolerance);
    return {
      time,
      frame: pose.frame,
      actual: pose.frame === truth.frame ? truthAt(truth, time, before, reach, tolerance) : NOWHERE,
      estimated: pose.place,
      facing: near?.facing ?? Number.NaN,
      headingError: Number.isNaN(pose.yaw) ? Number.NaN : up * (truth.yawAt(time, before, reach) - pose.yaw),
      label: pose.label,
      truth: near?.pose,
      estimate: pose,
    };
  }

  /** A slow truth cannot judge every estimate. But a stamp of it that no estimate meets is evidence lost all the same. */
  private isBetweenStamps(time: number, step: number): boolean {
    const { truth } = this;
    const { tolerance } = this.settings;
    const before = truth.before(time);
    const truthStep = truth.stepAfter(before);
    const isClosest = Math.abs(time - truth.stamps[nearestTo(truth, time, before)]) <= step / 2 && step > 2 * tolerance;
    return isTooSlow(truthStep, tolerance) && this.isRegular(before) && step > 0 && step < truthStep / 2 && !isClosest;
  }

  private isRegular(i: number): boolean {
    const { stamps } = this.truth;
    return stamps[i + 1] - stamps[i] <= Math.max(SHORT_GAP, 2.5 * this.truth.stepAfter(i));
  }

  /** The floors keep the invalid samples in proportion to the size of the input. */
  private fillStep(step: number, truthStep: number): number {
    return Math.max(
      step || truthStep,
      isTooSlow(truthStep, this.settings.tolerance) ? truthStep : truthStep / 250,
      1e-3,
    );
  }

  /** Pairs with no estimate, wherever there is a truth until so many steps before a time. They show whether the vehicle drove. */
  private fill(until: number, like: HeldPose | undefined, emit: OnPair, stepsBefore = 0): void {
    const { truth } = this;
    const { poses, frame } = truth;
    // The last true pose may yet get a neighbour, unless the stretch has ended.
    const end = until === Infinity && poses.length === 1 ? 1 : poses.length - 1;
    for (let i = Math.max(0, truth.before(this.due)); i < end && poses[i].time <= until; i++) {
      const { time, facing, pose } = poses[i];
      const step = this.fillStep(like?.step ?? 0, truth.stepAfter(i));
      const isRegular = this.isRegular(i);
      const last = Math.min(until - stepsBefore * step, isRegular ? poses[i + 1].time + INSTANT : time);
      const { label } = like?.pose ?? pose;
      for (let due = Math.max(this.due, time); due <= last && due + step > due; due += step) {
        const actual = isRegular ? through(truth, i, 2, due) : truth.placeAt(i);
        emit({ time: due, frame, actual, estimated: NOWHERE, facing, headingError: Number.NaN, label, truth: pose });
        this.due = due + step;
      }
    }
  }
}
