// How results are put for people, in the terminal and on pages alike.

import type { Reason } from "../estimators/reason.js";
import { type Account, accountText, positionText, timeText } from "../model/account.js";
import { digitsApart, UNIT_SIGNS, type Unit } from "../model/axes.js";
import type { Input } from "../model/provenance.js";
import {
  CONDITION_NAMES,
  CONDITIONS,
  type Conditions,
  type Excursion,
  isTooWide,
  judgedBound,
  type LevelResult,
  type Promised,
  type StreamKey,
  type StreamResult,
  VERDICTS,
  type Verdict,
} from "../model/stream.js";
import { decidingLevel, promisedUpper, riskOf } from "./risk.js";

export const onRelease = (release: string | null): string => (release ? ` on ${release}` : "");

export const streamName = ({ vehicle, context, release, group }: StreamKey): string =>
  (vehicle ?? (context === null ? `(${group ? `all ${group}` : "fleet"})` : `(${group ?? "all"} in ${context})`)) +
  onRelease(release);

/** Three significant digits. */
export function figure(value: number | null): string {
  if (value === null) return "-";
  const size = Math.abs(value);
  if (size >= 1e6 || (size < 1e-3 && size > 0)) return value.toExponential(1);
  return size >= 999.5 ? Math.round(value).toLocaleString("en-US") : value.toPrecision(3);
}

export const count = (value: number): string => value.toLocaleString("en-US");

/** With more digits where three would make it look equal to `limit`. */
export function sized(value: number | null, unit: Unit, limit: number | null = null): string {
  if (value === null) return "-";
  const digits = digitsApart(value, limit);
  return (digits > 3 ? value.toPrecision(digits) : figure(value)) + UNIT_SIGNS[unit];
}

/** A limit of 1.404 must not read as 1.40. */
export const limitText = (limit: number | null, unit: Unit): string =>
  limit === null || limit === Number(limit.toPrecision(3)) ? sized(limit, unit) : limit + UNIT_SIGNS[unit];

export const VERDICT_WORDS: Record<Verdict, string> = {
  exceeded: "Exceeded",
  "at-risk": "At risk",
  unknown: "Unknown",
  within: "Within",
};

type Bound = Pick<Promised, "upper" | "upperWithMargin">;

/** One figure of a bound, in brackets if it is not trusted. */
export function boundText(
  stream: StreamResult,
  bound: Bound,
  which: keyof Bound,
  write = (value: number | null) => sized(value, stream.unit),
): string {
  if (isTooWide(stream, bound.upper)) return "too wide";
  const value = bound[which] ?? null;
  return stream.status === "ok" || value === null ? write(value) : `(${write(value)})`;
}

export function duration(seconds: number | null): string {
  if (seconds === null) return "-";
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${figure(seconds / 3600)} h`;
}

export function ageText(seconds: number): string {
  const [size, name] =
    seconds < 60 ? [1, "s"] : seconds < 7200 ? [60, "min"] : seconds < 172_800 ? [3600, "h"] : [86_400, "days"];
  return `${Math.floor(seconds / size)} ${name}`;
}

export const driven = ({ drivingSeconds, drivenMeters }: StreamResult): string =>
  duration(drivingSeconds) + (drivenMeters === null ? "" : `, ${figure(drivenMeters / 1000)} km`);

export const percentileText = ({ percentiles, unit }: StreamResult): string | null =>
  percentiles &&
  `Half of its errors are under ${sized(percentiles.p50, unit)}, 95% under ${sized(percentiles.p95, unit)}, and 99% under ${sized(percentiles.p99, unit)}.`;

export const ACCOUNT_KINDS = ["measured", "unmeasured", "standing", "excluded", "off"] as const;

/** The kinds of time that there were. */
export const accountLine = (account: Account): string =>
  ACCOUNT_KINDS.flatMap((kind) =>
    account[`${kind}Seconds`] ? `${duration(account[`${kind}Seconds`])} ${kind}` : [],
  ).join(" · ");

/** Why a stream has its verdict on one period, and how much of its driving that rests on. */
export function standing(stream: StreamResult, level: LevelResult): string {
  const lead = leadOn(stream, level);
  const account = accountText(stream.account, stream.vehicle === null);
  return account === null || lead.includes(account) ? lead : `${lead} ${account}`;
}

function leadOn(stream: StreamResult, level: LevelResult): string {
  const { status, reasons, largest, unit } = stream;
  const { verdict, period } = level;
  const bound = judgedBound(level);
  const rare = `the error that comes once in ${period} of driving`;
  if (verdict === "exceeded") {
    const seen = (largest ?? 0) > (level.limit ?? Infinity);
    return seen
      ? `An error of ${sized(largest, unit, level.limit)} has passed the limit.`
      : `Even a low estimate of ${rare} is past the limit.`;
  }
  if (reasons.length > 0 && (status !== "ok" || (level.limit !== null && verdict === "unknown")))
    return reasons[0].message;
  if (promisedUpper(level) === null || isTooWide(stream, bound.upper))
    return `There is too little driving to say how large ${rare} may be.`;
  if (verdict !== "at-risk") return promiseText(period, bound, unit, level.limit);
  return (
    `Once in ${period} of driving, the error may reach ${sized(bound.upperWithMargin, unit, level.limit)}. ` +
    `It is at risk because even if driving stays like this, the bound of ${sized(bound.upper, unit, level.limit)} is not clear of the limit.`
  );
}

function promiseText(period: string, { upper, upperWithMargin }: Bound, unit: Unit, limit: number | null): string {
  const [promised, plain] = [sized(upperWithMargin, unit, limit), sized(upper, unit, limit)];
  const beside = plain === promised ? "" : ` If driving stays like this, the bound is ${plain}.`;
  return `An error over ${promised} should come at most once in ${period} of driving.${beside}`;
}

/** What shorter periods than those asked for do show. */
export function shorterPeriodLines({ levels, longestBound, unit }: StreamResult): string[] {
  const lines = levels.flatMap(({ longestPeriodWithin, limit }) =>
    longestPeriodWithin
      ? `The longest period for which it is within ${limitText(limit, unit)} is ${longestPeriodWithin}.`
      : [],
  );
  if (!longestBound) return lines;
  const { period } = longestBound;
  return [...lines, `The longest period with a bound is ${period}. ${promiseText(period, longestBound, unit, null)}`];
}

/** The first sentence of that. */
export const briefStanding = (stream: StreamResult, level: LevelResult): string =>
  leadOn(stream, level).replace(/(?<=\.) .*/, "");

/** What to do about a stream's verdict on one period. */
export function nextStep(stream: StreamResult, level: LevelResult): string {
  const { status, reasons, explainedBy, vehicle, largest } = stream;
  const has = (code: string): boolean => reasons.some((reason) => reason.code === code);
  if (level.limit === null) return "Set a limit to get a verdict.";
  if (level.verdict === "within")
    return accountText(stream.account, false) ? "Nothing is known of the rest." : "Nothing needs doing.";
  if (explainedBy !== null) return `Look at ${explainedBy} first.`;
  if ((largest ?? 0) > level.limit)
    return "Check the reference at the worst excursion: exclude the stretch if it was wrong, or else find the fault.";
  if (!level.conditions.measured && stream.account.unmeasuredSeconds && level.verdict === "unknown")
    return "Find out why it gave no value, or exclude the stretch if the reference was at fault.";
  if (has("got-worse")) return "Find what changed in the vehicle, its software or its routes.";
  if (level.drivingSecondsNeeded && !(level.verdict === "unknown" && (has("short-of-margin") || has("young-bound"))))
    return `About ${duration(level.drivingSecondsNeeded)} more driving like this may show that it is within the limit.`;
  if (level.verdict !== "unknown")
    return `See whether the worst excursions share a ${vehicle === null ? "vehicle, " : ""}place or context.`;
  return status === "ok" || status === "warming-up"
    ? "Gather more driving before relying on it."
    : "Do not rely on the bound until that is settled.";
}

export function excursionText(excursion: Excursion, unit: Unit, limit: number | null = null): string {
  const { error, seconds, context, position, boxAxis } = excursion;
  const time = timeText(excursion);
  const parts = [
    boxAxis && ` (${boxAxis})`,
    seconds !== null && ` for ${figure(seconds)} s`,
    time !== null && ` at ${time}`,
    context !== null && ` in ${context}`,
    position !== null && ` near ${positionText(position)}`,
  ];
  return sized(error, unit, limit) + parts.filter(Boolean).join("");
}

/** A line for each condition of `within`. */
export const conditionLines = (
  conditions: Conditions,
  texts: Record<keyof Conditions, string> = CONDITIONS,
): string[] =>
  CONDITION_NAMES.map((name) => `${conditions[name] ? "holds    " : "not shown"}  ${name}: ${texts[name]}.`);

/** The least measured of the streams that have a limit, if that is worth saying. */
function leastMeasured(streams: StreamResult[]): string {
  const shareOf = ({ account }: StreamResult): number => account.measuredShare ?? 1;
  const [least] = streams
    .filter((stream) => decidingLevel(stream).limit !== null)
    .sort((a, b) => shareOf(a) - shareOf(b));
  const account = least && accountText(least.account, least.vehicle === null);
  return account ? ` Of ${streamName(least)}, ${least.axis}, ${account}` : "";
}

/** The verdict on a whole recording, with all that qualifies it. */
export function conclusion(
  {
    verdict,
    reasons,
    streams,
    inputs,
  }: { verdict: Verdict; reasons: Reason[]; streams: StreamResult[]; inputs: Input[] },
  hasLimits: boolean,
): string {
  if (!hasLimits) return "Verdict: none, as no limit is set. Give one with --limit.";
  const aligned = inputs.flatMap(({ warnings = [] }) => warnings.filter(({ code }) => code === "aligned"));
  const doubts = [...reasons, ...aligned.slice(0, 1)].map(({ message }) => ` ${message}`).join("");
  return verdictLine(verdict, streams) + doubts + leastMeasured(streams);
}

function verdictLine(verdict: Verdict, streams: StreamResult[]): string {
  if (verdict === "within") return "Verdict: within. Every limit is shown to be met.";
  const cause = {
    exceeded: "A limit is passed",
    "at-risk": "A bound is over its limit",
    unknown: "A limit is not shown to be met",
  }[verdict];
  const hit = streams.filter(
    (stream) => decidingLevel(stream).limit !== null && decidingLevel(stream).verdict === verdict,
  );
  const own = hit.filter(({ vehicle }) => vehicle !== null);
  const [first, ...others] = (own.length > 0 ? own : hit).sort((a, b) => riskOf(b) - riskOf(a));
  const more =
    others.length > 0 ? `, and ${count(others.length)} more ${others.length > 1 ? "streams" : "stream"}` : "";
  return `Verdict: ${verdict}. ${cause}${first ? `: ${streamName(first)}, ${first.axis}${more}` : ""}.`;
}

/** How many streams have each verdict. */
export function tallyText(streams: StreamResult[]): string {
  const verdicts = streams.map(decidingLevel).map(({ limit, verdict }) => (limit === null ? "with no limit" : verdict));
  return [...VERDICTS, "with no limit"]
    .map((word) => [verdicts.filter((each) => each === word).length, word] as const)
    .flatMap(([total, word]) => (total > 0 ? `${count(total)} ${word}` : []))
    .join(", ");
}
