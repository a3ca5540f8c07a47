// What the calibrated method says when it will not give a bound, in words that a fleet engineer can act on.
import { type Reason, type Refusal, refusal } from "../reason.js";
import type { TailSummary } from "../tail-summary.js";
import { CLUSTERS_A_BLOCK, clusterLength, FEWEST_BLOCKS } from "./block-choice.js";

/** A number of samples, as driving time where that is known. */
export function driving(samples: number, sampleInterval: number | null): string {
  const roughly = (value: number): string => Number(value.toPrecision(2)).toLocaleString("en-US");
  if (sampleInterval === null) return `${roughly(Math.ceil(samples))} samples`;
  const seconds = samples * sampleInterval;
  if (seconds < 120) return `${roughly(seconds)} s`;
  return seconds < 7200 ? `${roughly(seconds / 60)} min` : `${roughly(seconds / 3600)} h`;
}

export function tooFewExcursions(summary: TailSummary, sampleInterval: number | null): Refusal {
  const { samples, blockSize } = summary;
  const length = samples >= 16 ? clusterLength(summary) : 1;
  const needed = Math.max(1.25 * samples, FEWEST_BLOCKS * Math.max(CLUSTERS_A_BLOCK * length, blockSize));
  const cause =
    length < 2
      ? "There are too few samples."
      : `Large errors last about ${driving(length, sampleInterval)}, so the data hold too few independent excursions.`;
  return refusal(
    "warming-up",
    "too-few-excursions",
    `${cause} About ${driving(needed - samples, sampleInterval)} more driving is needed.`,
  );
}

export function dependentBlocks(
  { samples, pooled }: TailSummary,
  blockSize: number,
  sampleInterval: number | null,
): Reason {
  const message = pooled
    ? "The vehicles differ too much to be pooled, or their errors change slowly. Go by each vehicle's own bound."
    : `Errors stay high or low for longer than ${driving(blockSize, sampleInterval)}, so the data hold few separate spells. ` +
      `Give each kind of driving its own context, or drive at least ${driving(samples, sampleInterval)} more.`;
  return { code: "dependent-blocks", message };
}

export const trending = (trend: number): Reason => ({
  code: "trend",
  message:
    `The largest errors have been ${trend > 0 ? "growing" : "shrinking"} through the window, so no one bound describes it. ` +
    "Look for a change in the vehicle, its software or its routes; a shorter --window forgets the past sooner.",
});

export const ONE_SPELL: Reason = {
  code: "one-spell",
  message:
    "Nearly all the largest errors come from a few stretches of driving, which are no sample of the rest. Find the vehicle or the place.",
};

export const POOR_FIT: Reason = {
  code: "poor-fit",
  message:
    "The largest errors do not follow one extreme-value law. They are probably of different kinds, such as with and " +
    "without a satellite fix: give each kind its own context.",
};

export const CLIPPED: Reason = {
  code: "clipped",
  message:
    "Many errors sit at exactly the largest value, so they look clipped, or stand for a missing value. Record them unclipped.",
};

export const TOO_COARSE = refusal(
  "degenerate",
  "too-coarse",
  "The largest errors take too few different values to show a tail. Record them with more digits.",
);
