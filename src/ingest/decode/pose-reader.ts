import { NOWHERE, type Pose, type PoseFrame, type PoseLabel, type PoseSide, type Vector } from "../../model/pose.js";
import type { Sample } from "../../model/sample.js";
import { Frame } from "../../model/sample-batch.js";
import { BadMessage } from "./bad-message.js";
import type { ErrorReader } from "./error-reader.js";
import { Role } from "./fields.js";
import type { DecodeOptions } from "./options.js";
import type { Slots } from "./slots.js";

/** Turns the fields of a record that has one side of a pair into a pose. What is bad is complained of, and makes it void. */
export class PoseReader {
  constructor(
    private readonly slots: Slots,
    private readonly errors: ErrorReader,
    private readonly options: DecodeOptions,
  ) {}

  /** `sample` has the record's source, labels and time. */
  read(side: PoseSide, vehicle: string, sample: Sample, index: number): Pose {
    const { slots, errors } = this;
    const roles = ROLES[side];
    const frame = slots.holds(roles.x) && slots.holds(roles.x + 1) ? "metres" : "degrees";
    const first = frame === "metres" ? roles.x : roles.lat;
    const isUnitAssumed = slots.fields[first].factor === null && errors.statedUnit() === "";
    let place: Vector = [errors.number(first), errors.number(first + 1), errors.number(roles.z)];
    try {
      if (side === "truth" && this.isLost(frame, place, sample, isUnitAssumed)) place = NOWHERE;
    } catch (problem) {
      slots.complain(problem);
      place = NOWHERE;
    }
    // An estimate that has left the globe has diverged.
    if (frame === "degrees" && isOffGlobe(place)) place = [Infinity, Infinity, Infinity];

    const {
      vehicle: source,
      context,
      timeSource,
      speed = Number.NaN,
      odometer = Number.NaN,
      conditions,
      time,
    } = sample;
    const label: PoseLabel = { vehicle, source, context, timeSource, speed, odometer, isUnitAssumed, conditions };
    const { axes } = this.options.measures;
    if (side === "estimate" && axes.length > 0) {
      const stated = (role?: number): number =>
        role === undefined || role === Role.error ? Number.NaN : errors.measure(role, sample);
      label.values = Object.fromEntries(axes.map(({ name, role }) => [name, stated(role)]));
      label.claims = Object.fromEntries(axes.map(({ name, perRole }) => [name, stated(perRole)]));
    }
    return { side, time, frame, place, yaw: this.yawOf(side, sample, frame, place), label, index };
  }

  private isLost(frame: PoseFrame, place: Vector, { vehicle, time }: Sample, isUnitAssumed: boolean): boolean {
    const { zeros, motion } = this.errors.memory;
    const [a, b] = place;
    if (frame === "metres") return zeros.isLost(vehicle, a, b, Number.NaN, Number.NaN);
    if (isOffGlobe(place))
      throw new BadMessage("bad-value", `the true position ${a}, ${b} is out of range for degrees`);
    if (isUnitAssumed) motion.checkDegrees(vehicle, a, b, time);
    return a === 0 && b === 0;
  }

  /** A heading that is not watched needs no check of its unit here, as the join holds it against the travel. */
  private yawOf(side: PoseSide, sample: Sample, frame: PoseFrame, [latOrX, lonOrY]: Vector): number {
    const role = ROLES[side].heading;
    let angle = this.errors.number(role);
    if (!Number.isFinite(angle)) return Number.NaN;
    const field = this.slots.fields[role];
    // Each side has a unit of its own.
    if (!field.isAside)
      angle = this.errors.ifDegrees(angle, field, {
        ...sample,
        vehicle: `${side} ${sample.vehicle}`,
        frame: Frame[frame],
        latOrX,
        lonOrY,
      });
    return field.isYaw ? angle : 90 - angle;
  }
}

const rolesOf = (side: PoseSide) => ({
  x: Role[`${side}.x`],
  lat: Role[`${side}.lat`],
  z: Role[`${side}.z`],
  heading: Role[`${side}.heading`],
});
const ROLES = { truth: rolesOf("truth"), estimate: rolesOf("estimate") };

const isOffGlobe = ([lat, lon]: Vector): boolean => Math.abs(lat) > 90 || Math.abs(lon) > 360;
