import type { Axis, Unit } from "../model/axes.js";
import type { Position } from "../model/sample-batch.js";
import type { Excursion, StreamResult, Verdict } from "../model/stream.js";
import type { LeftOut } from "./candidates.js";
import type { Value } from "./condition-log.js";
import type { Observation } from "./observations.js";
import type { Cause } from "./search.js";

/** Some of the driving, analyzed on its own. */
export interface Part {
  /** On every limit, as for a whole recording. */
  verdict: Verdict;
  /** All its vehicles together, on the axis that was explained. */
  stream: StreamResult;
}

/** A condition that holds more than its share of the worst errors. It has one of `atMost`, `atLeast`, `is` and `position`. */
export interface Finding {
  condition: string;
  atMost?: number;
  atLeast?: number;
  /** Null is a missing value. */
  is?: Value;
  position?: Position;
  radiusMeters?: number;
  /** Both are of the driving that the findings before it left. */
  shareOfWorst: number;
  shareOfDriving: number;
  /** Other conditions that pick out much the same driving. */
  alongWith: string[];
  /** In how many separate spells of time its worst errors came. */
  spells: number;
  worst: Excursion[];
  /** The driving without it, and within it. Null where there is none. */
  rest: Part | null;
  inside: Part | null;
}

/** What was searched for findings. */
export interface Search {
  axis: Axis;
  unit: Unit;
  searched: string[];
  leftOut: LeftOut[];
  /** How many blocks of ten seconds there are, how many count as the worst, and the smallest error among those. */
  blocks: number;
  worstBlocks: number;
  worstFrom: number | null;
  /** About the share of the worst errors that a tenth of the driving must hold to be found. Null if none would do. */
  shareNeeded: number | null;
}

export interface Explanation {
  findings: Finding[];
  search: Search;
  /** All the driving, to hold the parts against. */
  whole: Part | null;
  /** What the report's plots are drawn from. */
  blocks: Observation[];
  causes: Cause[];
}
