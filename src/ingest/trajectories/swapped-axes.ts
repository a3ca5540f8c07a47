import { thinned } from "../../model/lists.js";
import type { InputWarning } from "../../model/provenance.js";
import { isTurn } from "./corrections.js";
import { LEAST_POINTS, typical } from "./offset-fit.js";
import { gain, LEAST, sampled, sizeOf, type Trial } from "./trial.js";

/** Advice for an estimate that fits the truth once its axes are swapped or flipped. */
export function swappedAxes({ paired, settings, attempt, watchesHeights }: Trial): InputWarning | undefined {
  const { truth, estimate, pairs, side } = paired;
  if (settings.align || settings.estimateAxes) return undefined;
  const some = thinned(
    sampled(paired).filter((i) => Number.isFinite(pairs.actual[3 * i])),
    300,
  );
  const misfit = (axis: number, name: string): number => {
    const [from, sign] = ["xyz".indexOf(name.slice(-1)), name.length > 1 ? -1 : 1];
    return typical(some.map((i) => sign * pairs.estimated[3 * i + from] - pairs.actual[3 * i + axis] || 0));
  };
  const names = ["x", "y", "z", "-x", "-y", "-z"];
  const misfits = [0, 1, 2].map((axis) => Object.fromEntries(names.map((name) => [name, misfit(axis, name)])));
  const level = (axes: string[]): number => Math.hypot(misfits[0][axes[0]], misfits[side][axes[side]]);
  if (truth.frame === "degrees") {
    if (!(level(["x", "y"]) > 0.01 && some.length >= LEAST_POINTS)) return undefined;
    const found = [
      ["y", "x"],
      ["-x", "y"],
      ["x", "-y"],
      ["-x", "-y"],
    ].find((axes) => level(axes) < 0.01 * level(["x", "y"]));
    const fault =
      found?.[0] === "y"
        ? "are swapped: swap the names of the columns"
        : "differ in sign: make south and west negative";
    return (
      found && {
        code: "swapped-axes",
        message: `Latitude and longitude of the two files ${fault} in the one that is wrong.`,
      }
    );
  }
  // Where the drive does not tell, as on flat ground, a turn is likelier than a mirror image, and z is likely to stay.
  const cost = (axes: string[]): number =>
    Math.hypot(...axes.map((name, axis) => misfits[axis][name]), 1e-3) *
    (isTurn(axes) ? 1 : 1.1) *
    (axes[3 - side].endsWith("xyz"[3 - side]) ? 1 : 1.2);
  const [axes] = names
    .flatMap((x) => names.flatMap((y) => names.map((z) => [x, y, z])))
    .filter(
      (each) => new Set(each.map((name) => name.slice(-1))).size === 3 && (!estimate.isFlat || each[2].endsWith("z")),
    )
    .sort((a, b) => cost(a) - cost(b));
  if (!(cost(axes) < 0.3 * cost(["x", "y", "z"]))) return undefined;
  const [before, after] = [paired, attempt({ estimateAxes: axes })].map((each) => sizeOf(each, watchesHeights));
  if (!(before > LEAST && after < 0.3 * before)) return undefined;
  const flags = `--estimate-axes ${axes}`;
  return {
    code: "swapped-axes",
    message: `The estimate's axes are swapped or flipped${axes.join() === "y,x,-z" ? ", as NED is against ENU" : ""}: the truth's x, y, z are its ${axes.join(", ")}. With ${flags}, ${gain(before, after)}.`,
    flags,
  };
}
