import type { Axis } from "./axes.js";
import { normalName } from "./source.js";
import type { Span } from "./span.js";
import type { StreamKey } from "./stream.js";

export interface Limit {
  /** In the unit of its axis. */
  size: number;
  counts: "samples" | "excursions";
}

/** With a context a rule is for the streams that pool it, with a pattern for those vehicles, and with neither for all.
 * With both it is for the stream that pools one of `peer-groups` in that context. */
export interface RuleScope {
  context?: string;
  vehicle?: string;
}

export interface LimitRule extends Limit, RuleScope {
  axis: Axis;
  period: Span;
  /** It comes with its axis, and gives way to any other rule. */
  isDefault?: boolean;
}

/** Whether a name fits a pattern in which `*` is any text. */
export function fitsPattern(written: string, pattern: string): boolean {
  const name = normalName(written);
  const [first, ...pieces] = normalName(pattern).split("*");
  const last = pieces.pop();
  if (last === undefined) return name === first;
  let at = first.length;
  for (const piece of pieces) {
    const found = name.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return name.startsWith(first) && name.endsWith(last) && at <= name.length - last.length;
}

/** A vehicle is in the group of the first pattern that it fits, if any. */
export const groupOf = (vehicle: string, patterns: string[]): string | null =>
  patterns.find((pattern) => fitsPattern(vehicle, pattern)) ?? null;

/** A rule holds for its context in any case and Unicode form. */
export const contextKey = (context: string): string => normalName(context).toLowerCase();

export const ruleApplies = ({ axis, context, vehicle }: LimitRule, stream: StreamKey): boolean =>
  axis === stream.axis &&
  (context === undefined || contextKey(context) === contextKey(stream.context ?? "")) &&
  (vehicle === undefined ||
    (stream.vehicle === null
      ? context !== undefined && stream.group === vehicle
      : fitsPattern(stream.vehicle, vehicle)));

export const sameSpan = (a: Span, b: Span): boolean => a.unit === b.unit && a.amount === b.amount;

/** The limit on each period of a stream, or null. Where several rules match, the lowest holds. */
export function limitsFor(stream: StreamKey, periods: Span[], rules: LimitRule[]): (LimitRule | null)[] {
  const matching = rules.filter((rule) => ruleApplies(rule, stream)).sort((a, b) => a.size - b.size);
  const holding = matching.length > 1 ? matching.filter(({ isDefault }) => !isDefault) : matching;
  return periods.map((period) => holding.find((rule) => sameSpan(rule.period, period)) ?? null);
}
