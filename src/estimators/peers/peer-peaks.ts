import { meanDuration, TIMED_PEAKS } from "../calibrated/duration.js";
import { maximum, median, sortedAscending } from "../numerics/descriptive.js";
import { poissonTail } from "../numerics/distributions.js";
import { cutAtLargest } from "../numerics/select.js";
import { KEPT_PEAKS } from "../peaks.js";
import type { TailSummary } from "../tail-summary.js";
import type { Traits } from "./likeness.js";

/** One vehicle's peaks, as heights over its origin in units of its scale, in time order. */
export interface PeerPeaks {
  vehicle: string;
  /** Of driving. */
  samples: number;
  logScale?: number;
  traits?: Traits;
  /** No height above this is missing. */
  floor: number;
  /** The samples that its highest excursions last. */
  duration: number;
  heights: number[];
  /** The stretch of driving in which each lies. Peaks of one stretch may have one cause. */
  stretches: number[];
  /** The stretch that it is driving now. */
  lastStretch?: number;
}

/** The ranks of the pool at which a vehicle's share of the peaks above is tested, and the chance that counts as too many. */
const TESTED_RANKS = [4, 16, 64];
const SURPRISE = 0.002;
/** A vehicle with too many top peaks leaves the pool if they are this much higher than the rest. At the second figure, one peak is enough. */
const [UNLIKE_RATIO, BROKEN_RATIO] = [1.5, 4];
/** So many peaks above all the other vehicles', in so many of its last stretches, may be a fault that has just begun. */
const [FRESH_PEAKS, FRESH_STRETCHES] = [3, 3];
const MOST_LEFT_OUT = 0.1;
/** A vehicle whose errors are this many times smaller than the middle one's is probably not driving. */
const QUIET_RATIO = 3;

/** Only the heights from `cut` up are taken. */
export function peerPeaksOf(
  vehicle: string,
  summary: TailSummary,
  logScale: number,
  stretch: number,
  cut = 0,
): PeerPeaks {
  const { peaks, samples } = summary;
  const perScale = Math.exp(-logScale);
  const heightOf = (value: number): number => (value - peaks.origin) * perScale;
  const own: PeerPeaks = {
    vehicle,
    samples,
    logScale,
    floor: Math.max(0, heightOf(peaks.floor)),
    duration: 1,
    heights: [],
    stretches: [],
    lastStretch: Math.floor(samples / stretch),
  };
  const lowest = peaks.origin + cut * Math.exp(logScale);
  for (let i = 0; i < peaks.values.length; i++) {
    if (peaks.values[i] < lowest) continue;
    own.heights.push(heightOf(peaks.values[i]));
    own.stretches.push(Math.floor(peaks.positions[i] / stretch));
  }
  if (own.heights.length > 0)
    own.duration = meanDuration(summary, Math.max(peaks.median, cutAtLargest(peaks.values, TIMED_PEAKS + 1).threshold));
  return own;
}

/** The height below which a pool need keep no peaks. No one vehicle can raise it far, so one that leaves the pool leaves enough. */
export function poolCut(members: PeerPeaks[]): number {
  const most = KEPT_PEAKS / 4;

  const counted = allOf(
    members.map(({ heights }) => (heights.length <= most ? heights : sortedAscending(heights).subarray(-most))),
  );
  return Math.max(0, cutAtLargest(counted, KEPT_PEAKS).threshold);
}

export const peaksFrom = (members: PeerPeaks[], cut: number): PeerPeaks[] =>
  members.map((member) =>
    member.heights.every((height) => height >= cut)
      ? member
      : {
          ...member,
          heights: member.heights.filter((height) => height >= cut),
          stretches: member.stretches.filter((_, i) => member.heights[i] >= cut),
        },
  );

/** The height at one of the tested ranks, and how many separate stretches of all the pool's driving pass it. */
export interface PoolRank {
  height: number;
  stretches: number;
}

function stretchesAbove({ heights, stretches }: PeerPeaks, height: number): number {
  let count = 0;
  for (let i = 0, last = -1; i < heights.length; i++) {
    if (!(heights[i] > height) || stretches[i] === last) continue;
    last = stretches[i];
    count++;
  }
  return count;
}

/** `flatMap` is slow on long lists. */
export function allOf(lists: ArrayLike<number>[]): Float64Array {
  const all = new Float64Array(lists.reduce((total, { length }) => total + length, 0));
  let filled = 0;
  for (const list of lists) for (let i = 0; i < list.length; i++) all[filled++] = list[i];
  return all;
}

export function poolRanks(members: PeerPeaks[]): PoolRank[] {
  const all = allOf(members.map(({ heights }) => heights));
  return TESTED_RANKS.filter((rank) => rank < all.length).map((rank) => {
    const height = cutAtLargest(all, rank + 1).threshold;
    return { height, stretches: members.reduce((count, member) => count + stretchesAbove(member, height), 0) };
  });
}

/** Whether a vehicle has far more of the pool's top peaks than its share of the driving. */
export const hasTooMany = (own: PeerPeaks, ranks: PoolRank[], poolSamples: number): boolean =>
  ranks.some(
    ({ height, stretches }) =>
      own.heights.length > 0 &&
      poissonTail(stretchesAbove(own, height), (stretches * own.samples) / poolSamples) < SURPRISE,
  );

/** The vehicles that would thin out the pool: far quieter than the rest, or with far too few of its top peaks. */
export function tooQuiet(members: PeerPeaks[], samples: number): PeerPeaks[] {
  const ranks = poolRanks(members);
  const least = median(members.map(({ logScale = 0 }) => logScale)) - Math.log(QUIET_RATIO);
  const hasTooFew = (own: PeerPeaks): boolean =>
    ranks.some(({ height, stretches }) => {
      const expected = (stretches * own.samples) / samples;
      return expected > 1 && 1 - poissonTail(stretchesAbove(own, height) + 1, expected) < SURPRISE;
    });
  return members.filter((member) => (member.logScale ?? Infinity) < least || hasTooFew(member));
}

/** The vehicles whose peaks would ruin the others' bounds. A lone high peak stays, since any of them might have had it. */
export function outliers(members: PeerPeaks[], samples: number): string[] {
  const ranks = poolRanks(members);
  const ranked = members
    .filter(({ heights }) => heights.length > 0)
    .map((member) => ({ member, largest: maximum(member.heights) }))
    .sort((a, b) => b.largest - a.largest)
    .slice(0, Math.ceil(MOST_LEFT_OUT * members.length) + 1);
  const isUnlike = ranked.map(({ member }) => hasTooMany(member, ranks, samples));
  const last = ranked.findLastIndex(({ member, largest }, i) => {
    const next = ranked[i + 1]?.largest ?? Infinity;
    const { heights, stretches, lastStretch = Infinity } = member;
    const fresh = heights.filter((height, j) => height > next && lastStretch - stretches[j] < FRESH_STRETCHES);
    return (
      largest / next > BROKEN_RATIO || (largest / next > UNLIKE_RATIO && (isUnlike[i] || fresh.length >= FRESH_PEAKS))
    );
  });
  return ranked.slice(0, last + 1).map(({ member }) => member.vehicle);
}
