// A bound is a claim about how often errors pass it, which a stream's own errors can refute.

import { minimum } from "../numerics/descriptive.js";
import { poissonTail } from "../numerics/distributions.js";
import { cutAtLargest } from "../numerics/select.js";
import { positionsAbove, type TailSummary } from "../tail-summary.js";
import { type Limits, limitsBy, type MethodOptions, type ReturnLevel, type TailEstimate, withUpper } from "./method.js";

type Claim = Pick<MethodOptions, "periods" | "confidence">;

/** The lowest level for a period that the window's excursions do not refute, by a one-sided Poisson test. */
function lowestUnrefuted(summary: TailSummary, period: number, confidence: number): number {
  const { values } = summary.peaks;
  const expected = summary.samples / period;
  if (!(expected < values.length)) return -Infinity;
  let tooMany = Math.max(1, Math.floor(expected / 2));
  while (tooMany <= values.length && poissonTail(tooMany, expected) >= 1 - confidence) tooMany++;
  return cutAtLargest(values, tooMany).threshold;
}

/** A level that no more of the window's samples pass than a period allows. Below the top k, each block counts as wholly at its maximum. */
function lowestAllowed({ top, samples, blockMaxima, blockSize, remainder }: TailSummary, period: number): number {
  const allowed = Math.floor(samples / period);
  if (top.values.length === 0) return -Infinity;
  if (allowed < top.values.length) return cutAtLargest(top.values, allowed + 1).threshold;
  // The samples before the first block, and those after the last, are one block more each.
  const blocks = Math.floor(allowed / blockSize) - 1;
  const byBlocks =
    blocks > 0 && blocks < blockMaxima.length
      ? cutAtLargest(Float64Array.from([...blockMaxima, remainder]), blocks).threshold
      : Infinity;
  return Math.min(minimum(top.values), byBlocks);
}

export const isRefuted = (levels: ReturnLevel[], summary: TailSummary, { periods, confidence }: Claim): boolean =>
  levels.some(
    ({ upper, excursion }, i) =>
      Math.min(upper ?? Infinity, excursion.upper ?? Infinity) < lowestUnrefuted(summary, periods[i], confidence),
  );

/** Whether more samples are above some bound than its period allows, by the same test. */
export const isUnderSamples = (
  levels: ReturnLevel[],
  { top, samples }: TailSummary,
  { periods, confidence }: Claim,
): boolean =>
  levels.some(
    ({ upper }, i) =>
      upper !== null && poissonTail(positionsAbove(top, upper).length, samples / periods[i]) < 1 - confidence,
  );

/** The same estimate, with no bound that its window refutes, and no level under that of a shorter period. */
export function raisedToOwn(
  estimate: TailEstimate,
  summary: TailSummary,
  { periods, confidence }: Claim,
): TailEstimate {
  const levels = estimate.levels.map((level, i) => {
    const least = lowestUnrefuted(summary, periods[i], confidence);
    const raised = withUpper(level, (upper) => Math.max(upper, least));
    return {
      ...raised,
      upper: raised.upper === null ? null : Math.max(raised.upper, lowestAllowed(summary, periods[i])),
    };
  });
  const shorter = (i: number): ReturnLevel[] => levels.filter((_, other) => periods[other] < periods[i]);
  return {
    ...estimate,
    levels: levels.map((level, i) => ({
      ...level,
      ...noLowerThan(level, shorter(i)),
      excursion: noLowerThan(
        level.excursion,
        shorter(i).map(({ excursion }) => excursion),
      ),
    })),
  };
}

const noLowerThan = (own: Limits, others: Limits[]): Limits =>
  limitsBy((key) =>
    others.reduce((most, other) => (most === null ? null : Math.max(most, other[key] ?? most)), own[key]),
  );
