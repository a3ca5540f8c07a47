import { describeOffset, timeFlag } from "./clocks.js";
import { usualStep } from "./motion.js";
import { explanations, fitterOf, remedy } from "./offset-search.js";
import { metres, rounded, sampled, sizeOf, type Trial } from "./trial.js";

/** Why next to no poses matched, and what would help. */
export function whyUnmatched({ paired, settings, attempt }: Trial): string {
  const { truth, estimate } = paired;
  const known = sampled(paired).map((i) => paired.pairs.times[i]);
  const few = [truth.times.length < 3 && truth, known.length < 3 && estimate].find(Boolean);
  if (few || !paired.isTimed)
    return `${few ? `${few.source} has under three valid poses` : "Their valid poses are in different rows"}; give a recording in which both have a position.`;
  const [first, last] = [truth.times[0], truth.times[truth.times.length - 1]];
  const fits = explanations(fitterOf(paired, settings));
  const fit = fits.find(({ values }) => values.time);
  // Another drive on the same road fits too, but loosely.
  if (fit && fit.size < 0.5 * fit.speed + 2 && fit.spreads.time < 1 && Math.abs(fit.values.time) > 1) {
    const { changes, words, flags } = remedy(settings, fit, 0);
    const after = sizeOf(attempt(changes));
    if (after >= 0)
      return `The paths fit to ${metres(after)} but for ${words}. If they are of one drive, give ${flags}.`;
  }
  if (known[0] > last || known[known.length - 1] < first) {
    const offset = rounded(first - known[0], 3);
    return `Their times do not overlap: at the start, the estimate's stamps are ${describeOffset(offset)}. Check that they are of one drive; if both began together, give ${timeFlag(offset + (settings.timeOffset ?? 0))}.`;
  }
  const wider = Number((0.6 * usualStep(truth.times)).toPrecision(2));
  return wider > settings.tolerance && (attempt({ tolerance: wider })?.matched ?? 0) >= 3
    ? `The truth is too slow to follow between its stamps; --tolerance ${wider}s does so all the same, with errors of its own.`
    : "The truth has gaps wherever there is an estimate; give a recording in which both have a position.";
}
