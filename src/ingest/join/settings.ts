/** The axes that positions are in. */
export interface Ground {
  /** The coordinate that is level beside the first. The one left over is vertical. */
  side: 1 | 2;
  /** Whether the vertical coordinate grows upwards, or downwards as a camera's y does. */
  up: 1 | -1;
}

export interface JoinSettings extends Ground {
  /** These three are in seconds. */
  maxWait: number;
  tolerance: number;
  timeOffset?: number;
  /** Where the estimate's point lies from the truth's: metres forward, left and perhaps up. */
  leverArm?: number[];
  /** The poses are of a whole drive, whose headings have been checked, and which sets off at this angle. */
  drive?: { firstCourse: number };
}
