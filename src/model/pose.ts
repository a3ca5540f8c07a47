import { type OtherFields, TimeSource } from "./sample.js";

export type Vector = [number, number, number];

export const POSE_SIDES = ["truth", "estimate"] as const;
export type PoseSide = (typeof POSE_SIDES)[number];

/** Positions are x, y and z in metres, or latitude and longitude in degrees and a height in metres or NaN. */
export type PoseFrame = "metres" | "degrees";

/** What a record says besides its pose, which goes on to the sample. */
export interface PoseLabel {
  vehicle: string;
  /** Its `sourceId`. */
  source: string;
  context: string | null;
  timeSource: number;
  speed: number;
  odometer: number;
  /** Nothing names the unit of its x and y, so they may be degrees. */
  isUnitAssumed?: boolean;
  /** By axis: a value that it gives outright, and what it claims of that error. */
  values?: Record<string, number>;
  claims?: Record<string, number>;
  conditions?: OtherFields;
}

/** Where one side says that a vehicle was. */
export interface Pose {
  side: PoseSide;
  time: number;
  frame: PoseFrame;
  /** NaN for a pose that is void, such as a fix that the receiver disowns. */
  place: Vector;
  /** In degrees, from x or east towards the other level axis. NaN if it is not known. */
  yaw: number;
  /** Forward, left and up, where the vehicle is known to roll and pitch. */
  axes?: Vector[];
  label: PoseLabel;
  /** Its place in a series; or in a batch, how many samples came before it. */
  index: number;
}

export const hasPlace = ([x, y]: Vector): boolean => Number.isFinite(x + y);
export const NOWHERE: Vector = [Number.NaN, Number.NaN, Number.NaN];

export const plainLabel = (vehicle: string): PoseLabel => ({
  vehicle,
  source: vehicle,
  context: null,
  timeSource: TimeSource.own,
  speed: Number.NaN,
  odometer: Number.NaN,
});
