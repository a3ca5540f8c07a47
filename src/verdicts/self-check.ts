import { countRuns } from "../estimators/extremal-index/exceedances.js";
import { minimum } from "../estimators/numerics/descriptive.js";
import { poissonTail } from "../estimators/numerics/distributions.js";
import type { Reason } from "../estimators/reason.js";
import { positionsAbove } from "../estimators/tail-summary.js";
import { excursionGap } from "../model/breach.js";
import { sampleIntervalOf } from "../model/exposure.js";
import { settlingSamples, type WindowSnapshot } from "../model/refit.js";

/** How one period's published bounds have fared against the driving that followed them. */
export interface SelfCheck {
  /** Excursions above the bound that stood at the time, and the most that a true bound allows on average. */
  observed: number;
  expected: number;
  /** The excursion bound that stands, if one is trusted, and the position at which it was published. */
  bound: number | null;
  since: number;
  /** The position of the latest error above a bound. */
  lastBreak: number | null;
}

export const NO_SELF_CHECK: SelfCheck = Object.freeze({
  observed: 0,
  expected: 0,
  bound: null,
  since: 0,
  lastBreak: null,
});

const SURPRISE = 0.001;

/** Adds the driving since the last refit, for a period of so many samples. */
export function scoreBound(
  before: SelfCheck,
  { summary, exposure, position }: WindowSnapshot,
  period: number | null,
): SelfCheck {
  const { bound, since } = before;
  const after = { ...before, since: position };
  const { top, samples } = summary;
  if (bound === null || period === null) return after;
  // The top k cannot count excursions above a level that is lower than all of them.
  if (top.values.length < samples && bound < minimum(top.values)) return after;
  const start = position - samples;
  const breaks = positionsAbove(top, bound)
    .map((each) => start + each)
    .filter((each) => each >= since);
  const gap = excursionGap(sampleIntervalOf(exposure));
  const continues = before.lastBreak !== null && breaks[0] - before.lastBreak <= gap;
  after.observed += countRuns(breaks, gap) - Number(continues);
  after.expected += (position - Math.max(since, start)) / period;
  after.lastBreak = breaks.at(-1) ?? before.lastBreak;
  return after;
}

/** A fault, for as long as a stream settles after breaking its bounds far more often than they allow. */
export function selfCheckFault(
  { observed, expected, lastBreak }: SelfCheck,
  snapshot: WindowSnapshot,
  period: string,
): Reason | null {
  if (lastBreak === null || snapshot.position - lastBreak > settlingSamples(snapshot.exposure)) return null;
  if (poissonTail(observed, expected) >= SURPRISE) return null;
  const message = `Excursions have passed the published ${period} bound ${observed} times, where ${expected.toPrecision(2)} were expected. Inspect the latest.`;
  return { code: "bound-broken", message };
}
