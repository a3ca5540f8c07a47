import type { SampleColumns } from "../model/sample-batch.js";
import { type Archive, flag } from "../state/archive.js";
import {
  goesOn,
  hasPosition,
  JITTER,
  LastPosition,
  odometerAt,
  READING_HOLDS,
  SLOWEST,
  SPEED_HOLDS,
  speedAt,
} from "./travel.js";

/** A standstill is driving for so many seconds, as at a red light. */
const LONGEST_STOP = 120;
/** An odometer or positions must show no movement for so many seconds before that means a standstill. */
const PATIENCE = 10;
/** A speed under this may be a receiver's noise, so it counts only if its mean over so many seconds shows movement too. */
const NOISY_SPEED = 1;
const SMOOTHING_SECONDS = 5;
/** Positions show movement once they leave a circle of this radius, or go one way in so many looks a second apart. */
const NOISE_METRES = 25;
const FEWEST_LOOKS = 6;
/** Across a gap, positions this far apart show that the vehicle moved. */
export const GAP_METRES = 10;
/** In metres a second. A leap that ends a standstill, and makes up for it at this speed, shows that it was none. */
const CATCH_UP_SPEED = 0.5;
export const ROAD_SPEED = 50;

/** Tells whether a vehicle is moving. It is still only if it has a speed, an odometer or positions, and none of them shows movement. */
export class Motion {
  /** These four are as of the latest sample. */
  isStill = false;
  isStanding = false;
  /** It moved in the step up to that sample. */
  hasMoved = false;
  /** It was moving during the standstill that the sample ends, and its sources were frozen. */
  hasJumped = false;
  readonly position = new LastPosition();
  odometer = Number.NaN;
  private isMoving = false;
  /** For each source, the seconds since it was last read and since it last showed movement. */
  private sinceSpeed = Infinity;
  private speedRest = 0;
  private sinceOdometer = Infinity;
  private odometerRest = 0;
  private sincePosition = Infinity;
  private positionRest = 0;
  private meanSpeed = 0;
  /** The odometer's latest rise. */
  private tick = 0;
  /** In metres: the way since positions last showed movement, the way since the last look, and that look's. */
  private restX = 0;
  private restY = 0;
  private wayX = 0;
  private wayY = 0;
  private lookX = 0;
  private lookY = 0;
  private sinceLook = 0;
  private looks = 0;

  /** Its positions showed movement at the latest sample. */
  get hasNewPlace(): boolean {
    return this.positionRest === 0;
  }

  /** `step` is the seconds since the last sample, or NaN if this one does not follow it in time. */
  step(samples: SampleColumns, i: number, step: number): void {
    const { isStill: wasStill, isMoving: wasMoving, standstill, tick } = this;
    const wasFast = this.sinceSpeed <= SPEED_HOLDS && this.speedRest === 0;
    const seconds = step || 0;
    this.readSpeed(speedAt(samples, i), seconds);
    const rise = this.readOdometer(odometerAt(samples, i), seconds);
    const shift = this.readPosition(samples, i, seconds);
    const isFast = this.sinceSpeed <= SPEED_HOLDS && this.speedRest === 0;
    const isDisplaced = shift > GAP_METRES || rise > Math.min(JITTER, 10 * tick);
    // Only a fine odometer can show that the vehicle has stayed where it was.
    const hasStayed = shift <= GAP_METRES || (rise >= 0 && tick <= JITTER);
    this.hasMoved = Number.isNaN(step)
      ? isFast || wasMoving
      : isDisplaced || (wasFast && isFast) || (!hasStayed && (wasMoving || isFast));
    const leap = Math.max(shift || 0, tick > 0 && rise > 10 * tick ? rise : 0) - ROAD_SPEED * seconds;
    this.hasJumped = wasStill && leap > Math.max(NOISE_METRES, CATCH_UP_SPEED * standstill);
    // Any standstill began somewhere in the gap.
    if (this.hasMoved && seconds > PATIENCE) {
      this.speedRest = Math.min(this.speedRest, Number.MIN_VALUE);
      this.odometerRest = this.positionRest = 0;
    }
    const hasSpeed = this.sinceSpeed <= SPEED_HOLDS;
    const hasOdometer = this.sinceOdometer <= READING_HOLDS;
    const hasPositions = this.sincePosition <= READING_HOLDS;
    // A speed of zero is believed at once, unless another source has moved since.
    const patience = hasSpeed ? Math.min(PATIENCE, this.speedRest - SPEED_HOLDS) : PATIENCE;
    // A source that has fallen silent has shown no standstill since its last reading.
    const odometerRest = this.odometerRest - (hasSpeed ? 0 : this.sinceOdometer);
    const positionRest = this.positionRest - (hasSpeed ? 0 : this.sincePosition);
    this.isMoving =
      (hasSpeed && this.speedRest === 0) ||
      (hasOdometer && odometerRest < (hasSpeed ? patience : Math.max(PATIENCE, this.tick / SLOWEST))) ||
      (hasPositions && positionRest < patience);
    this.isStill = (hasSpeed || hasOdometer || hasPositions) && !this.isMoving;
    this.isStanding = this.isStill && this.standstill > LONGEST_STOP;
  }

  persist(archive: Archive): void {
    // biome-ignore format: a list
    for (const key of ["sinceSpeed", "speedRest", "sinceOdometer", "odometerRest", "sincePosition", "positionRest", "meanSpeed", "odometer", "tick", "restX", "restY", "wayX", "wayY", "lookX", "lookY", "sinceLook", "looks"] as const)
      this[key] = archive.number(this[key]);
    this.isStill = flag(archive, this.isStill);
    this.isMoving = flag(archive, this.isMoving);
    this.position.persist(archive);
  }

  /** The seconds since any source that is being read showed movement. */
  private get standstill(): number {
    return Math.min(
      this.sinceSpeed <= SPEED_HOLDS ? this.speedRest : Infinity,
      this.sinceOdometer <= READING_HOLDS ? this.odometerRest : Infinity,
      this.sincePosition <= READING_HOLDS ? this.positionRest : Infinity,
    );
  }

  private readSpeed(speed: number, seconds: number): void {
    this.sinceSpeed += seconds;
    if (Number.isNaN(speed)) return;
    this.meanSpeed += Math.min(1, this.sinceSpeed / SMOOTHING_SECONDS) * (speed - this.meanSpeed);
    const isFast = speed >= NOISY_SPEED || Math.min(speed, this.meanSpeed) >= SLOWEST;
    this.speedRest = isFast
      ? 0
      : this.speedRest + (Math.min(this.sinceSpeed, Math.max(seconds, SPEED_HOLDS)) || Number.MIN_VALUE);
    this.sinceSpeed = 0;
  }

  /** Gives its rise since the last reading, or NaN. */
  private readOdometer(reading: number, seconds: number): number {
    this.sinceOdometer += seconds;
    this.odometerRest += seconds;
    if (Number.isNaN(reading)) return reading;
    const rise = reading - this.odometer;
    this.sinceOdometer = 0;
    if (rise <= 0 && rise > -JITTER) return 0;
    this.odometer = reading;
    this.odometerRest = 0;
    if (rise > 0 && seconds <= PATIENCE) this.tick = rise;
    return rise > 0 ? rise : Number.NaN;
  }

  /** Gives the metres from the last position, or NaN. */
  private readPosition(samples: SampleColumns, i: number, seconds: number): number {
    const { position } = this;
    this.sincePosition += seconds;
    this.positionRest += seconds;
    this.sinceLook += seconds;
    if (!hasPosition(samples, i)) return Number.NaN;
    position.moveTo(samples, i);
    this.sincePosition = 0;
    this.restX += position.moveX;
    this.restY += position.moveY;
    this.wayX += position.moveX;
    this.wayY += position.moveY;
    if (this.sinceLook >= 1) this.look();
    const isNear = this.restX * this.restX + this.restY * this.restY <= NOISE_METRES ** 2;
    if (!isNear || (this.looks >= FEWEST_LOOKS && this.sinceLook === 0))
      this.positionRest = this.restX = this.restY = 0;
    return position.moved;
  }

  private look(): void {
    const { wayX, wayY } = this;
    const isDriven = Math.hypot(wayX, wayY) >= SLOWEST * this.sinceLook && goesOn(wayX, wayY, this.lookX, this.lookY);
    this.looks = isDriven ? this.looks + 1 : 0;
    this.lookX = wayX;
    this.lookY = wayY;
    this.wayX = this.wayY = this.sinceLook = 0;
  }
}
