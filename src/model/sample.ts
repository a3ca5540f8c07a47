import type { Axis } from "./axes.js";

/** Where a sample's time came from. */
export const TimeSource = {
  /** The sample carried it, in a known unit. */
  own: 0,
  /** It is the Kafka record's timestamp, which several samples may share. */
  record: 1,
  /** The sample carried a number that is no epoch time, and seconds are a guess. */
  guessed: 2,
  /** The sample carried a number, which was taken for an epoch time by its size alone. */
  epoch: 3,
  /** As `own` or `epoch`, and input that could not be read has come since its vehicle's last sample. */
  afterDamage: 4,
  /** The same, and so much of it that it may fill a gap of any length. */
  afterMuchDamage: 5,
  /** As `own`, for a sample that is invalid because that side of its pair is missing. */
  noTruth: 6,
  noEstimate: 7,
} as const;

export const isOwnTime = (source: number): boolean => source !== TimeSource.record && source !== TimeSource.guessed;

/** One checked sample, in seconds and each axis's unit. NaN is an unknown time, an invalid error or an axis not reported. */
export interface Sample {
  /** Here, in batches and in the stages' stores, a vehicle is one release on one vehicle, named by its `sourceId`. */
  vehicle: string;
  context: string | null;
  time: number;
  timeSource: number;
  /** An error for each of the axes, which are the same list for all the samples of a batch. */
  axes: readonly Axis[];
  errors: ArrayLike<number>;
  /** Where the vehicle was, if that is known. */
  frame?: number;
  latOrX?: number;
  lonOrY?: number;
  /** In metres a second, and metres. */
  speed?: number;
  odometer?: number;
  conditions?: OtherFields;
}

/** A record's other fields, as they were written. A value with no name is none of them. */
export interface OtherFields {
  names: readonly (string | null)[];
  values: readonly unknown[];
}
