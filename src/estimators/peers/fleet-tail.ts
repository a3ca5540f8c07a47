import { calibratedMethod } from "../methods/calibrated.js";
import type { ReturnLevel, TailModel } from "../methods/method.js";
import { packPeaks } from "../peaks.js";
import type { TailSummary } from "../tail-summary.js";
import { outliers, type PeerPeaks, type PoolRank, poolRanks } from "./peer-peaks.js";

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

const FEWEST_VEHICLES = 3;

/** `members` are the vehicles that have peaks from `cut` up, and the totals count the others too. */
export function fitFleetTail(
  members: PeerPeaks[],
  cut: number,
  totals: { vehicles: number; samples: number },
  confidence: number,
): FleetTail | null {
  if (totals.vehicles < FEWEST_VEHICLES) return null;
  const leftOut = outliers(members, totals.vehicles, totals.samples);
  const kept = members.filter(({ vehicle }) => !leftOut.includes(vehicle));
  const samples = members.reduce((left, each) => left - (kept.includes(each) ? 0 : each.samples), totals.samples);
  const floor = kept.reduce((highest, each) => Math.max(highest, each.floor), cut);
  const peaks = kept.flatMap(({ heights, duration }) =>
    heights.filter((value) => value >= floor).map((value) => ({ value, position: 0, duration, time: Number.NaN })),
  );
  const none = new Float64Array(0);
  const summary: TailSummary = {
    samples,
    top: { values: none, positions: none },
    blockSize: 1,
    blockOffset: 0,
    blockMaxima: none,
    remainder: -Infinity,
    pooled: true,
    peaks: packPeaks(peaks, { floor, median: 0, origin: 0 }),
  };
  const { status, model, levels } = calibratedMethod(summary, {
    periods: TAIL_PERIODS,
    confidence,
    sampleInterval: null,
  });
  if (status !== "ok" || model === null) return null;
  return { vehicles: totals.vehicles - leftOut.length, samples, model, levels, ranks: poolRanks(kept), leftOut };
}
