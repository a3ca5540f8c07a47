// Two whole series of poses, through the join.

import { InputError } from "../../errors.js";
import { NOWHERE, type Pose, type PoseLabel, type PoseSide, plainLabel } from "../../model/pose.js";
import { Column } from "../../state/column.js";
import { reachOf } from "../join/interpolate.js";
import type { Pair } from "../join/pair.js";
import type { Ground } from "../join/settings.js";
import { VehicleJoin } from "../join/vehicle-join.js";
import { firstCourseOf, type StatedFacing } from "./facing.js";
import { isPlaced, usualStep, vectorAt } from "./motion.js";
import type { Reading } from "./reading.js";
import type { Settings } from "./settings.js";

/** In seconds. The poses come in time order, so only a pause outlasts this. */
const LONGEST_WAIT = 30;
/** Poses that are paired by their order are taken to be so many seconds apart. */
const ORDER_STEP = 0.1;

/** What is to become samples, in time order. A position that is NaN on either side makes an invalid one. */
export interface Pairs {
  times: Float64Array;
  actual: Float64Array;
  estimated: Float64Array;
  facing: Float64Array;
  /** The indices of the nearest true pose and of the estimated one, or -1. */
  nearest: Float64Array;
  own: Float64Array;
  labels: PoseLabel[];
  /** In seconds: the longest gap in the truth that is bridged. */
  reach: number;
  /** Poses that the estimate lacks, and poses between the stamps of a slow truth. */
  missing: number;
  between: number;
}

const NO_LABEL = plainLabel("");

/** The poses of both series by time, with the truth's checked headings. */
export function* inTimeOrder(
  truth: Reading,
  estimate: Reading,
  facing: StatedFacing,
  withAxes = false,
): Generator<Pose> {
  const poseAt = (side: PoseSide, { times, frame, positions, labels }: Reading, index: number): Pose => ({
    side,
    time: times[index],
    frame,
    place: vectorAt(positions, index),
    yaw: side === "truth" ? facing.yawAt(index) : Number.NaN,
    axes: side === "truth" && withAxes ? facing.axesAt(index) : undefined,
    label: labels?.[index] ?? NO_LABEL,
    index,
  });
  for (let i = 0, k = 0; i < truth.times.length || k < estimate.times.length; ) {
    if (i === truth.times.length || estimate.times[k] < truth.times[i]) yield poseAt("estimate", estimate, k++);
    else {
      yield poseAt("truth", truth, i);
      if (truth.gapsAfter?.has(i)) yield { ...poseAt("truth", truth, i), place: NOWHERE };
      i++;
    }
  }
}

export function joinSeries(
  series: Reading[],
  facing: StatedFacing,
  settings: Settings & Ground,
  isByOrder: boolean,
): Pairs {
  const [truth, estimate] = series.map((poses) =>
    isByOrder ? { ...poses, times: poses.times.map((_, i) => ORDER_STEP * i) } : poses,
  );
  const { tolerance, side, up } = settings;
  const step = usualStep(truth.times) || 0;
  const leverArm = settings.leverArm?.some(Boolean) ? settings.leverArm : undefined;
  const drive = { firstCourse: firstCourseOf(truth, facing, side) };
  if (leverArm?.slice(0, 2).some(Boolean) && Number.isNaN(drive.firstCourse))
    throw new InputError(
      `${truth.source} neither moves nor has a heading, so nothing says which way is forward. Add a column heading_deg, or leave out --lever-arm.`,
    );

  const [times, actual, estimated, angles, nearest, own] = Array.from({ length: 6 }, () => new Column());
  const labels: PoseLabel[] = [];
  let missing = 0;
  const add = (pair: Pair): void => {
    const index = pair.estimate?.index ?? -1;
    if (index < 0) missing++;
    times.push(isByOrder ? series[1].times[index] : pair.time);
    for (const value of isByOrder && !isPlaced(truth, index) ? NOWHERE : pair.actual) actual.push(value);
    for (const value of pair.estimated) estimated.push(value);
    angles.push(pair.facing);
    nearest.push(pair.truth?.index ?? -1);
    own.push(index);
    labels.push(pair.label);
  };
  const join = new VehicleJoin({
    maxWait: Math.max(LONGEST_WAIT, 4 * tolerance, 3 * step),
    tolerance,
    leverArm,
    side,
    up,
    drive,
  });
  for (const pose of inTimeOrder(truth, estimate, facing, leverArm !== undefined)) join.add(pose, add);
  join.end(add);
  return {
    times: times.view(),
    actual: actual.view(),
    estimated: estimated.view(),
    facing: angles.view(),
    nearest: nearest.view(),
    own: own.view(),
    labels,
    reach: isByOrder ? 0 : reachOf(step, tolerance),
    missing,
    between: join.between,
  };
}
