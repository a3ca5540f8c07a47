// What a table leaves open, and the other series of its pair settles.
import { median } from "../../estimators/numerics/descriptive.js";
import { thinned } from "../../model/lists.js";
import { METRES_A_DEGREE } from "../../model/sample-batch.js";
import { offsetIn } from "../decode/geodesy.js";
import { epochSeconds } from "../decode/time.js";
import { aheadOfUtc, WEEK } from "../decode/time-scales.js";
import { placedIndices } from "./frames.js";
import { isPlaced, usualStep, vectorAt } from "./motion.js";
import type { Reading } from "./reading.js";

const PLACES_TRIED = 200;

function spread(poses: Reading): number[] {
  return thinned([...placedIndices(poses)], PLACES_TRIED);
}

/** Whether most of one series' places lie within the ground that the other covers, or near it. */
function liesOn(poses: Reading, other: Reading): boolean {
  return [0, 1].every((axis) => {
    const [own, others] = [poses, other].map((each) => spread(each).map((i) => each.positions[3 * i + axis]));
    return median(own) > Math.min(...others) - 100 && median(own) < Math.max(...others) + 100;
  });
}

/** The usual distance between poses of the same time, once `shift` is added. Infinity if they share no time. */
function misfit(poses: Reading, other: Reading, shift: number): number {
  const [own, times] = [poses, other].map(({ clock, times }) =>
    times.map((time) => (clock === "unstated" && epochSeconds(time)) || time),
  );
  const reach = usualStep(times);
  const distances = spread(poses).flatMap((i) => {
    const near = times.findIndex((time, k) => Math.abs(time - own[i] - shift) <= reach && isPlaced(other, k));
    if (near < 0) return [];
    if (poses.frame !== other.frame) return 1;
    return Math.hypot(
      ...offsetIn(poses.frame, vectorAt(poses.positions, i), vectorAt(other.positions, near)).slice(0, 2),
    );
  });
  return distances.length === 0 ? Infinity : median(distances);
}

/** Both have metres beside degrees that were rounded, and the metres differ as the degrees do, but for that rounding. */
function isGridFiner(poses: Reading, other: Reading): boolean {
  const isRoundedTo =
    (digits: number) =>
    ({ positions }: Reading): boolean =>
      positions.every((value, at) => at % 3 === 2 || !(Math.abs(value - Number(value.toFixed(digits))) > 0));
  const digits = other.onGrid && [5, 6, 7].find((each) => [poses, other].some(isRoundedTo(each)));
  if (!(digits && poses.onGrid && other.onGrid)) return false;
  return Math.abs(misfit(poses.onGrid, other.onGrid, 0) - misfit(poses, other, 0)) < METRES_A_DEGREE * 10 ** -digits;
}

function settled(given: Reading, other: Reading, align: boolean, onNote?: (sentence: string) => void): Reading {
  const { onGrid, source } = given;
  const isOnlyGrid = onGrid && other.frame === "metres" && (liesOn(other, onGrid) || liesOn(onGrid, other));
  const poses = onGrid && !align && (isOnlyGrid || isGridFiner(given, other)) ? onGrid : given;
  const shifted = (shift: number): Reading => ({ ...poses, times: poses.times.map((time) => time + shift) });
  const [start, otherStart] = [poses, other].map(({ times }) => times.find(Number.isFinite) ?? Number.NaN);
  const laterLeaps = aheadOfUtc("GPS") - aheadOfUtc("GPS", epochSeconds(otherStart));
  // A time of week is later put on the other's week by today's leap seconds.
  const isOfWeek = poses.clock !== "day" && !poses.dates && start < 2 * WEEK;
  if (laterLeaps > 0 && (isOfWeek || poses.lacksLeapDate)) return shifted(laterLeaps);
  const { otherShift } = poses;
  if (!otherShift || !(5 * misfit(poses, other, otherShift) < misfit(poses, other, 0))) return poses;
  const how =
    Math.abs(otherShift) > 100 ? "as they are written, or since 1970" : otherShift > 0 ? "as UTC" : "as GPS time";
  onNote?.(`${source}: its times fit those of ${other.source} only ${how}, so they are read that way.`);
  return shifted(otherShift);
}

/** Chooses a table's metres over its degrees, and the meaning of "GPS time", where the other series shows which fits. */
export function withChoicesMade(
  truth: Reading,
  estimate: Reading,
  align = false,
  onNote?: (sentence: string) => void,
): [Reading, Reading] {
  const first = settled(truth, estimate, align, onNote);
  return [first, settled(estimate, first, align, onNote)];
}
