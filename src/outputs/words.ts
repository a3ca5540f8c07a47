// How results are put for people, in the terminal and on pages alike.
import type { Position } from "../model/sample-batch.js";
import type { Excursion, LevelResult, StreamKey, StreamResult } from "../model/stream.js";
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

/** What to do about a stream's verdict on one period. */
export function nextStep({ status, reasons, explainedBy, vehicle, largest }: StreamResult, level: LevelResult): string {
  const has = (code: string): boolean => reasons.some((reason) => reason.code === code);
  if (level.limit === null) return "Set a limit to get a verdict.";
  if (level.verdict === "within") return "Nothing needs doing.";
  if (explainedBy !== null) return `Look at ${explainedBy} first.`;
  if ((largest ?? 0) > level.limit)
    return "Check the reference at the worst excursion: exclude the stretch if it was wrong, or else find the fault.";
  if (has("got-worse")) return "Find what changed in the vehicle, its software or its routes.";
  if (level.verdict !== "unknown")
    return `See whether the worst excursions share a ${vehicle === null ? "vehicle, " : ""}place or context.`;
  return status === "ok" || status === "warming-up"
    ? "Gather more driving before relying on it."
    : "Do not rely on the bound until that is settled.";
}

export const positionText = (at: Position): string =>
  "lat" in at ? `${at.lat.toFixed(5)}, ${at.lon.toFixed(5)}` : `x ${at.x.toFixed(1)}, y ${at.y.toFixed(1)}`;

/** A clock that starts near zero gives no date. */
export function timeText({ time, stamp }: Excursion): string | null {
  if (stamp !== null && (time === null || stamp < 1e8)) return `${Number(stamp.toFixed(3))} s`;
  return time?.replace("T", " ").replace("Z", " UTC") ?? null;
}

export function excursionText(excursion: Excursion): string {
  const { error, seconds, context, position } = excursion;
  const time = timeText(excursion);
  const parts = [
    seconds !== null && ` for ${figure(seconds)} s`,
    time !== null && ` at ${time}`,
    context !== null && ` in ${context}`,
    position !== null && ` near ${positionText(position)}`,
  ];
  return metres(error) + parts.filter(Boolean).join("");
}
