// Radians taken for degrees would make every error look 57 times smaller.
import { quoted } from "../../errors.js";
import { wrapped } from "../../model/axes.js";
import type { Sample } from "../../model/sample.js";
import { Frame } from "../../model/sample-batch.js";
import { groundOffset } from "./geodesy.js";
import { Tracks } from "./tracks.js";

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

/** Headings that could be radians are `assumed` to be degrees for a time, which has then just `lapsed`, and after that are `unknown`. */
const UNITS = ["assumed", "lapsed", "unknown", "degrees", "radians"] as const;
export type HeadingUnit = (typeof UNITS)[number];

interface Track {
  /** Its place in `UNITS`. */
  unit: number;
  time: number;
  seconds: number;
  /** Where the present leg began. */
  latOrX: number;
  lonOrY: number;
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
  readonly tracks = new Tracks<Track>(
    {
      unit: 0,
      time: Number.NaN,
      seconds: 0,
      latOrX: Number.NaN,
      lonOrY: Number.NaN,
      course: Number.NaN,
      heading: 0,
      bends: 0,
      sways: 0,
    },
    ["latOrX", "lonOrY", "course", "heading"],
  );

  /** Some vehicle's headings have been shown to be degrees. */
  get hasDegrees(): boolean {
    return this.tracks.some(({ unit }) => UNITS[unit] === "degrees");
  }

  unitOf(sample: Sample, heading: number): HeadingUnit {
    let unit: HeadingUnit = UNITS[this.tracks.get(sample.vehicle)?.unit ?? 0];
    if (unit === "degrees") return unit;
    const track = this.tracks.open(sample.vehicle);
    track.seconds += Math.min(Math.abs(sample.time - track.time), LONGEST_STEP) || USUAL_STEP;
    track.time = sample.time;
    if (sample.frame) follow(track, sample, heading);
    // What is beyond a whole turn, such as 9999, stands for no heading.
    const isLarge = Math.abs(heading) > MOST_RADIANS && Math.abs(heading) <= 360;
    if (track.bends >= TURNS_TO_SETTLE) unit = "radians";
    else if (isLarge || (track.sways >= TURNS_TO_SETTLE && track.bends === 0)) unit = "degrees";
    else if (track.seconds > SECONDS_ON_TRUST) unit = unit === "assumed" ? "lapsed" : "unknown";
    track.unit = UNITS.indexOf(unit);
    return unit;
  }
}

function follow(track: Track, { frame, latOrX = Number.NaN, lonOrY = Number.NaN }: Sample, heading: number): void {
  if (Number.isNaN(latOrX + lonOrY)) return;
  if (Number.isNaN(track.latOrX)) Object.assign(track, { latOrX, lonOrY });
  const { latOrX: first, lonOrY: second } = track;
  const [x, y] =
    frame === Frame.degrees ? groundOffset(first, second, latOrX, lonOrY) : [latOrX - first, lonOrY - second];
  if (Math.hypot(x, y) < LEG) return;
  Object.assign(track, { latOrX, lonOrY });
  const course = DEGREES * Math.atan2(y, x);
  const turn = offLine(course - track.course);
  if (turn > MOST_CRAB) track.bends++;
  else if (turn < CLEAR_FIT && offLine(DEGREES * (heading - track.heading)) > MOST_CRAB) track.sways++;
  else if (!Number.isNaN(turn)) return;
  track.course = course;
  track.heading = heading;
}
