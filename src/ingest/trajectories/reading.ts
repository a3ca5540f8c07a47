import { quoted } from "../../errors.js";
import { Column } from "../../state/column.js";
import { readUnbounded } from "../decode/number.js";
import { aheadOfUtc, GPS_ORIGIN } from "../decode/time-scales.js";
import { type Poses, pushAll } from "../poses.js";

/** The Unix time at which GPS weeks begin, less today's leap seconds. */
export const GPS_EPOCH = GPS_ORIGIN - aheadOfUtc("GPS");

/** Poses, with what else a text file may say of them. */
export interface Reading extends Poses {
  /** By default seconds. Times may instead be of the day, of the GPS week, numbers in no stated unit, or absent. */
  clock?: "seconds" | "day" | "week" | "unstated" | "none";
  /** Where "GPS" in a column's name leaves a doubt: what the other reading would add to the times. */
  otherShift?: number;
  /** Its times of day are in GPS time or TAI, and count on today's leap seconds. */
  lacksLeapDate?: boolean;
  /** The same poses in metres, where a table has those beside its degrees. */
  onGrid?: Reading;
  /** Unix times, where the file has them beside a clock of its own. */
  dates?: Float64Array;
  /** Which way the vehicle faces: three numbers a pose, in its axes or as east, north and up. NaN where unknown. */
  forward?: Float64Array;
  /** It has no third coordinate, and zeros stand in. */
  isFlat?: boolean;
  /** Its axes are north, east and down. */
  isDown?: boolean;
  /** Its quaternions were made from one angle, and know nothing of roll and pitch. */
  isYawOnly?: boolean;
  /** That angle was read as clockwise from north, and not anticlockwise from east. */
  isBearing?: boolean;
  /** The indices of the true poses after which a void one was left out. */
  gapsAfter?: Set<number>;
  /** Why an orientation that it has cannot be used. */
  orientationProblem?: string;
  /** The unit of length, where the file or a flag names it. */
  unit?: string;
  /** What was left out, and how many of each. */
  skipped?: Map<string, number>;
}

const ifAny = (column: Column): Float64Array | undefined => (column.length > 0 ? column.view() : undefined);

/** What a form's reader fills, a line at a time. */
export class Gathered {
  readonly times = new Column();
  readonly positions = new Column();
  readonly forward = new Column();
  readonly quaternions = new Column();
  readonly sigmas = new Column();
  readonly protectionLevels = new Column();
  readonly skipped = new Map<string, number>();

  add(time: number, x: number, y: number, z: number): void {
    this.times.push(time);
    pushAll(this.positions, [x, y, z]);
  }

  addDegrees(time: number, latitude: number, longitude: number, height = Number.NaN): void {
    const isWrong = (angle: number, most: number): boolean => Number.isFinite(angle) && Math.abs(angle) > most;
    if (isWrong(latitude, 90) || isWrong(longitude, 360))
      throw new Error(
        `${latitude}, ${longitude} is no latitude and longitude in degrees; if the columns are swapped or in metres, name them so`,
      );
    this.add(time, latitude, longitude, height);
  }

  /** The poses, with what their form says of them. */
  reading(source: string, about: ReturnType<Form["end"]>): Reading {
    return {
      source,
      times: this.times.view(),
      positions: this.positions.view(),
      quaternions: ifAny(this.quaternions) ?? null,
      forward: ifAny(this.forward),
      sigmas: ifAny(this.sigmas),
      protectionLevels: ifAny(this.protectionLevels),
      skipped: this.skipped,
      ...about,
    };
  }

  skip(what: string): void {
    this.skipped.set(what, (this.skipped.get(what) ?? 0) + 1);
  }
}

export interface Form {
  /** How many lines come before the poses. */
  preamble: number;
  read(line: string, into: Gathered): void;
  /** Checks the whole, and says what it is. */
  end(all: Gathered): Pick<Reading, "form" | "frame"> & Partial<Reading>;
}

/** A line that lacks cells. At the end of a file, it is what a cut leaves. */
export class ShortLine extends Error {}
/** A line that its own checksum disowns, so that the rest of the file can still be trusted. */
export class DamagedLine extends Error {}

/** NaN for a missing value, and Infinity for what a diverged filter writes. */
export function numberIn(cell: string | undefined): number {
  if (cell === undefined) throw new ShortLine("it has too few columns");
  const value = readUnbounded(cell);
  if (value !== undefined) return value;
  throw new Error(`${quoted(cell)} is not a number; correct it, or remove the line`);
}
