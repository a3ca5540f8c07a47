// The way that a vehicle faces at each true pose: as the pose says, or else as the vehicle moves.

import { wrapped } from "../../model/axes.js";
import { NOWHERE, type Pose, type Vector } from "../../model/pose.js";
import type { Archive } from "../../state/archive.js";
import { shortOffset } from "../decode/geodesy.js";
import { DEGREES, MOST_CRAB, offLine } from "../decode/heading-unit.js";
import type { HeldPose } from "./held-pose.js";
import type { Ground, JoinSettings } from "./settings.js";

/** A shorter move than this, in metres, says nothing of the heading. */
export const LEAST_TRAVEL = 0.1;
/** A lever arm would multiply the noise of such a move, so it takes longer ones. */
const STEADY_TRAVEL = 0.5;
/** In seconds: how long a true pose waits for the move that gives its direction. */
const LONGEST_WAIT = 2;
/** A heading is held against the travel after so many moves, and on about so many of the latest. */
const FEWEST_MOVES = 5;
const MOST_MOVES = 200;

export const cross = ([a, b, c]: Vector, [x, y, z]: Vector): Vector => [b * z - c * y, c * x - a * z, a * y - b * x];

/** Forward, left and up, for a vehicle that is level. */
export function levelAxes(yaw: number, { side, up }: Ground): Vector[] {
  const [forward, above]: Vector[] = [
    [Math.cos(yaw / DEGREES), 0, 0],
    [0, 0, 0],
  ];
  forward[side] = Math.sin(yaw / DEGREES);
  above[3 - side] = up;
  return [forward, cross(above, forward), above];
}

/** A lever arm, which is so far forward, left and up, along the axes of the positions. */
export const armAlong = (axes: Vector[], arm: number[]): Vector =>
  [0, 1, 2].map((k) => arm.reduce((sum, length, axis) => sum + (length && length * axes[axis][k]), 0)) as Vector;

/** The direction of the latest move of some least length. */
class Course {
  /** Where and when the next move began. */
  from = NOWHERE;
  since = -Infinity;

  constructor(
    private readonly least: number,
    public angle: number,
  ) {}

  /** Says whether the pose ends a move. */
  follow({ frame, place, time }: Pose, side: number): boolean {
    const move = shortOffset(frame, this.from, place);
    const squared = move[0] ** 2 + move[side] ** 2;
    if (squared < this.least ** 2) return false;
    this.from = place;
    this.since = time;
    if (Number.isNaN(squared)) return false;
    this.angle = DEGREES * Math.atan2(move[side], move[0]);
    return true;
  }

  persist(archive: Archive, dropsPositions: boolean): void {
    const numbers = Float64Array.of(this.since, this.angle, ...this.from);
    const [since, angle, x, y, z] = archive.doubles(dropsPositions ? numbers.fill(Number.NaN, 1) : numbers);
    if (archive.reading) Object.assign(this, { since, angle, from: [x, y, z] });
  }
}

export class Facing {
  private readonly latest: Course;
  private readonly steady: Course;
  /** The mean angle between the stated headings and the line of travel, and how many moves it is of. */
  private misfit = 0;
  private moves = 0;

  constructor(private readonly settings: JoinSettings) {
    this.latest = new Course(LEAST_TRAVEL, settings.drive?.firstCourse ?? Number.NaN);
    this.steady = new Course(STEADY_TRAVEL, this.latest.angle);
  }

  /** Gives the last of the true poses its directions, and revises those just before it. */
  follow(truths: HeldPose[]): void {
    const { latest, steady, settings } = this;
    const held = truths[truths.length - 1];
    const { yaw } = held.pose;
    const [wasKnown, before, began] = [!Number.isNaN(latest.angle), steady.angle, steady.since];
    const hasMoved = steady.follow(held.pose, settings.side);
    if (hasMoved && !Number.isNaN(yaw) && !settings.drive)
      this.misfit += (offLine(yaw - steady.angle) - this.misfit) / Math.min(++this.moves, MOST_MOVES);
    const isStated = !Number.isNaN(yaw) && !(this.moves >= FEWEST_MOVES && this.misfit > MOST_CRAB);
    latest.follow(held.pose, settings.side);
    if (isStated) latest.angle = yaw;
    held.facing = latest.angle;
    held.forward = isStated ? yaw : steady.angle;
    if (isStated || (wasKnown && !(hasMoved && settings.leverArm))) return;

    // The way of travel at a move's start lies between it and the move before, unless the vehicle has turned back.
    const turn = Math.abs(wrapped(steady.angle - before)) < 120 ? wrapped(steady.angle - before) : 0;
    for (let i = truths.length - 2; i >= 0 && truths[i].time >= held.time - LONGEST_WAIT; i--) {
      const { time, pose } = truths[i];
      if (!wasKnown) truths[i].facing = latest.angle;
      else if (time < began) break;
      if (hasMoved && pose.yaw !== truths[i].forward)
        truths[i].forward = steady.angle + turn * ((time - began) / (held.time - began) - 0.5);
    }
  }

  /** Whether later poses, the latest of which is at `newest`, can no longer change this one's directions. */
  isFinal({ time, facing, forward, pose }: HeldPose, newest: number): boolean {
    if (newest - time > LONGEST_WAIT || pose.yaw === forward) return true;
    return !Number.isNaN(facing) && (!this.settings.leverArm || time < this.steady.since);
  }

  persist(archive: Archive, dropsPositions: boolean): void {
    this.latest.persist(archive, dropsPositions);
    this.steady.persist(archive, dropsPositions);
    this.misfit = archive.number(this.misfit);
    this.moves = archive.number(this.moves);
  }
}
