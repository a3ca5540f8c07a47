import { InputError } from "../../errors.js";
import type { DecodeOptions } from "../decode/options.js";
import type { TableHooks } from "../files/rows.js";
import { type Poses, wantedFor } from "../poses.js";
import { adviceOn } from "./advice.js";
import { withChoicesMade } from "./choices.js";
import { isCoarse } from "./clocks.js";
import { type Finding, onAlignment, onGaps, onHeading } from "./findings.js";
import { checkUnits, checkVertical, levelled } from "./frames.js";
import { usualStep } from "./motion.js";
import { type Given, type Paired, pairUnder } from "./pairing.js";
import { readTimes } from "./read.js";
import type { Reading } from "./reading.js";
import type { Settings } from "./settings.js";
import type { Trial } from "./trial.js";
import { whyUnmatched } from "./unmatched.js";
import { lostAtZero, voided } from "./zeros.js";

function describe(role: string, { source, form, frame, unit, times, skipped }: Reading): string {
  const step = usualStep(times);
  const pace =
    step > 0
      ? `, ${Number((1 / step).toPrecision(3))} Hz over ${(times[times.length - 1] - times[0]).toFixed(1)} s`
      : "";
  const left = [...(skipped ?? [])].map(([why, count]) => `${count} ${why}`).join(", ");
  return `${role} ${source}: ${form}, in ${frame === "degrees" ? frame : (unit ?? "m")}, ${times.length} poses${pace}${left && `; skipped ${left}`}.`;
}

/** Pairs the poses, checks that they belong together, and says what it found. It refuses a pair that makes no sense. */
export async function pairPoses(
  truePoses: Poses,
  estimatedPoses: Poses,
  settings: Settings,
  options: DecodeOptions,
  hooks: TableHooks,
): Promise<Paired> {
  const poses = withChoicesMade(truePoses, estimatedPoses, settings.align, hooks.onNote);

  const wanted = wantedFor(options.measures.axes);
  const zeros = poses.map((each, k) => lostAtZero(each, poses[1 - k]));
  // The estimate's orientations serve only the heading axis, and would be copied at each step.
  const own = wanted.headings ? poses[1] : { ...poses[1], quaternions: null };
  const read = [voided(poses[0], zeros[0]), own].map(levelled);
  const usesTimes = options.timeUnit === "none" || read.some((each) => each.clock === "none" || isCoarse(each));
  const listed = settings.times !== undefined && usesTimes ? await readTimes(settings.times) : undefined;
  const given = { read, listed, timeUnit: options.timeUnit, hasZeros: zeros[1].includes(1) };
  const paired = pairUnder(given, settings);
  const { truth, estimate, pairs, matched, plane, side, isByOrder } = paired;
  const { times, actual, estimated, missing, between } = pairs;
  const hasClock = !Number.isNaN(truth.times[0]);
  // With no clock, a usual rate is near enough to tell degrees from metres.
  checkUnits(hasClock ? truth : { ...truth, times: truth.times.map((_, i) => i / (settings.rate ?? 10)) }, hasClock);

  const say = (finding: Finding): void =>
    typeof finding === "string" ? hooks.onNote?.(finding) : hooks.onNote?.(finding.message, finding);
  const trialOf = (from: Given, pair: Paired): Trial => ({
    paired: pair,
    settings,
    watchesHeights: (wanted.heights || plane === "xyz") && !pair.isFlattened && !truth.isFlat && !estimate.isFlat,
    attempt(changes) {
      try {
        return pairUnder(from, { ...settings, ...changes });
      } catch (error) {
        if (error instanceof InputError) return undefined;
        throw error;
      }
    },
  });
  // The estimate's zeros are errors, but no offset explains them.
  const sound = given.hasZeros ? { ...given, read: [read[0], levelled(voided(own, zeros[1]))] } : given;
  const trial = trialOf(sound, sound === given ? paired : (trialOf(sound, paired).attempt({}) ?? paired));

  const tally = `Matched ${matched} of ${estimate.times.length} estimated poses ${isByOrder ? "by order" : `within ${1000 * settings.tolerance} ms or between true ones`}`;
  say(describe("Truth", { ...truth, frame: read[0].frame }));
  say(describe("Estimate", { ...estimate, frame: read[1].frame }));
  if (matched < 3 && settings.isAlone) throw new InputError(`${tally}. ${whyUnmatched(trial)}`);
  if (matched < 3 && estimate.times.length >= 3)
    say({ code: "unmatched", message: `${tally}. ${whyUnmatched(trial)}` });
  if (matched < 3) return paired;
  const isLevel = read.some(({ frame }) => frame === "degrees");
  if (!isLevel && settings.plane === undefined) checkVertical(truth, actual, estimated, side === 1 ? 2 : 1);
  const unmatched = times.length - matched - missing;
  say(
    `${tally}, ${isLevel ? "on the ground" : `in ${plane}`}.` +
      (unmatched + missing > 0
        ? ` Invalid: ${unmatched} void or with no truth, ${missing} missing from the estimate.`
        : "") +
      (between > 0 ? ` Skipped ${between} between the stamps of a slow truth.` : ""),
  );
  if (settings.align) say(onAlignment(paired));
  onGaps(poses, zeros, missing).forEach(say);
  onHeading("truth", paired.headings[0], wanted.headings).forEach(say);
  onHeading("estimate", paired.headings[1], wanted.headings).forEach(say);
  if (settings.leverArm?.slice(0, 2).some(Boolean) && paired.facing.from === "travel")
    say("The lever arm is laid along the direction of travel, which is wrong wherever the vehicle reverses.");
  adviceOn(trial).forEach(say);
  return paired;
}
