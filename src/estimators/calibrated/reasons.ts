// What the calibrated method says when it will not give a bound, in words that a fleet engineer can act on.
import { type Reason, type Refusal, refusal } from "../reason.js";

/** A number of samples, as driving time where that is known. */
export function driving(samples: number, sampleInterval: number | null): string {
  const roughly = (value: number): string => Number(value.toPrecision(2)).toLocaleString("en-US");
  if (sampleInterval === null) return `${roughly(Math.ceil(samples))} samples`;
  const seconds = samples * sampleInterval;
  if (seconds < 120) return `${roughly(seconds)} s`;
  return seconds < 7200 ? `${roughly(seconds / 60)} min` : `${roughly(seconds / 3600)} h`;
}

export const samplesShort = (found: number, needed: number, samples: number): number =>
  Math.max(samples * Math.max(0.25, needed / Math.max(1, found) - 1), 4 * needed - samples);

export function tooFewExcursions(found: number, needed: number, samples: number, interval: number | null): Refusal {
  const more = samplesShort(found, needed, samples);
  const message =
    `A bound needs ${needed} separate excursions of the error, and the data hold ${found}. ` +
    `About ${driving(more, interval)} more driving is needed for a first bound.`;
  return refusal("warming-up", "too-few-excursions", message);
}

export const GROWING: Reason = {
  code: "trend",
  message:
    "The largest errors have been growing through the window, so no one bound describes it. " +
    "Look for a change in the vehicle, its software or its routes; a shorter --window forgets the past sooner.",
};

export const SHRINKING: Reason = {
  code: "trend",
  message:
    "The largest errors have been shrinking through the window. The bound takes all driving to be like its first quarter.",
};

export const COARSE: Reason = {
  code: "too-coarse",
  message:
    "The largest errors take few different values, so the bound allows for much between them. More digits would tighten it.",
};

export const ONE_SPELL: Reason = {
  code: "one-spell",
  message:
    "Nearly all the largest errors come from one stretch of driving, so the bound takes all driving to be like it. Find the place, or the cause.",
};

export const CLIPPED: Reason = {
  code: "clipped",
  message:
    "Many errors sit at exactly the largest value, so they look clipped, or stand for a missing value. Record them unclipped, or name that value with --clipped-at.",
};

export const nearCeiling = (largest: number, unitSign = " m"): Reason => ({
  code: "near-ceiling",
  message:
    `The largest errors crowd just under ${largest.toPrecision(3)}${unitSign}. ` +
    "If the system or its reference cannot report larger ones, the bound is too low: give --clipped-at.",
});

export const MOSTLY_CLIPPED = refusal(
  "unreliable",
  "clipped",
  "Most of the large excursions reach --clipped-at, so too few show the tail. Record errors unclipped.",
);
