// Two series of poses to pairs, under given settings. It says nothing, so that advice can be tried with it.
import { InputError } from "../../errors.js";
import { countAtMost } from "../../estimators/numerics/descriptive.js";
import { alignRigidly } from "./align.js";
import { BY_ORDER, inOrder, inSeconds, isCoarse, isCounter, onClockOf } from "./clocks.js";
import { inAxes } from "./corrections.js";
import { facingOf, type StatedFacing, upOf } from "./facing.js";
import { inOneFrame, placedIndices } from "./frames.js";
import { checkHeading, type HeadingCheck, reoriented } from "./heading.js";
import { joinSeries, type Pairs } from "./match.js";
import { indicesOf, isPlaced, only, usualStep } from "./motion.js";
import type { Reading } from "./reading.js";
import { type Quaternion, quaternionOf } from "./rotations.js";
import type { Settings } from "./settings.js";

/** Two series on one clock and in one frame, ready for their errors to be counted. */
export interface Paired {
  truth: Reading;
  estimate: Reading;
  /** Its estimated positions are aligned, where that was asked for. Those of `estimate` are not. */
  pairs: Pairs;
  /** The turn of that alignment. */
  turn: Quaternion;
  /** The pairs' estimated positions before it. */
  unaligned: Float64Array;
  plane: NonNullable<Settings["plane"]>;
  /** The coordinate that is level beside the first. The one left over is vertical. */
  side: 1 | 2;
  /** Degrees met metres, so both were laid on the ground. */
  isFlattened: boolean;
  facing: StatedFacing;
  /** What became of the headings of the truth, and of the estimate. */
  headings: (HeadingCheck | undefined)[];
  /** How many pairs have both poses. */
  matched: number;
  isByOrder: boolean;
  /** The truth's times rise from pose to pose. */
  isTimed: boolean;
}

export const isVoid = (all: Float64Array, i: number): boolean =>
  Number.isNaN(all[3 * i]) || Number.isNaN(all[3 * i + 1]);

/** Both series with one time for each row, where they have no usable times of their own. */
function timedByOrder(
  [truth, estimate]: Reading[],
  listed: Float64Array | undefined,
  settings: Settings,
  timeUnit: string | null,
): Reading[] {
  const count = truth.times.length;
  const [untimed, other] = truth.clock === "none" ? [truth, estimate] : [estimate, truth];
  const nameIt = `If ${untimed.source} has times, name their column time in its header.`;
  // KITTI has no times, but a table beside a file with times is likely to have them under a name that is not known.
  if (untimed.clock === "none" && untimed.form !== "KITTI" && other.clock !== "none" && !listed && timeUnit !== "none")
    throw new InputError(`${other.source} has times, and none were found in the other file. ${nameIt} ${BY_ORDER}`);
  if (listed && estimate.times.length === count && listed.length !== count)
    throw new InputError(`${settings.times} has ${listed.length} times for ${count} poses. Give --times one for each.`);
  if (estimate.times.length !== count) {
    const remedy =
      timeUnit === "none"
        ? "If the files have times, leave out --time-unit none."
        : untimed.form === "KITTI"
          ? ""
          : nameIt;
    throw new InputError(
      `Poses with no times are paired by order, but there are ${count} true ones and ${estimate.times.length} estimated. Give both a row for each instant, or write both with times. ${remedy}`.trim(),
    );
  }
  let times: Float64Array = new Float64Array(count).fill(Number.NaN);
  const timed: Reading | undefined = listed
    ? { ...truth, source: settings.times as string, clock: "unstated", times: listed }
    : [estimate, truth].find(({ clock }) => clock !== "none" && settings.rate === undefined);
  if (timed && timeUnit !== "none") {
    const read = inSeconds(timed, timeUnit);
    // This refuses joined recordings.
    inOrder(read);
    times = read.times;
  } else if (settings.timeOffset) {
    const { rate } = settings;
    if (rate === undefined)
      throw new InputError("--time-offset needs times, and the poses have none. Give --rate too.");
    times = times.map((_, i) => i / rate);
  }
  return [truth, estimate].map((poses) => ({ ...poses, times, dates: undefined, clock: "seconds" }));
}

/** Both series in time order on one clock, and the truth with only its valid poses. */
function onOneClock(given: Reading[], { rate, timeOffset }: Settings, timeUnit: string | null): Reading[] {
  // With a rate, bare counters are scaled so that the estimate keeps it.
  const perCount =
    rate !== undefined && timeUnit === null && given.every(isCounter) ? 1 / (rate * usualStep(given[1].times)) : 0;
  const [first, second] = given.map((poses) =>
    inSeconds(
      perCount > 0 ? { ...poses, clock: "seconds", times: poses.times.map((time) => time * perCount) } : poses,
      timeUnit,
    ),
  );
  const shifted = onClockOf(first, second);
  const sorted = inOrder(only(shifted, placedIndices(shifted), "void"));
  const firsts = indicesOf(sorted).filter((i) => sorted.times[i] !== sorted.times[i - 1]);
  const truth = only(sorted, firsts, "repeated");
  const [gapsAfter, step] = [new Set<number>(), usualStep(truth.times)];
  for (let i = 0; i < shifted.times.length; i++) {
    if (isPlaced(shifted, i)) continue;
    const before = countAtMost(truth.times, shifted.times[i]) - 1;
    // Void rows between fixes that keep their usual step, as in a merged log, leave no gap.
    if (truth.times[before + 1] - truth.times[before] > 1.5 * step) gapsAfter.add(before);
  }
  const estimate = inOrder(onClockOf(second, shifted));
  const times = timeOffset ? estimate.times.map((time) => time + timeOffset) : estimate.times;
  return [
    { ...truth, gapsAfter },
    { ...estimate, times },
  ];
}

/** What does not change when a pair is tried under other settings. */
export interface Given {
  read: Reading[];
  listed: Float64Array | undefined;
  timeUnit: string | null;
  /** The estimate has zeros that stand for no position. */
  hasZeros: boolean;
}

export function pairUnder({ read, listed, timeUnit, hasZeros }: Given, settings: Settings): Paired {
  const given = inOneFrame(read[0], inAxes(read[1], settings.estimateAxes), settings.align === true);
  const hasNoTimes =
    timeUnit === "none" ||
    given.some(({ clock }) => clock === "none") ||
    (settings.rate !== undefined &&
      given.every(isCoarse) &&
      given[0].times.every((time, i) => time === given[1].times[i]));
  const isByOrder = hasNoTimes && !settings.timeOffset;
  const timed = hasNoTimes ? timedByOrder(given, listed, settings, timeUnit) : given;
  const series = isByOrder ? timed : onOneClock(timed, settings, timeUnit);
  const isTimed = series[0].times.every((time, i, all) => time > (all[i - 1] ?? -Infinity));

  const isLevel = read.some(({ frame }) => frame === "degrees");
  const usual = read[0].form === "KITTI" ? "xz" : "xy";
  const plane = isLevel ? "xy" : (settings.plane ?? usual);
  const side = (plane === "xyz" ? usual : plane) === "xz" ? 2 : 1;
  // An estimate that is still to be aligned may have another vertical, so only a column of angles can be checked.
  const headings = series.map((poses, k) =>
    k === 0 || (poses.quaternions && (!settings.align || poses.isYawOnly)) ? checkHeading(poses, side) : undefined,
  );
  const facing = facingOf(series[0], side, headings[0]);
  const truth = reoriented(series[0], headings[0]);
  const estimate = reoriented(series[1], headings[1]);
  const pairs = joinSeries([truth, estimate], facing, { ...settings, side, up: upOf(truth, side) }, isByOrder);
  const { times, actual, estimated } = pairs;
  const matched = times.reduce((count, _, i) => count + Number(!isVoid(actual, i) && !isVoid(estimated, i)), 0);
  const aligned = settings.align && matched >= 3 ? alignRigidly(estimated, actual, hasZeros) : undefined;
  return {
    truth,
    estimate,
    pairs: { ...pairs, estimated: aligned?.placed ?? estimated },
    turn: aligned ? quaternionOf(aligned.rotation) : [0, 0, 0, 1],
    unaligned: estimated,
    plane,
    side,
    isFlattened: read[0].frame !== read[1].frame,
    facing,
    headings,
    matched,
    isByOrder,
    isTimed,
  };
}
