// Finds the time offset and the lever arm that explain a pair's error, and words them as flags.
import { describeOffset, timeFlag } from "./clocks.js";
import { vectorAt } from "./motion.js";
import { type Fit, OffsetFitter, type Point, type Term } from "./offset-fit.js";
import type { Paired } from "./pairing.js";
import type { Settings } from "./settings.js";
import { LEAST, metres, rounded, sampled } from "./trial.js";

/** What is left of the typical error when over half of its square is explained. */
export const MOST = Math.SQRT1_2;
/** In standard errors: how far from zero an offset must be. */
export const CLEAR = 3.5;
/** In metres: a smaller error needs no explaining. */
export const LEAST_ERROR = 0.01;
/** In seconds: stamps are often no finer. */
const LEAST_TIME = 0.005;
/** In metres: a larger offset is not on the vehicle. */
const LONGEST_ARM = 15;

/** Poses with no times get them from their order. */
export function fitterOf(paired: Paired, settings: Settings): OffsetFitter {
  const { truth, facing, side, pairs } = paired;
  const { rate } = settings;
  const timeOf = (time: number, i: number): number => (paired.isTimed ? time : i / (rate ?? 10));
  const points = sampled(paired).map(
    (i): Point => ({ time: timeOf(pairs.times[i], i), place: vectorAt(pairs.estimated, i) }),
  );
  const timed = paired.isTimed ? truth : { ...truth, times: truth.times.map(timeOf) };
  return new OffsetFitter(timed, facing, side, settings, points);
}

/** The fits that explain the error along the way: one, or two that the drive cannot tell apart. */
export function explanations(fitter: OffsetFitter): Fit[] {
  const near = fitter.fit(["time"]);
  const found = near && near.size < 0.5 ? undefined : fitter.search();
  const far = found === undefined ? undefined : fitter.fit(["time"], found);
  const timeAlone = far && !(near && near.size < 2 * far.size) ? far : near;
  if (!timeAlone) return [];
  const start = timeAlone.values.time;
  const all = fitter.fit(["time", "forward", "left"], start) ?? timeAlone;
  const shows = (term: Term, { values, spreads, speed }: Fit): boolean =>
    Math.abs(values[term]) >
    Math.max(CLEAR * spreads[term], term === "time" ? Math.max(LEAST_TIME, LEAST_ERROR / speed) : LEAST);
  /** The fit of those of the terms that show. */
  const pruned = (terms: Term[], from: number): Fit | undefined => {
    const fit = fitter.fit(terms, from);
    const kept = terms.filter((term) => fit && shows(term, fit));
    if (kept.length < terms.length) return kept.length > 0 ? pruned(kept, kept.includes("time") ? from : 0) : undefined;
    return fit && Math.hypot(fit.values.forward, fit.values.left) < LONGEST_ARM ? fit : undefined;
  };
  const varies = all.speedSpread > 0.02 * all.speed;
  const shown = (["time", "forward"] as const).filter((term) => varies && shows(term, all));
  const clear = shown.length > 0 && pruned([...shown, "left"], shown.includes("time") ? start : 0);
  if (clear) return [clear];
  const [late, ahead] = [pruned(["time", "left"], start), pruned(["forward", "left"], 0)];
  const fits = [late?.values.time ? late : [], ahead ?? []].flat();
  const least = Math.min(...fits.map(({ size }) => size));
  return fits.filter(({ size }) => MOST * size < least + 1e-3);
}

/** The settings that take out a fit, on top of those in force, and the same as flags. */
export function remedy({ timeOffset = 0, leverArm = [] }: Settings, fit: Fit | undefined, up: number) {
  const { time = 0, forward = 0, left = 0 } = fit?.values ?? {};
  const changes: Partial<Settings> = {};
  const total = timeOffset + time;
  const isWhole =
    Math.abs(total) > 0.9 && Math.abs(total - Math.round(total)) < Math.min(0.02, CLEAR * (fit?.spreads.time ?? 0));
  if (time) changes.timeOffset = rounded(total, isWhole ? 0 : 3);
  const arm = [forward, left, up].map((length, axis) => rounded(length + (leverArm[axis] ?? 0), 2));
  if (forward || left || up) changes.leverArm = arm[2] ? arm : arm.slice(0, 2);
  const lengths = [
    forward ? `${metres(forward)} ${forward > 0 ? "ahead of" : "behind"}` : [],
    left ? `${metres(left)} ${left > 0 ? "left" : "right"} of` : [],
    up ? `${metres(up)} ${up > 0 ? "above" : "below"}` : [],
  ].flat();
  return {
    changes,
    flags: [time ? timeFlag(changes.timeOffset ?? 0) : [], changes.leverArm ? `--lever-arm ${changes.leverArm}` : []]
      .flat()
      .join(" "),
    words: [
      time ? `a time offset (the estimate's stamps are ${describeOffset((changes.timeOffset ?? 0) - timeOffset)})` : [],
      changes.leverArm ? `a lever arm (the estimate's point is ${lengths.join(" and ")} the truth's)` : [],
    ]
      .flat()
      .join(" and "),
  };
}
