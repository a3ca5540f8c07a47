import { InputError, quoted } from "../../errors.js";
import type { PoseLabel } from "../../model/pose.js";
import { Column } from "../../state/column.js";
import { BadMessage } from "../decode/bad-message.js";
import { readUnbounded } from "../decode/number.js";
import type { Fallback } from "../decode/record.js";
import { aheadOfUtc, GPS_ORIGIN } from "../decode/time-scales.js";
import { isFiller } from "../files/header.js";
import { type Cell, lineOf, type TableRow } from "../files/rows.js";
import type { Poses } from "../poses.js";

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

/** How many numbers each pose has in the columns that not every form gives. */
const WIDTHS = { forward: 3, quaternions: 4, sigmas: 1, protectionLevels: 1, dates: 1 };
type Extra = keyof typeof WIDTHS;

/** What a form's reader fills, a line at a time. */
export class Gathered {
  readonly times = new Column();
  readonly positions = new Column();
  private readonly extras: Partial<Record<Extra, Column>> = {};
  readonly labels: PoseLabel[] = [];
  readonly skipped = new Map<string, number>();

  add(time: number, x: number, y: number, z: number): void {
    this.times.push(time);
    for (const value of [x, y, z]) this.positions.push(value);
  }

  /** Gives the last pose further values. The poses that have none get NaN. */
  put(extra: Extra, ...values: number[]): void {
    const column = this.padded(extra, this.times.length - 1);
    for (const value of values) column.push(value);
  }

  addDegrees(time: number, latitude: number, longitude: number, height = Number.NaN): void {
    const isWrong = (angle: number, most: number): boolean => Number.isFinite(angle) && Math.abs(angle) > most;
    if (isWrong(latitude, 90) || isWrong(longitude, 360))
      throw new InputError(
        `${latitude}, ${longitude} is no latitude and longitude in degrees; if the columns are swapped or in metres, name them so`,
      );
    this.add(time, latitude, longitude, height);
  }

  /** The poses, with what their form says of them. */
  reading(source: string, about: About): Reading {
    const last = this.labels.at(-1);
    return {
      source,
      times: this.times.view(),
      positions: this.positions.view(),
      quaternions: null,
      ...Object.fromEntries(
        (Object.keys(this.extras) as Extra[]).map((extra) => [extra, this.padded(extra, this.times.length).view()]),
      ),
      labels: last && Array.from({ length: this.times.length }, (_, i) => this.labels[i] ?? last),
      skipped: this.skipped,
      ...about,
    };
  }

  skip(what: string): void {
    this.skipped.set(what, (this.skipped.get(what) ?? 0) + 1);
  }

  private padded(extra: Extra, poses: number): Column {
    this.extras[extra] ??= new Column();
    const column = this.extras[extra];
    while (column.length < poses * WIDTHS[extra]) column.push(Number.NaN);
    return column;
  }
}

export type About = Pick<Reading, "form" | "frame"> & Partial<Reading>;

export interface Form {
  /** How many lines come before the poses. */
  preamble: number;
  /** It throws a BadMessage for a row that cannot be read. */
  read(row: TableRow, into: Gathered, fallback: Fallback): void;
  /** Checks the whole, and says what it is. */
  end(all: Reading): About;
}

export const badRow = (why: string): BadMessage => new BadMessage("bad-row", why);

/** For a form that is no table: each line of text that is not empty or a comment. */
export const byLine =
  (read: (line: string, into: Gathered) => void): Form["read"] =>
  (row, into) => {
    if (!isFiller(lineOf(row))) read(lineOf(row), into);
  };

/** NaN for a missing value, and Infinity for what a diverged filter writes. */
export function numberIn(cell: Cell | undefined): number {
  if (cell === undefined) throw badRow("it has too few columns");
  const value = readUnbounded(cell);
  if (value !== undefined) return value;
  throw new BadMessage("bad-value", `${quoted(cell)} is not a number`);
}

/** The poses, once their form has checked the whole. */
export function finished(all: Gathered, source: string, form: Pick<Form, "end">): Reading {
  const poses = all.reading(source, { form: "", frame: "metres" });
  return { ...poses, ...form.end(poses) };
}
