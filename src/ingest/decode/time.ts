import { quoted } from "../../errors.js";
import { YEAR_2000 } from "../../model/span.js";
import { BadMessage } from "./bad-message.js";
import { asIsoDate, type DateOrder } from "./dates.js";
import { LEFT_OFF, orZero } from "./left-off.js";

/** Times from this one on are dates; earlier ones are counters. */
const YEAR_2100 = 4_102_444_800;

/** Epoch time in seconds, whichever of s, ms, us and ns puts it in this century; NaN if none does. */
export function epochSeconds(value: number): number {
  for (let perSecond = 1; perSecond <= 1e9; perSecond *= 1000) {
    if (value < YEAR_2100 * perSecond) return value >= YEAR_2000 * perSecond ? value / perSecond : Number.NaN;
  }
  return Number.NaN;
}

const CLOCK = /(\d\d?):?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?/.source;
const ISO_TIME = new RegExp(
  `^(\\d{4})[-/]?(\\d\\d)[-/]?(\\d\\d)(?:[T _]${CLOCK})? ?(?:Z|UTC|GMT|([+-]\\d\\d):?(\\d\\d)?)?$`,
  "i",
);
const TIME_OF_DAY = /^(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)$/;
/** What toISOString writes, and Date.parse reads several times faster than a pattern can. */
const PLAIN_LENGTH = "2026-03-02T08:15:00.050Z".length;

const secondsOf = (hours = "0", minutes = "0", seconds = "0"): number =>
  Number(hours) > 24 || Number(minutes) > 59
    ? Number.NaN
    : 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds.replace(",", "."));

/** Seconds from ISO 8601 in its usual spellings, or from a time of day. With no zone, a time is UTC. NaN if it is neither. */
export function isoSeconds(text: string): number {
  if (text.length === PLAIN_LENGTH && text[10] === "T" && text[19] === "." && text[23] === "Z")
    return Date.parse(text) / 1000;
  const [, year, month, day, hours, minutes, seconds, zoneHours = "+0", zoneMinutes = "0"] =
    ISO_TIME.exec(text.trim()) ?? [];
  if (year === undefined) {
    const ofDay = TIME_OF_DAY.exec(text.trim());
    return ofDay ? secondsOf(ofDay[1], ofDay[2], ofDay[3]) : Number.NaN;
  }
  const zone = 3600 * Number(zoneHours) + 60 * Number(zoneHours[0] + zoneMinutes);
  return Date.parse(`${year}-${month}-${day}`) / 1000 - zone + secondsOf(hours, minutes, seconds);
}

/** The same, and dates that end in their year too. It throws for anything else. */
export function parseIsoTime(text: string, order: DateOrder | null = null): number {
  let seconds = isoSeconds(text);
  if (Number.isNaN(seconds)) seconds = isoSeconds(asIsoDate(text, order) ?? "");
  if (!Number.isNaN(seconds)) return seconds;
  throw new BadMessage(
    "bad-time",
    `${quoted(text)} is not a date or an epoch time; to leave times unread, give --time-unit none and --rate`,
  );
}

/** Protobuf's and ROS's two-part time stamps, as seconds. Anything else is left as it is. */
export function flattenStamp(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const stamp = value as Record<string, unknown>;
  const [seconds, nanoseconds] = [
    stamp.seconds ?? stamp.sec ?? stamp.secs,
    stamp.nanos ?? stamp.nanosec ?? stamp.nsecs ?? 0,
  ];
  if (seconds === LEFT_OFF && nanoseconds === LEFT_OFF) return null;
  const [whole, part] = [orZero(seconds), orZero(nanoseconds)];
  return typeof whole === "number" && typeof part === "number" ? whole + part / 1e9 : value;
}
