// How results are put for people, in the terminal and on pages alike.
import type { LevelResult, StreamKey, StreamResult } from "../model/stream.js";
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

/** Why a stream has its verdict on one period, in a sentence. */
export function standing({ status, reasons, largest }: StreamResult, level: LevelResult): string {
  const { verdict, period } = level;
  const upper = judgedUpper(level);
  if (verdict === "exceeded") {
    const seen = (largest ?? 0) > (level.limit ?? Infinity);
    return seen
      ? `An error of ${metres(largest)} has passed the limit.`
      : `Even a low estimate of its ${period} error is past the limit.`;
  }
  if (reasons.length > 0 && (status !== "ok" || (level.limit !== null && verdict === "unknown")))
    return reasons[0].message;
  if (upper === null) return `The data cannot bound the error for ${period}.`;
  if (verdict !== "at-risk") return `Its ${period} error is under ${metres(upper)}.`;
  return `Its ${period} error may reach ${metres(upper)}.`;
}
