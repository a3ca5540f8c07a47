// Radians taken for degrees would make every error look 57 times smaller.
import { quoted } from "../../errors.js";
import { wrapped } from "../../model/axes.js";
import { Frame, type Sample } from "../../model/sample-batch.js";
import { groundOffset } from "./geodesy.js";

export const DEGREES = 180 / Math.PI;
/** A heading beyond this is not in radians. */
export const MOST_RADIANS = 6.3;
/** In degrees, on average: how far a vehicle may crab from its line of travel. */
export const MOST_CRAB = 30;
/** In degrees, on average: how near its line of travel a reading of the heading must come to be believed. */
export const CLEAR_FIT = 12;

/** Reversing is along the line too. */
export const offLine = (degrees: number): number => Math.abs(wrapped(2 * degrees)) / 2;

export const unitDoubt = (name: string): string =>
  `${quoted(name)} may be in degrees or radians; end its name in _deg or _rad`;

/** Few roads keep within 6.3° of north for longer. */
const SECONDS_ON_TRUST = 600;
/** In seconds: the most that one record uses up of that, and what one with no time does. */
const LONGEST_STEP = 10;
const USUAL_STEP = 0.1;
/** In metres: long enough for noise not to turn the direction of travel. */
const LEG = 20;
/** One wild position makes up to three bends. */
const TURNS_TO_SETTLE = 5;
const MOST_TRACKS = 100_000;

/** Headings that could be radians are `assumed` to be degrees for a time, which has then just `lapsed`, and after that are `unknown`. */
export type HeadingUnit = "degrees" | "radians" | "assumed" | "lapsed" | "unknown";

interface Track {
  unit: HeadingUnit;
  time: number;
  seconds: number;
  legStart: [number, number] | null;
  /** The direction of travel in degrees, and the heading as written, at the last turn of either. */
  course: number;
  heading: number;
  /** Turns of the travel that headings so small could not follow in degrees. */
  bends: number;
  /** Changes of the heading that would be turns in radians, while the travel kept straight. */
  sways: number;
}

/** Tells the unit of headings whose names give none, a record at a time, by their size and by each vehicle's travel. */
export class HeadingUnits {
  /** Some vehicle's headings have been shown to be degrees. */
  hasDegrees = false;
  private readonly tracks = new Map<string, Track>();

  unitOf(sample: Sample, heading: number): HeadingUnit {
    const track = this.trackOf(sample.vehicle);
    if (track.unit === "degrees") return track.unit;
    track.seconds += Math.min(Math.abs(sample.time - track.time), LONGEST_STEP) || USUAL_STEP;
    track.time = sample.time;
    if (sample.frame) follow(track, sample, heading);
    // What is beyond a whole turn, such as 9999, stands for no heading.
    const isLarge = Math.abs(heading) > MOST_RADIANS && Math.abs(heading) <= 360;
    if (track.bends >= TURNS_TO_SETTLE) track.unit = "radians";
    else if (isLarge || (track.sways >= TURNS_TO_SETTLE && track.bends === 0)) track.unit = "degrees";
    else if (track.seconds > SECONDS_ON_TRUST) track.unit = track.unit === "assumed" ? "lapsed" : "unknown";
    this.hasDegrees ||= track.unit === "degrees";
    return track.unit;
  }

  private trackOf(vehicle: string): Track {
    let track = this.tracks.get(vehicle);
    if (track === undefined) {
      if (this.tracks.size === MOST_TRACKS) this.tracks.clear();
      const none = Number.NaN;
      track = { unit: "assumed", time: none, seconds: 0, legStart: null, course: none, heading: 0, bends: 0, sways: 0 };
      this.tracks.set(vehicle, track);
    }
    return track;
  }
}

function follow(track: Track, { frame, latOrX = Number.NaN, lonOrY = Number.NaN }: Sample, heading: number): void {
  if (Number.isNaN(latOrX + lonOrY)) return;
  track.legStart ??= [latOrX, lonOrY];
  const [first, second] = track.legStart;
  const [x, y] =
    frame === Frame.degrees ? groundOffset(first, second, latOrX, lonOrY) : [latOrX - first, lonOrY - second];
  if (Math.hypot(x, y) < LEG) return;
  track.legStart = [latOrX, lonOrY];
  const course = DEGREES * Math.atan2(y, x);
  const turn = offLine(course - track.course);
  if (turn > MOST_CRAB) track.bends++;
  else if (turn < CLEAR_FIT && offLine(DEGREES * (heading - track.heading)) > MOST_CRAB) track.sways++;
  else if (!Number.isNaN(turn)) return;
  track.course = course;
  track.heading = heading;
}
