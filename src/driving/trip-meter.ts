import type { SampleColumns } from "../model/sample-batch.js";
import type { Archive } from "../state/archive.js";
import { COARSEST_TICK, DistanceCheck } from "./distance-check.js";
import {
  FASTEST,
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

/** Positions are looked at so many seconds apart, and a chord is a straight line of at least so many metres. */
const LOOK_SECONDS = 0.5;
const SHORTEST_CHORD = 10;
/** Chords are a drive once so many in a row go one way, at a like speed. Noise and jumps do not. */
const FEWEST_CHORDS = 5;
const SPEED_SLACK = 3;
/** With no chord for so many seconds, the positions say that the vehicle has gone nowhere. */
const LONGEST_CHORD_SECONDS = 60;

/** Measures how far one vehicle drives: by its speed, or else its odometer, or else its positions. It errs on the short side. */
export class TripMeter {
  readonly check = new DistanceCheck();
  /** As of the last look. */
  readonly position = new LastPosition();
  private speed = 0;
  private odometer = Number.NaN;
  /** Seconds of driving since each was last read, since the odometer last moved, and since the last look at a position. */
  private sinceSpeed = Infinity;
  private sinceOdometer = Infinity;
  private sinceTick = 0;
  private sinceLook = Infinity;
  /** In metres: the way from the end of the last chord, and that chord. */
  private wayX = 0;
  private wayY = 0;
  private chordX = 0;
  private chordY = 0;
  private chordSpeed = 0;
  /** The chords in a row that agree, and the length of those that have not counted yet. */
  private chords = 0;
  private pending = 0;
  /** How long that way has taken, and what the other two sources made of it. */
  private waySeconds = 0;
  private wayBySpeed = 0;
  private wayByOdometer = 0;

  /**
   * The metres that a sample earns, or NaN if nothing says. Of the `elapsed` seconds since the last, which are infinite
   * after a long gap, it earns those that were `measured`.
   */
  step(samples: SampleColumns, i: number, elapsed: number, measured: number): number {
    const bySpeed = this.bySpeed(speedAt(samples, i), elapsed);
    const byOdometer = this.byOdometer(odometerAt(samples, i), elapsed);
    this.check.add(bySpeed, byOdometer);
    this.wayBySpeed += bySpeed;
    this.wayByOdometer += byOdometer;
    this.sinceLook += elapsed;
    const byPositions = hasPosition(samples, i) && this.sinceLook >= LOOK_SECONDS ? this.look(samples, i) : 0;
    if (measured === 0 && elapsed > 0) return Number.NaN;
    const share = elapsed > measured ? measured / elapsed : 1;
    if (!Number.isNaN(bySpeed)) return this.check.credit("speed", share * bySpeed, measured);
    if (!Number.isNaN(byOdometer)) return this.check.credit("odometer", share * byOdometer, measured);
    return this.sinceLook <= READING_HOLDS ? share * byPositions : Number.NaN;
  }

  persist(archive: Archive): void {
    // biome-ignore format: a list
    for (const key of ["speed", "odometer", "sinceSpeed", "sinceOdometer", "sinceTick", "sinceLook", "wayX", "wayY", "chordX", "chordY", "chordSpeed", "chords", "pending", "waySeconds", "wayBySpeed", "wayByOdometer"] as const)
      this[key] = archive.number(this[key]);
    this.position.persist(archive);
    this.check.persist(archive);
  }

  private bySpeed(speed: number, elapsed: number): number {
    this.sinceSpeed += elapsed;
    if (!Number.isNaN(speed)) {
      this.speed = speed < SLOWEST ? 0 : speed;
      this.sinceSpeed = 0;
    }
    return this.sinceSpeed > SPEED_HOLDS ? Number.NaN : elapsed === Infinity ? 0 : this.speed * elapsed;
  }

  private byOdometer(reading: number, elapsed: number): number {
    this.sinceOdometer += elapsed;
    this.sinceTick += elapsed;
    const isFollowed = this.sinceOdometer <= READING_HOLDS;
    if (Number.isNaN(reading)) return isFollowed ? 0 : Number.NaN;
    const step = reading - this.odometer;
    const most = Math.min(FASTEST * this.sinceTick, Math.max(COARSEST_TICK, FASTEST * this.sinceOdometer));
    this.sinceOdometer = 0;
    if (isFollowed && step <= 0 && step > -JITTER) return 0;
    this.odometer = reading;
    this.sinceTick = 0;
    return isFollowed && step > 0 && step <= most ? step : 0;
  }

  private look(samples: SampleColumns, i: number): number {
    const { position, sinceLook: seconds } = this;
    position.moveTo(samples, i);
    this.sinceLook = 0;
    this.waySeconds += seconds;
    const speed = position.moved / seconds;
    if (seconds <= READING_HOLDS && speed <= FASTEST) return this.extend(position.moveX, position.moveY, speed);
    this.chordX = this.chordY = 0;
    this.endWay(Number.NaN);
    return 0;
  }

  private extend(x: number, y: number, speed: number): number {
    this.wayX += x;
    this.wayY += y;
    const { wayX, wayY, chordSpeed } = this;
    const length = Math.sqrt(wayX * wayX + wayY * wayY);
    if (length < SHORTEST_CHORD) {
      const isOdd = this.wayBySpeed > 5 * SHORTEST_CHORD || this.wayByOdometer > 5 * SHORTEST_CHORD;
      if (isOdd && this.waySeconds > LONGEST_CHORD_SECONDS) this.endWay(length);
      return 0;
    }
    const agrees =
      goesOn(wayX, wayY, this.chordX, this.chordY) &&
      Math.max(speed, chordSpeed) <= 2 * Math.min(speed, chordSpeed) + SPEED_SLACK;
    this.chords = agrees ? this.chords + 1 : 1;
    const meters = (agrees ? this.pending : 0) + length;
    this.pending = this.chords < FEWEST_CHORDS ? meters : 0;
    this.chordX = wayX;
    this.chordY = wayY;
    this.chordSpeed = speed;
    this.endWay(this.pending === 0 ? length : Number.NaN);
    return meters - this.pending;
  }

  /** With a length that can be trusted, the other sources are held against it. */
  private endWay(length: number): void {
    this.check.addChord(this.wayBySpeed, this.wayByOdometer, length);
    this.wayX = this.wayY = this.waySeconds = this.wayBySpeed = this.wayByOdometer = 0;
  }
}
