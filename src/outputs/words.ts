// How results are put for people, in the terminal and on pages alike.
import type { AlertEvent, StreamKey } from "../operators/stream.js";
import { judgedUpper } from "./risk.js";

export const streamName = ({ vehicle, context }: StreamKey): string =>
  vehicle ?? (context === null ? "(fleet)" : `(all in ${context})`);

/** Three significant digits. */
export function figure(value: number | null): string {
  if (value === null) return "-";
  const size = Math.abs(value);
  if (size >= 1e6 || (size < 1e-3 && size > 0)) return value.toExponential(1);
  return size >= 999.5 ? Math.round(value).toLocaleString("en-US") : value.toPrecision(3);
}

export const metres = (value: number | null): string => (value === null ? "-" : `${figure(value)} m`);

export function duration(seconds: number | null): string {
  if (seconds === null) return "-";
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${figure(seconds / 3600)} h`;
}

/** What lies behind an alert's new verdict. */
export function alertCause(alert: AlertEvent): string {
  const level = alert.levels.find(({ period }) => period === alert.period) ?? alert.levels[0];
  const limit = `the limit of ${metres(alert.limit)}`;
  if (alert.verdict === "unknown") return alert.reasons[0]?.message ?? "There is no limit.";
  if (alert.verdict === "exceeded" && (alert.largest ?? 0) > (alert.limit ?? Infinity)) {
    return `An error of ${metres(alert.largest)} has passed ${limit}.`;
  }
  const side = alert.verdict === "within" ? "under" : "not clear of";
  return `The ${alert.period} bound of ${metres(judgedUpper(level))} is ${side} ${limit}.`;
}
