import type { Reason } from "../estimators/reason.js";
import type { Axis, Unit } from "../model/axes.js";
import type { Conditions, Excursion } from "../model/stream.js";
import type { Side } from "./blocks.js";
import type { DesignName } from "./design.js";
import type { MatchedDriving } from "./matched-driving.js";

/** From worst to best. Only `no-worse` lets a release through. */
export const COMPARISON_VERDICTS = ["worse", "undecided", "no-worse"] as const;
export type ComparisonVerdict = (typeof COMPARISON_VERDICTS)[number];

/** The conditions of `within`, as they read for a release. `no-worse` is that all of them hold. */
export const COMPARISON_CONDITIONS: Record<keyof Conditions, string> = {
  measured: "Nearly all of the candidate's driving has a valid error, and it gives up no more than the baseline",
  judged: "The candidate's driving was compared or is named, and in a replay so is the baseline's",
  consistent: "Both sides were recorded alike, and neither contradicts itself",
  current: "The candidate has no lone error that is far larger than the baseline's",
  bounded: "Every upper is under the largest ratio allowed, and no context, vehicle or share of the time looks worse",
};

/** The part of the driving whose tails show a reason. */
export interface Plotted {
  name: string;
  driving: MatchedDriving;
}

/** A reason, with the best verdict that it leaves. */
export interface Objection extends Reason {
  allows: ComparisonVerdict;
  plotted?: Plotted;
}

/** The candidate's errors over the baseline's, among those that come at most once in a period. */
export interface Ratio {
  period: string;
  /** Null for all the driving. */
  context: string | null;
  ratio: number;
  lower: number;
  upper: number;
}

export interface ContextComparison {
  context: string | null;
  verdict: ComparisonVerdict;
  drivingSeconds: Record<Side, number>;
  /** None where a side has too little driving. */
  levels: Ratio[];
}

/** The driving of one side that was compared. */
export interface SideSummary {
  vehicles: number;
  drivingSeconds: number;
  /** The share of it with no live value: invalid or frozen samples, and gaps. */
  missingShare: number;
  largest: number | null;
}

export interface Comparison extends Record<Side, string> {
  axis: Axis;
  unit: Unit;
  design: DesignName;
  verdict: ComparisonVerdict;
  conditions: Conditions;
  /** Of any verdict but `no-worse`, the first is what decided it. */
  reasons: Reason[];
  /** The context or vehicle that decided it, if one did. */
  decidedIn: string | null;
  /** Those of all the driving, and then those of any context that is worse. */
  levels: Ratio[];
  contexts: ContextComparison[];
  sides: Record<Side, SideSummary>;
  /** If undecided, about how much more driving a side would settle it. Null if that is not what is missing. */
  drivingSecondsNeeded: number | null;
  /** If more hours would not, about how many more vehicles would, on the side with fewer. */
  vehiclesNeeded: number | null;
  /** The candidate's largest excursions, largest first. */
  worst: Excursion[];
}
