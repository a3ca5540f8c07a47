import type { Transfer } from "../model/account.js";
import { fitsPattern } from "../model/limits.js";
import { type Condition, Mark, type Run, SOUND } from "../model/run.js";
import type { Exclusion, ModelSettings } from "../model/settings.js";
import { type Archive, flag } from "../state/archive.js";
import { DrivingClock } from "./driving-clock.js";
import { Gaps, kindOfLabel } from "./gaps.js";
import { Motion } from "./motion.js";
import { SensorHealth } from "./sensor-health.js";
import { TripMeter } from "./trip-meter.js";

/** One vehicle's clock, movement and health. Back-filled samples are followed apart, so that they cannot clear a sensor that is dead now. */
export class Driving {
  readonly clock: DrivingClock;
  readonly current: SensorHealth;
  backfilled: SensorHealth | null = null;
  isBackfilling = false;
  /** From its first sample with a speed, an odometer or a position. */
  travel: { trip: TripMeter; motion: Motion } | null = null;
  /** As of the latest sample, or null until it has been worked out. */
  condition: Condition | null = null;
  exclusions: Exclusion[] = [];
  private readonly gaps: Gaps;

  constructor(
    private readonly vehicle: string,
    private readonly settings: ModelSettings,
  ) {
    this.clock = new DrivingClock(settings);
    this.gaps = new Gaps(settings.maxGap);
    this.current = new SensorHealth(settings);
    this.readRules();
  }

  readRules(): void {
    this.exclusions = this.settings.exclude.filter((rule) => fitsPattern(this.vehicle, rule.vehicle));
  }

  followTravel(): { trip: TripMeter; motion: Motion } {
    this.travel ??= { trip: new TripMeter(), motion: new Motion() };
    return this.travel;
  }

  /**
   * Fills in a sample's seconds, metres and marks, and gives what it shows of the time before it, if anything. The clock
   * has timed a `steady` one already.
   */
  measure(run: Run, i: number, validity: Run["validity"], steady: boolean): Transfer[] | null {
    const { clock, travel, gaps } = this;
    const { samples, seconds } = run;
    const isPlaced = steady || validity === "valid" || clock.canPlace(samples.time[i], samples.timeSource[i]);
    const { time: lastTime, hasPace: hadPace } = clock;
    if (!isPlaced) clock.pass(run, i);
    else if (!steady) clock.step(run, i);
    // Blanking a value must cost time, even where many samples share its stamp.
    if (validity === "invalid" && seconds[i] === 0 && clock.isCoarse) seconds[i] = clock.interval;
    const gap = steady ? 0 : clock.gapSeconds;
    if (travel !== null) this.move(run, i, validity === "valid", gap, gap === 0 || clock.gapStart === lastTime);
    if (gap > 0) return gaps.account(run, i, clock, travel?.motion ?? null, this.exclusions);
    if (!hadPace && clock.hasPace) return gaps.takeBack(null);
    if (isPlaced)
      return gaps.settle(
        steady || Math.abs(clock.time - lastTime - seconds[i]) < seconds[i],
        samples.time[i],
        travel?.motion ?? null,
      );
    gaps.addUnplaced(seconds[i]);
    return null;
  }

  /** The kind of the gap that the sample just measured has taken its time from. */
  get filled(): Transfer["from"] {
    return kindOfLabel(this.clock.filledLabel);
  }

  healthOf(isOld: boolean): SensorHealth {
    if (!isOld) return this.current;
    this.backfilled ??= new SensorHealth(this.settings);
    return this.backfilled;
  }

  assess(): Condition {
    const old = this.isBackfilling ? this.backfilled : null;
    const stuck = this.travel?.motion.isStill ? {} : { ...old?.stuck, ...this.current.stuck };
    const clockFault = this.clock.fault;
    const distanceNote = this.travel?.trip.check.note ?? null;
    return clockFault || distanceNote || Object.keys(stuck).length > 0 ? { stuck, clockFault, distanceNote } : SOUND;
  }

  dropPositions(): void {
    this.travel?.trip.position.drop();
    this.travel?.motion.position.drop();
  }

  persist(archive: Archive): void {
    this.clock.persist(archive);
    this.gaps.persist(archive);
    this.current.persist(archive);
    this.isBackfilling = flag(archive, this.isBackfilling);
    if (flag(archive, this.backfilled !== null)) this.healthOf(true).persist(archive);
    if (!flag(archive, this.travel !== null)) return;
    const { trip, motion } = this.followTravel();
    trip.persist(archive);
    motion.persist(archive);
  }

  /** `follows` is false where the gap does not begin at the sample that came before. */
  private move(run: Run, i: number, isValid: boolean, gap: number, follows: boolean): void {
    const { trip, motion } = this.followTravel();
    const { samples, seconds, marks } = run;
    const step = seconds[i] + gap;
    motion.step(samples, i, follows ? step : Number.NaN);
    // What was driven in a long gap has no samples to show for it.
    const isFollowed = marks[i] & Mark.timed && !(marks[i] & Mark.afterGap) && follows;
    const isMeasured = isValid && !motion.isStanding;
    run.meters[i] = trip.step(samples, i, isFollowed ? step : Infinity, isMeasured ? seconds[i] : 0);
    if (motion.isStill) marks[i] |= motion.isStanding ? Mark.still | Mark.standing : Mark.still;
    if (motion.hasJumped) marks[i] |= Mark.jumped;
  }
}
