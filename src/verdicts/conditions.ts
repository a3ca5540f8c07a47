// What `within` rests on. A verdict is not safe for want of an objection: each condition must be shown to hold.
import { shortfall } from "../driving/faults.js";
import { quoted } from "../errors.js";
import type { Reason } from "../estimators/reason.js";
import { outageText } from "../model/account.js";
import { accountOf, type RefitRequest } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import { CONDITION_NAMES, type Conditions } from "../model/stream.js";

/** The condition that each fault of the data speaks against. Any other leaves the fit untrusted, and so unbounded. */
const CONDITION_OF: Record<string, keyof Conditions> = {
  stuck: "measured",
  "mostly-invalid": "measured",
  "often-invalid": "measured",
  unmeasured: "measured",
  "no-times": "consistent",
  "time-unit-unknown": "consistent",
  "signed-errors": "consistent",
  "out-of-order": "consistent",
  "conflicting-samples": "consistent",
  "mixed-releases": "consistent",
  "split-vehicle": "current",
};

const NO_ACCOUNT: Reason = {
  code: "no-account",
  message:
    "Its driving was stored with no account of its outages. It needs as much again, or an hour, to show what share is measured.",
};

/** The conditions that are the same for all of a stream's periods. */
export interface DataConditions extends Pick<Conditions, "measured" | "consistent" | "current"> {
  /** Why it is not measured, unless a fault has said so. */
  reasons: Reason[];
}

function noColumn({ stream, exposure, position }: RefitRequest, { extraAxes }: ModelSettings): Reason | null {
  const own = extraAxes.find(({ name }) => name === stream.axis);
  if (!own || position > 0 || exposure.skipped === 0) return null;
  const names = [own.column, own.per, ...Object.keys(own.box ?? {})].flatMap((name) => (name ? quoted(name) : []));
  return { code: "no-column", message: `No sample has ${names.join(" and ")}. Check the spelling under extra-axes.` };
}

export function dataConditions(request: RefitRequest, settings: ModelSettings): DataConditions {
  const { minMeasured, maxOutage } = settings;
  const { measuredShare, longestOutage } = accountOf(request);
  const isPooled = request.stream.kind !== "vehicle";
  const isClear = (condition: keyof Conditions): boolean =>
    !request.faults.some(({ code }) => CONDITION_OF[code] === condition);
  const reasons = [
    noColumn(request, settings),
    measuredShare === null && request.exposure.unaccounted > 0 ? NO_ACCOUNT : null,
    request.isBroken && !isClear("measured") ? null : shortfall(request, minMeasured, isPooled),
  ].filter((reason) => reason !== null);
  // With no clock the result shows no outage, but one may be there.
  const outage = longestOutage ?? request.outage;
  if (maxOutage !== null && outage && (longestOutage === null || outage.seconds > maxOutage))
    reasons.push({
      code: "long-outage",
      message: longestOutage
        ? `An outage of ${outageText(outage, isPooled)} is longer than the ${maxOutage} s of --max-outage.`
        : "It has outages, and no clock to hold them against --max-outage. Give --rate.",
    });
  return {
    measured: measuredShare !== null && measuredShare >= minMeasured && reasons.length === 0 && isClear("measured"),
    consistent: isClear("consistent"),
    current: isClear("current"),
    reasons,
  };
}

export const allHold = (conditions: Partial<Conditions>): boolean => Object.values(conditions).every(Boolean);

/** Those that hold for every one of some streams. With none, nothing is shown. */
export const commonConditions = (all: Conditions[]): Conditions =>
  Object.fromEntries(
    CONDITION_NAMES.map((name) => [name, all.length > 0 && all.every((each) => each[name])]),
  ) as Conditions;
