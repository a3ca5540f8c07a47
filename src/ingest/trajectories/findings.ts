// What the check of a pair says of its gaps, its headings and its alignment.
import { maximum, median } from "../../estimators/numerics/descriptive.js";
import type { InputWarning } from "../../model/provenance.js";
import { DEGREES } from "../decode/heading-unit.js";
import type { HeadingCheck } from "./heading.js";
import { isVoid, type Paired } from "./pairing.js";
import type { Reading } from "./reading.js";

/** With a code it bears on the verdict, and with none it is only a note. */
export type Finding = InputWarning | string;

const countOf = (marks: Uint8Array): number => marks.reduce((sum, mark) => sum + mark, 0);
const voidIn = ({ positions }: Reading): number =>
  positions.reduce((count, x, at) => count + Number(at % 3 === 0 && Number.isNaN(x + positions[at + 1])), 0);

/** Both series are as they were read, and `zeros` marks the poses of each that stand for no position. */
export function onGaps([truth, estimate]: Reading[], zeros: Uint8Array[], missing: number): Finding[] {
  const [trueZeros, ownZeros] = zeros.map(countOf);
  const [gaps, voids] = [voidIn(truth) + trueZeros, voidIn(estimate)];
  const found: Finding[] = [];
  if (gaps > 0)
    found.push({
      code: "truth-gaps",
      message: `The truth has no position in ${gaps} of its ${truth.times.length} poses${trueZeros > 0 ? `, of which ${trueZeros} are zeros that the vehicle cannot have driven to` : ""}. They are gaps, and no error is known there.`,
    });
  if (ownZeros > 0)
    found.push({
      code: "estimate-zeros",
      message: `The estimate jumps to zeros in ${ownZeros} of its ${estimate.times.length} poses, as if it had no fix. That is the vehicle's failure, and they count as errors.`,
    });
  if (voids > 0)
    found.push({
      code: "estimate-void",
      message: `The estimate has no position in ${voids} of its ${estimate.times.length} poses${missing > 0 ? `, and lacks ${missing} more` : ""}. That is the vehicle's failure: they count as invalid samples, and no bound covers them.`,
    });
  return found;
}

/** What `--align` took off would otherwise have counted as error. */
export function onAlignment({ pairs: { times, actual, estimated }, unaligned, turn }: Paired): InputWarning {
  const shifts = times
    .map((_, i) => {
      const [x, y, z] = [0, 1, 2].map((axis) => estimated[3 * i + axis] - unaligned[3 * i + axis]);
      return isVoid(actual, i) ? Number.NaN : Math.hypot(x, y, z || 0);
    })
    .filter(Number.isFinite);
  const [typical, largest] = [median(shifts), maximum(shifts)].map((shift) => Number(shift.toFixed(shift < 1 ? 3 : 2)));
  const degrees = 2 * DEGREES * Math.acos(Math.min(1, Math.abs(turn[3])));
  return {
    code: "aligned",
    message: `--align moved the estimate by ${typical} m typically and ${largest} m at most, and turned it by ${Number(degrees.toFixed(2))}°; no verdict covers that.`,
  };
}

export function onHeading(
  role: "truth" | "estimate",
  check: HeadingCheck | undefined,
  watchesHeading: boolean,
): Finding[] {
  if (!check) return [];
  const { outcome, convention, misfit, isSettled } = check;
  const whose = `The ${role}'s heading`;
  if (outcome === "unchecked") return [`${whose} is read as ${convention.words}; it moves too little to check that.`];
  if (outcome === "agrees")
    return [`${whose}, read as ${convention.words}, is ${misfit.toFixed(1)}° from its line of travel on average.`];
  const off = `${whose} is ${Math.round(misfit)}° from its line of travel on average`;
  if (outcome === "none") {
    const then = role === "truth" ? " Lateral and longitudinal are taken from the direction of travel." : "";
    const message = `${off}, and no usual convention fits: it is wrong, or the rig is carried or flies.${then}`;
    // A quaternion leaves no doubt of its unit.
    return [
      convention.axis === undefined
        ? { code: "heading-unfit", message }
        : `${off}, as on a rig that is carried or flies.${then}`,
    ];
  }
  const uses = role === "truth" ? " Lateral and longitudinal use that." : "";
  const axis = isSettled
    ? " The heading axis takes that unit and sense, but counts a quarter turn between the files as error."
    : " The drive turns too little to settle it, so the heading axis does not.";
  const message = `${off} as stated, and fits as ${convention.words}.${uses}${watchesHeading ? axis : ""}`;
  return [convention.axis === undefined || watchesHeading ? { code: "heading-convention", message } : message];
}
