import type { Reason } from "../estimators/reason.js";
import { timeText } from "../model/account.js";
import { POSE_SIDES, type PoseSide } from "../model/pose.js";
import type { Run } from "../model/run.js";
import { TimeSource } from "../model/sample.js";
import { isoTime } from "../model/span.js";

/** A few poses at the ends of a drive always lack their other side. */
const FEWEST_SECONDS = 1;

const ADVICE: Record<PoseSide, string> = {
  truth: "Check that the reference was sent in the estimate's frame, and within --max-wait of it.",
  estimate: "Check that the localizer was running, and that its poses came within --max-wait of the truth.",
};

/** For each side that has been missing from a vehicle's pairs: for how many seconds, when last, and at which sample of its window. */
export type MissingSides = Partial<Record<PoseSide, { seconds: number; time: number; position: number }>>;

/** Takes a run of invalid samples. */
export function addMissing(missing: MissingSides, { samples, seconds, from, to }: Run, position: number): void {
  for (let i = from; i < to; i++) {
    const source = samples.timeSource[i];
    if (source !== TimeSource.noTruth && source !== TimeSource.noEstimate) continue;
    const side = source === TimeSource.noTruth ? "truth" : "estimate";
    missing[side] = { seconds: (missing[side]?.seconds ?? 0) + seconds[i], time: samples.time[i], position };
  }
}

export const missingSideNotes = (missing: MissingSides, windowStart: number): Reason[] =>
  POSE_SIDES.flatMap((side) => {
    const own = missing[side];
    if (!own || own.seconds < FEWEST_SECONDS || own.position < windowStart) return [];
    const when = timeText({ time: isoTime(own.time), stamp: own.time });
    return {
      code: `no-${side}`,
      message: `The ${side} was missing while the other side went on, last at ${when}. ${ADVICE[side]}`,
    };
  });
