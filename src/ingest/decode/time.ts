import { quoted } from "../../errors.js";
import { BadMessage } from "./bad-message.js";

const YEAR_2000 = 946_684_800;
const YEAR_2100 = 4_102_444_800;

/** Epoch time in seconds, whichever of s, ms, us and ns puts it in this century; NaN if none does. */
export function epochSeconds(value: number): number {
  for (let perSecond = 1; perSecond <= 1e9; perSecond *= 1000) {
    if (value < YEAR_2100 * perSecond) return value >= YEAR_2000 * perSecond ? value / perSecond : Number.NaN;
  }
  return Number.NaN;
}

export function parseIsoTime(text: string): number {
  const seconds = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) / 1000 : Number.NaN;
  if (Number.isNaN(seconds)) throw new BadMessage("bad-time", `${quoted(text)} is not an ISO 8601 or epoch time`);
  return seconds;
}

/** Protobuf's and ROS's two-part time stamps, as seconds. Anything else is left as it is. */
export function flattenStamp(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const stamp = value as Record<string, unknown>;
  const [seconds, nanoseconds] = [
    stamp.seconds ?? stamp.sec ?? stamp.secs,
    stamp.nanos ?? stamp.nanosec ?? stamp.nsecs ?? 0,
  ];
  return typeof seconds === "number" && typeof nanoseconds === "number" ? seconds + nanoseconds / 1e9 : value;
}
