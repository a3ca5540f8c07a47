import type { Axis } from "../../ingest/sample-batch.js";
import type { Span } from "../span.js";
import type { StreamKey } from "../stream.js";

export interface Limit {
  metres: number;
  counts: "samples" | "excursions";
}

export interface LimitRule extends Limit {
  axis: Axis;
  period: Span;
}

export const sameSpan = (a: Span, b: Span): boolean => a.unit === b.unit && a.amount === b.amount;

/** The limit on each period of a stream, or null. Where several rules match, the lowest holds. */
export function limitsFor(stream: StreamKey, periods: Span[], rules: LimitRule[]): (Limit | null)[] {
  const matching = rules.filter((rule) => rule.axis === stream.axis).sort((a, b) => a.metres - b.metres);
  return periods.map((period) => matching.find((rule) => sameSpan(rule.period, period)) ?? null);
}
