// Chooses which constant offset, if any, to name as the cause of most of a pair's error.
import { median } from "../../estimators/numerics/descriptive.js";
import type { InputWarning } from "../../model/provenance.js";
import { type Fit, LEAST_POINTS, typical } from "./offset-fit.js";
import { CLEAR, explanations, fitterOf, LEAST_ERROR, MOST, remedy } from "./offset-search.js";
import { swappedAxes } from "./swapped-axes.js";
import { gain, LEAST, metres, rounded, sizeOf, type Trial } from "./trial.js";

/** In metres: a larger difference of heights is more likely of the datum than of an antenna. */
const HIGHEST_ARM = 5;

/** The constant part of the vertical errors, if it is most of them. */
function riseIn(fit: Fit | undefined): number {
  const rises = fit?.rises ?? [];
  const [middle, fifth] = [median(rises), rises.length / 5];
  const isMost = typical(rises.map((rise) => rise - middle)) < MOST * typical(rises);
  // A height that drifts away is off to one side too.
  const isSteady = [0, 1, 2, 3, 4].every(
    (k) => Math.abs(median(rises.slice(k * fifth, (k + 1) * fifth)) / middle - 1) < 0.3,
  );
  return rises.length >= LEAST_POINTS && Math.abs(middle) > 2 * LEAST && isMost && isSteady ? middle : 0;
}

function heights({ paired, settings }: Trial, up: number): InputWarning {
  const { flags, words } = remedy(settings, undefined, up);
  if (Math.abs(up) <= HIGHEST_ARM)
    return {
      code: "lever-arm",
      message: `Most of the vertical error is ${words}. If that is no error of the vehicle, give ${flags}.`,
      flags,
    };
  const message = `The estimate's heights are a steady ${metres(up)} ${up > 0 ? "above" : "below"} the truth's, as when their datums differ (the ellipsoid against sea level).`;
  // An arm that long would swing with every roll and pitch.
  return paired.facing.from === "orientation"
    ? { code: "height-datum", message: `${message} If so, convert the heights of one file.` }
    : { code: "height-datum", message: `${message} If so, give ${flags}.`, flags };
}

/** A shift or turn of the whole frame, which may be a fault of the map and so has no flag but --align. */
function otherFrame(
  { paired, settings, attempt }: Trial,
  before: number,
  shift: Fit | undefined,
): InputWarning | undefined {
  if (settings.align) return undefined;
  const isMetres = paired.truth.frame === "metres";
  const { x = 0, y = 0 } = shift?.values ?? {};
  const isShifted =
    shift &&
    shift.size < MOST * before &&
    Math.hypot(x, y) > Math.max(2 * LEAST, 2 * CLEAR * Math.hypot(shift.spreads.x, shift.spreads.y));
  const after = isMetres && (isShifted || before > 0.5) ? sizeOf(attempt({ align: true })) : Number.NaN;
  const isTurned = after < 0.05 * before && !(isShifted && shift.size < 2 * after + 1e-3);
  if (!isShifted && !isTurned) return undefined;
  const [first, second] = isMetres ? ["in x", `in ${"xyz"[paired.side]}`] : ["east", "north"];
  const found = isTurned
    ? "The estimate has the truth's path in a frame that is turned and shifted."
    : `Most of the error is a steady shift of ${rounded(x, 2)} m ${first} and ${rounded(y, 2)} m ${second}, as from another origin, datum or base station.`;
  return after < MOST * before
    ? {
        code: "other-frame",
        message: `${found} With --align, which hides any constant error, ${gain(before, after)}.`,
        flags: "--align",
      }
    : { code: "other-frame", message: `${found} If that is no error of the vehicle, convert one file.` };
}

function offsets(trial: Trial, fits: Fit[], before: number, up: number, isStraight: boolean): InputWarning | undefined {
  const { paired, settings, attempt } = trial;
  const lag = fits[0].values.time * 10;
  if (lag && !paired.isTimed && settings.rate === undefined)
    return {
      code: "time-offset",
      message: `Most of the error goes if the estimate's rows are taken as ${rounded(Math.abs(lag), 1)} poses ${lag > 0 ? "later" : "earlier"}. Give --times or --rate to have that named as a time offset.`,
    };
  const remedies = fits
    .map((fit) => remedy(settings, fit, up))
    .map((each) => ({ ...each, after: sizeOf(attempt(each.changes)) }))
    .filter(({ after }) => after < MOST * before);
  if (remedies.length === 0) return undefined;
  const [{ changes, words, flags, after }, other] = remedies;
  const doubt = isStraight ? " The drive turns too little to tell that from a shift of the whole frame." : "";
  const kept = "It counts as error until you say otherwise";
  if (other)
    return {
      code: "time-offset-or-lever-arm",
      message: `Most of the error is either ${words}, or ${other.words}, or a mix. They cannot be told apart, as the speed varies too little.${doubt} ${kept}: with ${flags}, or else ${other.flags}, ${gain(before, Math.max(after, other.after))}.`,
    };
  const { time, forward, left } =
    fits.length === 1 ? fits[0].values : { time: changes.timeOffset, forward: !changes.timeOffset, left: 0 };
  return {
    code: [time ? "time-offset" : [], forward || left ? "lever-arm" : []].flat().join("-and-"),
    message: `Most of the error is ${words}.${doubt} ${kept}: with ${flags}, ${gain(before, after)}.`,
    flags,
  };
}

export function adviceOn(trial: Trial): InputWarning[] {
  const { paired, settings, watchesHeights } = trial;
  const before = sizeOf(paired);
  if (Number.isNaN(before)) return [];
  const swapped = swappedAxes(trial);
  if (swapped) return [swapped];
  const fitter = fitterOf(paired, settings);
  const shift = before > LEAST_ERROR && !settings.align ? fitter.fit(["x", "y"]) : undefined;
  const fits = (before > LEAST_ERROR ? explanations(fitter) : []).filter(
    ({ size }) => size < MOST * before && !(shift && shift.size + 1e-3 < 0.85 * size),
  );
  const up = watchesHeights ? riseIn(fits[0] ?? fitter.fit([])) : 0;
  const arm = Math.abs(up) <= HIGHEST_ARM ? up : 0;
  const isStraight = Boolean(shift && fits[0] && shift.size < 1.1 * fits[0].size + 1e-3);
  const named = fits.length > 0 ? offsets(trial, fits, before, arm, isStraight) : undefined;
  const level = named ?? (before > LEAST ? otherFrame(trial, before, shift) : undefined);
  return [level ?? [], up && !(named && arm) && !level?.flags?.includes("--align") ? heights(trial, up) : []].flat();
}
