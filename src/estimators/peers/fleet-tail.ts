import { COARSE } from "../calibrated/reasons.js";
import { calibratedMethod } from "../methods/calibrated.js";
import type { ReturnLevel, TailModel } from "../methods/method.js";
import { NO_EXTREMES } from "../tail-summary.js";
import { allOf, hasTooMany, outliers, type PeerPeaks, type PoolRank, poolRanks, tooQuiet } from "./peer-peaks.js";

/** The tail of a group's scaled peaks, fitted once for all its vehicles. It is plain data, for checkpoints. */
export interface FleetTail {
  vehicles: number;
  samples: number;
  model: TailModel;
  /** For each of `TAIL_PERIODS`. */
  levels: ReturnLevel[];
  ranks: PoolRank[];
  leftOut: string[];
}

/** In samples. A level is nearly straight in the logarithms, so those between are interpolated. */
export const TAIL_PERIODS = Array.from({ length: 13 }, (_, i) => 10 ** (i + 3));

export const FEWEST_VEHICLES = 3;

/** `members` have their peaks from `cut` up. A vehicle that is unlike the rest lends none of its driving. */
export function fitFleetTail(
  members: PeerPeaks[],
  cut: number,

  confidence: number,
): FleetTail | null {
  if (members.length < FEWEST_VEHICLES) return null;
  const total = members.reduce((driven, each) => driven + each.samples, 0);
  const without = (out: PeerPeaks[]): number => out.reduce((left, each) => left - each.samples, total);
  const quiet = new Set(tooQuiet(members, total));
  const lively = members.filter((member) => !quiet.has(member));
  const loud = outliers(lively, without([...quiet]));
  const out = [...quiet, ...lively.filter(({ vehicle }) => loud.includes(vehicle))];
  const kept = lively.filter(({ vehicle }) => !loud.includes(vehicle));
  const [ranks, keptSamples] = [poolRanks(kept), without(out)];
  // Its peaks stay, since leaving out whichever vehicle has had the worst luck would flatter the rest.
  const unlike = [...out, ...kept.filter((member) => hasTooMany(member, ranks, keptSamples))];
  const [vehicles, samples] = [members.length - unlike.length, without(unlike)];
  if (vehicles < 2) return null;
  const floor = kept.reduce((highest, each) => Math.max(highest, each.floor), cut);
  const heights = kept.map((member) => member.heights.filter((value) => value >= floor));
  const values = allOf(heights);
  const durations = allOf(heights.map((each, i) => each.map(() => kept[i].duration)));
  const [positions, times] = [0, Number.NaN].map((value) => new Float64Array(values.length).fill(value));
  const peaks = { values, positions, durations, times, floor, median: 0, origin: 0 };
  const summary = { ...NO_EXTREMES, samples, pooled: true, peaks };
  const { status, reasons, model, levels } = calibratedMethod(summary, {
    periods: TAIL_PERIODS,
    confidence,
    sampleInterval: null,
  });
  if (status !== "ok" || model === null || reasons.includes(COARSE)) return null;
  return { vehicles, samples, model, levels, ranks, leftOut: unlike.map(({ vehicle }) => vehicle) };
}
