export interface Settings {
  /** A file of times, for poses that have none. */
  times?: string;
  /** In seconds. */
  tolerance: number;
  /** Estimated poses a second, where their times do not tell. */
  rate?: number;
  align?: boolean;
  /** The axes that an error is measured in. By default x-z for KITTI, whose y is vertical, and else x-y. */
  plane?: "xy" | "xz" | "xyz";
  /** Seconds to add to the estimate's times. */
  timeOffset?: number;
  /** Where the estimate's point lies from the truth's: metres forward, left and perhaps up. */
  leverArm?: number[];
  /** The estimate's axes that lie along the truth's x, y and z, such as y, x and -z. */
  estimateAxes?: string[];
  /** No other vehicle is in the input, so a pair with next to no match is refused. */
  isAlone?: boolean;
}
