// Which columns of a table hold its times.

import { parseName } from "../decode/field-names.js";
import { epochSeconds, isoSeconds } from "../decode/time.js";
import { type Cell, columnOf, roughNumber } from "./rows.js";

/** A table's first rows, under their names. */
export interface Head {
  names: string[];
  rows: Cell[][];
  /** The columns whose type says that they hold times, in seconds. */
  timeTypes?: ReadonlySet<string>;
}

const TIME_OF_WEEK = /^(gps_?|gnss_|i_?)?(tow|sow|time_of_week|seconds?_of_week|week_sec(ond)?s?)$|^gps_sec(ond)?s?$/;

/** The likeliest first. A message's own stamp says more than the time of its receipt. */
const TIME_NAMES = [
  /(^|_)header_stamp(_(secs?|seconds))?$/,
  TIME_OF_WEEK,
  /^(unix_time|utc_time|millis_since_gps_epoch)$/,
  /^(time_?stamp|stamp)$/,
  /^((gps_?|utc_?|tai_)?time|date_?time|utc|gpst|tai|t|ts|secs?|seconds|epoch|time_boot|time(stamp)?_(utc|gpst?|tai))$/,
];
const HINT = /time|stamp|^$|^unnamed_\d+$|^index(_level_\d+)?$/;
const WEEK_NAME = /^(gps_?|gnss_)?(week|wk|wn)(_(number|num|no))?$/;
const DATE_NAME = /^(gps_?|utc_?)?(date|day|datum|dt)(_utc)?$/;
const PARTS: [RegExp, number][] = [
  [/(^|_)(ns|nsecs?|nanos|nano_?secs?|nanoseconds)$/, 1e9],
  [/(^|_)(us|usecs?|micros|micro_?secs?|microseconds)$/, 1e6],
  [/(^|_)(ms|msecs?|millis|milli_?secs?|milliseconds)$/, 1e3],
];

export const stemOf = (name: string): string => parseName(name).stem;
const wordsOf = (name: string): string => Object.values(parseName(name)).filter(Boolean).join("_");

/** The last word of "gps_seconds" is more than a unit. */
const fits = (name: string, pattern: RegExp): boolean => pattern.test(stemOf(name)) || pattern.test(wordsOf(name));

export const namesTime = (name: string): boolean => TIME_NAMES.some((pattern) => fits(name, pattern));
export const namesTimeOfWeek = (name: string): boolean => fits(name, TIME_OF_WEEK);

/** Whether a column could play a part in the times, going by its name alone. */
export const mayHoldTime = (name: string): boolean =>
  namesTime(name) ||
  [HINT, WEEK_NAME, DATE_NAME].some((pattern) => pattern.test(stemOf(name))) ||
  PARTS.some(([ending]) => ending.test(wordsOf(name)));

const numbersIn = ({ rows }: Head, index: number): number[] =>
  columnOf(rows, index).map(roughNumber).filter(Number.isFinite);

function holds(head: Head, index: number, test: (value: number) => boolean): boolean {
  const numbers = numbersIn(head, index);
  return numbers.length > 0 && numbers.every(test);
}

/** A stamp in two columns, such as sec and nsec, of which this is either. */
export function stampAround(head: Head, index: number): { whole: number; part: number; perSecond: number } | undefined {
  const words = head.names.map(wordsOf);
  for (const [part, name] of words.entries()) {
    const [ending, perSecond] = PARTS.find(([pattern]) => pattern.test(name)) ?? [];
    if (!ending || !perSecond) continue;
    const start = name.replace(ending, "");
    const isWhole = (other: string, i: number): boolean =>
      i !== part && (start === "" ? i === index : other.replace(/_(s|secs?|seconds)$/, "") === start);
    const whole = words.findIndex(isWhole);
    if (whole < 0 || (index !== whole && index !== part)) continue;
    // A lone "ms" beside a time may as well be a latency.
    if (start === "" && perSecond === 1e3) continue;
    const isPart = (value: number): boolean => Number.isInteger(value) && value >= 0 && value < perSecond;
    if (holds(head, whole, (value) => Number.isInteger(value) && value < 1e10) && holds(head, part, isPart))
      return { whole, part, perSecond };
  }
  return undefined;
}

/** The column of GPS weeks. A calendar's week, or one that has rolled over, is too small. */
export const weekColumn = (head: Head): number =>
  head.names.findIndex(
    (name, i) =>
      WEEK_NAME.test(stemOf(name)) &&
      !namesTimeOfWeek(name) &&
      holds(head, i, (week) => Number.isInteger(week) && week < 6000) &&
      numbersIn(head, i).some((week) => week >= 1024),
  );

/** The column of dates that goes with a time of day. */
export function dateColumn({ names, rows }: Head, time: number): number {
  const named = names.flatMap((name, i) => (DATE_NAME.test(stemOf(name)) ? i : []));
  const holdsDates = (i: number): boolean => {
    const isDate = (cell: Cell): boolean =>
      /^\s*(\d{1,4}|[a-z]{3,9})[-/. ]+(\d\d?|[a-z]{3,9})[-/., ]+\d+([T ][\d:.]+Z?)?\s*$/i.test(String(cell)) ||
      (named.includes(i) && roughNumber(cell) > 30_000);
    return i !== time && rows.filter((cells) => isDate(cells[i] ?? "")).length > columnOf(rows, time).length / 2;
  };
  return [...named, time - 1, time + 1].find(holdsDates) ?? -1;
}

function rises(values: number[]): boolean {
  const onward = values.filter((value, i) => value >= values[i - 1]).length;
  return values[values.length - 1] > values[0] && onward >= 0.75 * (values.length - 1);
}

/**
 * The columns that may be the time, the likeliest first: by their names, and then by what they hold. With `isNeeded`,
 * a time's name is believed as it stands, and a counter will do where the name only hints at one.
 */
export function timeCandidates(head: Head, isNeeded: boolean): number[] {
  const { names, rows, timeTypes } = head;
  const stems = names.map(stemOf);
  const indices = (test: (stem: string, i: number) => boolean): number[] =>
    stems.flatMap((stem, i) => (test(stem, i) ? i : []));
  const valuesIn = (i: number): number[] =>
    columnOf(rows, i)
      .map((cell) => (String(cell).includes(":") ? isoSeconds(String(cell)) : roughNumber(cell)))
      .filter(Number.isFinite);
  const isDated = (stem: string, i: number): boolean =>
    timeTypes?.has(names[i]) ||
    /\d:\d\d/.test(String(columnOf(rows, i)[0])) ||
    (HINT.test(stem) && epochSeconds(numbersIn(head, i)[0]) > 0);
  return [
    ...TIME_NAMES.flatMap((pattern) => indices((_, i) => fits(names[i], pattern) && (isNeeded || rises(valuesIn(i))))),
    ...indices((stem, i) => isDated(stem, i) && rises(valuesIn(i))),
    ...indices((stem, i) => isNeeded && /time|stamp/.test(stem) && rises(valuesIn(i))),
  ];
}

/** Whether a stamp was never set. */
export function isUnset(head: Head, index: number): boolean {
  const { whole = index, part = index } = stampAround(head, index) ?? {};
  return head.rows.length > 1 && [whole, part].every((i) => holds(head, i, (value) => value === 0));
}
