import { InputError } from "../../errors.js";
import { countAtMost } from "../../estimators/numerics/descriptive.js";
import { SampleBatch, TimeSource } from "../../model/sample-batch.js";
import { signedPart } from "../../model/sign.js";
import { groundOffset } from "../decode/geodesy.js";
import type { DecodeOptions } from "../decode/record.js";
import { type ReadHooks, vehicleNameOf } from "../files/read-samples.js";
import type { Poses } from "../poses.js";
import { alignRigidly } from "./align.js";
import { GPS_EPOCH, type Pose, readTimes, readTrajectory, type Trajectory, WEEK } from "./read.js";

export interface Comparison {
  truth: string;
  estimate: string;
  /** A file of times, for poses that have none. */
  times?: string;
  /** In seconds. */
  tolerance: number;
  align?: boolean;
  /** The axes that an error is measured in. By default x-z for KITTI, whose y is vertical, and else x-y. */
  plane?: "xy" | "xz" | "xyz";
}

type Pair = [truth: Pose, estimate: Pose];

/** A shorter move than this, in metres, says nothing of the heading. */
const LEAST_TRAVEL = 0.1;

async function pairByOrder(truth: Pose[], estimate: Pose[], timesFile: string | undefined): Promise<Pair[]> {
  const times = timesFile === undefined ? [] : await readTimes(timesFile);
  if (truth.length !== estimate.length || (timesFile !== undefined && times.length !== truth.length)) {
    throw new InputError(
      `KITTI poses are paired by order, but there are ${truth.length} true ones, ${estimate.length} estimated and ${times.length} times.`,
    );
  }
  return truth.map((pose, i) => [pose, { ...estimate[i], time: times[i] ?? Number.NaN }]);
}

function pairByTime(truth: Pose[], estimate: Pose[], tolerance: number): Pair[] {
  // One file may count seconds of the GPS week, and the other whole dates.
  const byWeek = truth[0].time < WEEK !== estimate[0].time < WEEK;
  const clock = ({ time }: Pose): number => (byWeek && time >= WEEK ? (time - GPS_EPOCH) % WEEK : time);
  const sorted = truth.toSorted((a, b) => clock(a) - clock(b));
  const times = sorted.map(clock);
  return estimate.flatMap((pose): Pair[] => {
    const after = Math.min(times.length - 1, countAtMost(times, clock(pose)));
    const distance = (i: number): number => Math.abs(times[i] - clock(pose));
    const nearest = after > 0 && distance(after - 1) <= distance(after) ? after - 1 : after;
    return distance(nearest) <= tolerance ? [[sorted[nearest], pose]] : [];
  });
}

/** The way that the vehicle faces at each pose: as the file says, or else as it last moved. */
function headings(
  poses: Pose[],
  offset: (from: number[], to: number[]) => number[],
  flat: (vector: number[]) => number[],
): number[][] {
  let [anchor, heading] = [poses[0].position, [Number.NaN, Number.NaN]];
  const found = poses.map(({ position, forward }) => {
    const travel = flat(offset(anchor, position));
    if (Math.hypot(...travel) >= LEAST_TRAVEL) [anchor, heading] = [position, travel];
    return forward ? flat(forward) : heading;
  });
  const first = found.find(([across]) => !Number.isNaN(across)) ?? heading;
  return found.map((each) => (Number.isNaN(each[0]) ? first : each));
}

function checkComparable(truth: Trajectory, estimate: Trajectory, { align }: Comparison): void {
  if (truth.poses.length === 0 || estimate.poses.length === 0) throw new InputError("A trajectory holds no poses.");
  if (truth.format !== estimate.format)
    throw new InputError(`The truth is ${truth.format} and the estimate ${estimate.format}; they must be of one kind.`);
  if (align && truth.format === "geodetic")
    throw new InputError("--align is for poses in frames of their own, not for latitude and longitude.");
}

/** The errors of an estimated trajectory in one file against the true one in another. */
export async function* compareTrajectories(
  comparison: Comparison,
  options: DecodeOptions,
  hooks: ReadHooks,
): AsyncGenerator<SampleBatch> {
  const truth = await readTrajectory(comparison.truth, options.timeUnit);
  const estimate = await readTrajectory(comparison.estimate, options.timeUnit);
  yield* compare(truth, estimate, vehicleNameOf(comparison.estimate), comparison, options, hooks);
}

/** The same for poses that have been read. */
export function comparePoses(
  truth: Poses,
  estimate: Poses,
  vehicle: string,
  settings: Omit<Comparison, "truth" | "estimate">,
  options: DecodeOptions,
  hooks: ReadHooks,
): AsyncGenerator<SampleBatch> {
  const listed = ({ frame, times, positions }: Poses): Trajectory => {
    const poses = Array.from(times, (time, i) => {
      const [x, y, z] = positions.subarray(3 * i, 3 * i + 3);
      return { time, position: frame === "degrees" ? [y, x, 0] : [x, y, z] };
    }).filter(({ position }) => !position.some(Number.isNaN));
    return { format: frame === "degrees" ? "geodetic" : "TUM", poses, skipped: times.length - poses.length };
  };
  return compare(
    listed(truth),
    listed(estimate),
    vehicle,
    { ...settings, truth: truth.source, estimate: estimate.source },
    options,
    hooks,
  );
}

async function* compare(
  truth: Trajectory,
  estimate: Trajectory,
  vehicle: string,
  comparison: Comparison,
  options: DecodeOptions,
  hooks: ReadHooks,
): AsyncGenerator<SampleBatch> {
  checkComparable(truth, estimate, comparison);
  const { format } = truth;
  const pairs =
    format === "KITTI"
      ? await pairByOrder(truth.poses, estimate.poses, comparison.times)
      : pairByTime(truth.poses, estimate.poses, comparison.tolerance);
  const how = format === "KITTI" ? "by order" : `within ${1000 * comparison.tolerance} ms`;
  const matched = `Matched ${pairs.length} of ${estimate.poses.length + estimate.skipped} estimated poses ${how}.`;
  if (pairs.length < 3)
    throw new InputError(`${matched} RefitRequest that both files use one clock, or raise --tolerance.`);

  const [actual, estimated] = [0, 1].map((side) => pairs.map((pair) => pair[side].position));
  const placed = comparison.align ? alignRigidly(estimated, actual) : estimated;
  const plane = comparison.plane ?? (format === "KITTI" ? "xz" : "xy");
  const flat = (vector: number[]): number[] => [
    vector[0],
    vector[plane === "xz" || (plane === "xyz" && format === "KITTI") ? 2 : 1],
  ];
  const offset = (from: number[], to: number[]): number[] =>
    format === "geodetic"
      ? [...groundOffset(from[1], from[0], to[1], to[0]), 0]
      : to.map((value, i) => value - from[i]);
  const facing = headings(
    pairs.map(([pose]) => pose),
    offset,
    flat,
  );

  const batch = new SampleBatch();
  const about = { vehicle, context: null, timeSource: TimeSource.own };
  for (const [i, [, { time }]] of pairs.entries()) {
    const error = offset(actual[i], placed[i]);
    const [[x, y], [ahead, aside]] = [flat(error), facing[i].map((part) => part / Math.hypot(...facing[i]))];
    batch.push({
      ...about,
      time,
      horizontal: Math.min(Number.MAX_VALUE, Math.hypot(...(plane === "xyz" ? error : [x, y]))),
      // Positive errors lie to the left, and ahead.
      lateral: signedPart(ahead * y - aside * x, options.offsetSign),
      longitudinal: signedPart(ahead * x + aside * y, options.offsetSign),
    });
  }
  for (let i = 0; i < estimate.skipped; i++)
    batch.push({ ...about, time: Number.NaN, horizontal: Number.NaN, lateral: Number.NaN, longitudinal: Number.NaN });
  hooks.onNote?.(matched);
  yield batch;
}
