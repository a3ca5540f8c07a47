import type { Reason } from "../estimators/reason.js";
import { accountText, shareText } from "../model/account.js";
import { type Axis, axisRow, isOfHorizontal } from "../model/axes.js";
import { paceOf } from "../model/exposure.js";
import { accountOf, type WindowSnapshot } from "../model/refit.js";
import type { Condition } from "../model/run.js";

/** With less of its driving measured than this, a window says too little for a fit to be trusted. */
const LEAST_TRUSTED = 0.7;
/** With more than this share of its samples out of place, and that many, a window's excursions cannot be told apart. */
const MOST_MISPLACED = 0.05;
const FEWEST_MISPLACED = 50;

const DISORDERED: Reason = {
  code: "out-of-order",
  message:
    "Too many samples came too late to be put in order, so its excursions cannot be told apart. " +
    "Send each vehicle's samples in order, or give the recording to analyze, which sorts it.",
};

const LOST_NOW: Reason = {
  code: "mostly-invalid",
  message: "Most of its last few minutes of driving have no valid value. Find out why they are missing.",
};

const CAUSES: Record<string, string> = {
  stuck: "the errors were frozen, so the sensor or its reference looks stuck",
  "mostly-invalid": "most samples have no valid value",
  "often-invalid": "many samples have no valid value",
  unmeasured: "samples are missing while the vehicle drove",
};

/** Why a window's measured share is under `least`, if it is. The code names the chief cause. */
export function shortfall(snapshot: WindowSnapshot, least: number, isPooled = false): Reason | null {
  const { exposure } = snapshot;
  if (exposure.unmeasured === 0) return null;
  const account = accountOf(snapshot);
  const share = account.measuredShare ?? 1;
  if (share >= least) return null;
  const [frozen, invalid] = [exposure.frozen, exposure.skipped].map((samples) => samples * paceOf(exposure));
  const isOfSamples = 2 * (frozen + invalid) > exposure.unmeasured;
  const code = !isOfSamples
    ? "unmeasured"
    : frozen > invalid
      ? "stuck"
      : share < 0.5
        ? "mostly-invalid"
        : "often-invalid";
  const figures = accountText(account, isPooled) ?? `${shareText(share)} of the driving was measured.`;
  return {
    code,
    message: `Only ${figures} That is under the ${shareText(least)} of --min-measured: ${CAUSES[code]}. The worst errors may lie just there.`,
  };
}

/** What is wrong with a whole window, so that it is no evidence for a pool either. */
export function windowFaults(snapshot: WindowSnapshot, minMeasured: number): Reason[] {
  const { exposure, summary } = snapshot;
  const isTooSparse = shortfall(snapshot, Math.min(LEAST_TRUSTED, minMeasured)) !== null;
  const isDisordered = exposure.misplaced > Math.max(FEWEST_MISPLACED, MOST_MISPLACED * summary.samples);
  return [isTooSparse ? shortfall(snapshot, minMeasured) : null, isDisordered ? DISORDERED : null].filter(
    (fault) => fault !== null,
  );
}

/** What is wrong with a sensor now, which a good past must not hide. `lately` is the measured share of its last few minutes. */
export function presentFault(condition: Condition, axis: Axis, lately: number, minMeasured: number): Reason | null {
  const stuck = Object.entries(condition.stuck).find(([each]) => {
    const whole = axisRow(each)?.partOf ?? each;
    return each === axis || whole === axis || (whole === "horizontal" && isOfHorizontal(axis));
  });
  if (stuck === undefined) return lately < minMeasured / 2 ? LOST_NOW : null;
  const errors = stuck[0] === "horizontal" ? "errors" : `${stuck[0]} errors`;
  return {
    code: "stuck",
    message: `For over two minutes the ${errors} ${stuck[1]}, so the sensor or its reference looks stuck.`,
  };
}
