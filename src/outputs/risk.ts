import {
  type AlertEvent,
  isAlarming,
  judgedBound,
  type LevelResult,
  type StreamResult,
  VERDICTS,
} from "../model/stream.js";

/** The figure that decides `within`. A result that an earlier version stored has none until its next refit. */
export const promisedUpper = (level: LevelResult): number | null => judgedBound(level).upperWithMargin ?? null;

/** Larger is nearer to trouble: first by verdict, then by a figure's share of its limit. No limit ranks last. */
function levelRisk(level: LevelResult, figure = promisedUpper(level)): number {
  const upper = figure ?? 0;
  if (level.limit === null) return upper / (1 + Math.abs(upper)) - 1;
  const share = Math.max(0, upper) / level.limit;
  return VERDICTS.length - VERDICTS.indexOf(level.verdict) + share / (1 + share);
}

/** The level that decides how a stream stands: the riskiest with a limit, or else the first. */
export const decidingLevel = ({ levels }: StreamResult): LevelResult =>
  levels.reduce((worst, level) => (level.limit !== null && levelRisk(level) > levelRisk(worst) ? level : worst));

/** Short of an alarm, streams go by their largest errors, since a bound is wider for being young. */
export function riskOf(stream: StreamResult): number {
  const level = decidingLevel(stream);
  return levelRisk(level, isAlarming(level.verdict) ? promisedUpper(level) : stream.largest);
}

/** A whole fleet becomes `within` as it warms up, and wavers at its margin, which would bury the alerts that matter. */
export const isNews = ({ previous, verdict, status }: AlertEvent): boolean =>
  previous === "unknown" ? verdict !== "within" : !(previous === "within" && verdict === "unknown" && status === "ok");

export function lowestLimit({ levels }: StreamResult): number | null {
  const limits = levels.flatMap(({ limit }) => limit ?? []);
  return limits.length > 0 ? Math.min(...limits) : null;
}
