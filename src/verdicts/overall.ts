import { quoted } from "../errors.js";
import type { Reason } from "../estimators/reason.js";
import { shareText } from "../model/account.js";
import type { ModelSettings } from "../model/settings.js";
import { type Conditions, type StreamResult, VERDICTS, type Verdict } from "../model/stream.js";
import { NO_RULE } from "../windows/unjudged-driving.js";
import { allHold, commonConditions } from "./conditions.js";
import { isUnder, unmetRules } from "./rules-met.js";

export interface Overall {
  /** The worst of those that the limits call for, and `unknown` with no limit. */
  verdict: Verdict;
  conditions: Conditions;
  /** What stands in the way of `within` beyond any one stream. */
  reasons: Reason[];
}

const MOST_NAMED = 5;

/** The reasons of the first few vehicles that no limit judges, and a count of the rest. */
function unjudgedVehicles(streams: StreamResult[]): Reason[] {
  const messages = new Set(
    streams.flatMap(({ reasons }) => reasons.flatMap(({ code, message }) => (code === NO_RULE ? message : []))),
  );
  const named = [...messages].slice(0, MOST_NAMED);
  if (messages.size > MOST_NAMED)
    named.push(`Vehicles besides these that no limit judges: ${messages.size - MOST_NAMED}.`);
  return named.map((message) => ({ code: NO_RULE, message }));
}

/** What a recording held that is in no stream: its unused columns, and the share of its rows that could not be read. */
export interface Unread {
  columns: string[];
  share: number;
}

/** Nothing says whose they were, and a vehicle may have had no others. */
const unreadable = (share: number): Reason => ({
  code: "unreadable-input",
  message: `${shareText(share)} of the input could not be read, which is more than --min-measured leaves.`,
});

/** The verdict on a whole recording. */
export function overallVerdict(
  streams: StreamResult[],
  settings: ModelSettings,
  unread: Unread = { columns: [], share: 0 },
): Overall {
  const reasons = [
    ...unmetRules(streams, settings, unread.columns).map(({ reason }) => reason),
    ...unjudgedVehicles(streams),
  ];
  const levelsOf = (some: StreamResult[]) => some.flatMap(({ levels }) => levels.filter(({ limit }) => limit !== null));
  const judged = levelsOf(streams.filter((stream) => settings.limits.some((rule) => isUnder(rule, stream))));
  const levels = [...judged, ...levelsOf(streams).filter(({ verdict }) => verdict === "exceeded")];
  const conditions = commonConditions(levels.map((level) => level.conditions));
  conditions.judged &&= reasons.length === 0;
  if (settings.limits.length > 0 && 1 - unread.share < settings.minMeasured) {
    conditions.measured = false;
    reasons.push(unreadable(unread.share));
  }
  const worst = VERDICTS.find((verdict) => levels.some((level) => level.verdict === verdict)) ?? "unknown";
  return { verdict: worst === "within" && !allHold(conditions) ? "unknown" : worst, conditions, reasons };
}

/** Names the contexts that have no limit, where their vehicles have none either. */
export function unlimitedContexts(streams: StreamResult[], { limits }: ModelSettings): string[] {
  const hasLimit = ({ levels }: StreamResult): boolean => levels.some(({ limit }) => limit !== null);
  if (limits.length === 0 || streams.some((stream) => stream.vehicle !== null && hasLimit(stream))) return [];
  const limited = new Set(streams.filter(hasLimit).map(({ context }) => context));
  const names = new Set(
    streams.flatMap(({ context }) => (context === null || limited.has(context) ? [] : quoted(context))),
  );
  return names.size > 0 ? [`No limit judges the driving in ${[...names].slice(0, MOST_NAMED).join(", ")}.`] : [];
}
