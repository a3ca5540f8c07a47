// The account of time: each second from a vehicle's first sample to its last is of exactly one kind.
import type { Position } from "./sample-batch.js";

/** The kinds of time that earn no driving. */
export const UNCREDITED = ["unmeasured", "standing", "excluded", "off"] as const;

export type Uncredited = (typeof UNCREDITED)[number];

/** In seconds. Across a longer gap the logger was off, even if the vehicle has moved. */
export const LONGEST_OUTAGE = 600;

/** A stretch of time that changes its kind. Null is time that is not yet in the account, or that samples now stand for. */
export interface Transfer {
  from: Uncredited | null;
  to: Uncredited | null;
  start: number;
  seconds: number;
  /** Of excluded time: its kind but for the exclusion. */
  wouldBe?: Uncredited | null;
}

/** Driving with no valid error, in one piece. What is not known is null. */
export interface Outage {
  seconds: number;
  /** Of its start, as ISO 8601; and as the seconds that the source counts, which need be no date. */
  time: string | null;
  stamp: number | null;
  /** Where the vehicle was last seen. */
  position: Position | null;
  vehicle: string | null;
}

/** A window's time, by kind. The seconds are null for samples with no clock. */
export interface Account extends Record<`${"measured" | Uncredited}Seconds`, number | null> {
  /** Measured ÷ (measured + unmeasured), or null while there is no driving to go by. */
  measuredShare: number | null;
  longestOutage: Outage | null;
}

export const longerOutage = (a?: Outage | null, b?: Outage | null): Outage | null =>
  ((b?.seconds ?? 0) > (a?.seconds ?? 0) ? b : a) ?? null;

/** Rounded down, so that a share just short of a requirement does not read as meeting it. */
export const shareText = (share: number): string => `${Math.floor(1000 * share + 1e-9) / 10}%`;

export const positionText = (at: Position): string =>
  "lat" in at ? `${at.lat.toFixed(5)}, ${at.lon.toFixed(5)}` : `x ${at.x.toFixed(1)}, y ${at.y.toFixed(1)}`;

/** A clock that starts near zero gives no date. */
export function timeText({ time, stamp }: Pick<Outage, "time" | "stamp">): string | null {
  if (stamp !== null && (time === null || stamp < 1e8)) return `${Number(stamp.toFixed(3))} s`;
  return time?.replace("T", " ").replace("Z", " UTC") ?? null;
}

export function outageText(outage: Outage, namesVehicle = false): string {
  const { seconds, position, vehicle } = outage;
  const time = timeText(outage);
  const parts = [
    `${seconds < 10 ? Number(seconds.toPrecision(2)) : Math.round(seconds)} s`,
    time !== null && `from ${time}`,
    position !== null && `near ${positionText(position)}`,
    namesVehicle && `on ${vehicle}`,
  ];
  return parts.filter(Boolean).join(" ");
}

/** From this share on, the account needs no mention. */
const NEARLY_ALL = 0.999;

/** The measured share and the longest outage, in a sentence, if they are worth one. */
export function accountText({ measuredShare, longestOutage }: Account, isPooled: boolean): string | null {
  if (measuredShare === null || measuredShare >= NEARLY_ALL) return null;
  const outage = longestOutage ? `, and the longest outage was ${outageText(longestOutage, isPooled)}` : "";
  return `${shareText(measuredShare)} of the driving was measured${outage}.`;
}
