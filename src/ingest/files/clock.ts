// How the cells of a table's row become a time.

import { quoted } from "../../errors.js";
import { median } from "../../estimators/numerics/descriptive.js";
import { BadMessage } from "../decode/bad-message.js";
import type { DateOrder } from "../decode/dates.js";
import { parseName } from "../decode/field-names.js";
import { readNumber } from "../decode/number.js";
import { isoSeconds, parseIsoTime } from "../decode/time.js";
import { aheadOfUtc, DAY, GPS_ORIGIN, isScaleCertain, scaleNamed, toUtc, WEEK } from "../decode/time-scales.js";
import { TIME_UNITS } from "../decode/units.js";
import { type Cell, columnOf, roughNumber } from "./rows.js";
import { dateColumn, type Head, isUnset, namesTimeOfWeek, stampAround, weekColumn } from "./time-columns.js";

export interface Clock {
  /** The first is the time proper. */
  columns: number[];
  /** Whether its times are seconds, of the day, of the GPS week, or numbers in no stated unit. */
  kind: "seconds" | "day" | "week" | "unstated";
  /** How they are read, in words. Null for one column that is read as a message's time is. */
  how: string | null;
  /** NaN where it is missing. It throws a BadMessage for what is no time. */
  timeIn(cells: Cell[]): number;
  /** Where "GPS" in a name leaves a doubt: what the other reading would add to the times. */
  otherShift?: number;
  /** A likelier column, which is all zeros. */
  unset?: number;
  /** Its times of day are in GPS time or TAI, with today's leap seconds taken off. */
  lacksLeapDate?: boolean;
}

export interface ClockOptions {
  timeUnit: string | null;
  dates: DateOrder | null;
  /** The unit that the config file gives the column. */
  mappedUnit?: string;
  /** The columns in the names of the file's folders. */
  partition?: Map<string, string>;
}

/** A spreadsheet counts days, and these are 1970, 2000 and 2100. */
const SERIAL = { unix: 25_569, from: 36_526, to: 73_051 };
/** Steps under this are 78 s as days, and over 1,100 Hz as seconds. */
const SERIAL_STEP = 9e-4;
/** Seconds since 1980 from 2000 to 2032. A larger number in a GPS column counts from 1970, as does one that would lie in the future. */
const SINCE_1980 = { from: 6.3e8, to: 1.64e9 };

const isSerial = (value: number): boolean => value >= SERIAL.from && value < SERIAL.to;
const fromSerial = (days: number): number => Math.round((days - SERIAL.unix) * DAY * 1000) / 1000;
const stepsOf = (values: number[]): number[] => values.slice(1).map((value, i) => value - values[i]);

function numberIn(cell: Cell | undefined): number {
  const value = readNumber(cell);
  if (value === undefined) throw new BadMessage("bad-time", `${quoted(cell)} is not a number, as the other times are`);
  return value;
}

const STAMP = /^\s*(\d+)[.,](\d+)\s*$/;

/** Restores the zeros that a stamp loses when it is printed as seconds, a point and nanoseconds, if these lost theirs. */
function zeroRestorer(cells: Cell[]): ((cell: Cell) => number) | undefined {
  const fractions = cells.flatMap((cell) => (typeof cell === "string" && STAMP.exec(cell)?.[2]) || []);
  const longest = fractions.reduce((most, digits) => Math.max(most, digits.length), 0);
  const width = longest === 8 ? 9 : longest;
  if (![3, 6, 9].includes(width) || fractions.some((digits) => /^0./.test(digits))) return undefined;
  const restored = (cell: Cell): number => {
    const [, whole, digits] = STAMP.exec(String(cell)) ?? [];
    return whole === undefined ? roughNumber(cell) : Number(`${whole}.${digits.padStart(width, "0")}`);
  };
  // A pause counts for no more than a second.
  const unevenness = (read: (cell: Cell) => number): number =>
    stepsOf(stepsOf(cells.map(read))).reduce((sum, change) => sum + (Math.min(1, Math.abs(change)) || 0), 0);
  return unevenness(restored) < 0.5 * unevenness(roughNumber) - 0.01 ? restored : undefined;
}

/** A time of day on the date that another column, or the file's folder, gives. */
function withDate(head: Head, index: number, ofDay: (cell: Cell) => number, options: ClockOptions): Clock | undefined {
  const [date, ofFolder] = [dateColumn(head, index), options.partition?.get("date")];
  if (date < 0 && !(isoSeconds(ofFolder ?? "") > 0)) return undefined;
  const isTyped = head.timeTypes?.has(head.names[date]);
  let [last, midnight]: [Cell | undefined, number] = [undefined, Number.NaN];
  const dayOf = (cell: Cell): number => {
    const number = roughNumber(cell);
    const seconds = isTyped ? number : isSerial(number) ? fromSerial(number) : parseIsoTime(`${cell}`, options.dates);
    return DAY * Math.floor(seconds / DAY);
  };
  return {
    columns: date < 0 ? [index] : [index, date],
    kind: "seconds",
    how: `on the date of ${date < 0 ? "the folder" : quoted(head.names[date])}`,
    timeIn(cells) {
      const [cell, time] = [ofFolder && date < 0 ? ofFolder : (cells[date] ?? ""), ofDay(cells[index] ?? "")];
      if (cell !== last && !Number.isNaN(time)) [last, midnight] = [cell, dayOf(cell)];
      return midnight + time;
    },
  };
}

/** Dates and times of day, as text or by their type. */
function ofDates(head: Head, index: number, cells: Cell[], options: ClockOptions): Clock {
  const isOfDay = cells.some((cell) => (typeof cell === "number" ? cell < DAY : /^\s*\d\d?:\d\d/.test(cell)));
  const read = (cell: Cell | undefined): number => {
    const text = String(cell).trim();
    if (!isOfDay) return readNumber(cell) ?? parseIsoTime(text, options.dates);
    return readNumber(cell) ?? (isoSeconds(text) || parseIsoTime(`1 Jan 1970 ${text}`));
  };
  const how = typeof cells[0] === "number" ? "as timestamps" : null;
  return (
    (isOfDay && withDate(head, index, read, options)) || {
      columns: [index],
      kind: isOfDay ? "day" : "seconds",
      how,
      timeIn: (row) => read(row[index]),
    }
  );
}

function ofNumbers(head: Head, index: number, cells: Cell[], options: ClockOptions): Clock {
  const { names } = head;
  const stamp = stampAround(head, index);
  const own = stamp?.whole ?? index;
  const { stem, unit } = parseName(names[own]);
  const named = stamp ? 1 : (TIME_UNITS.get(unit ?? "") ?? TIME_UNITS.get(options.mappedUnit ?? ""));
  const stated = named ?? TIME_UNITS.get(options.timeUnit ?? "");
  const restorer = stamp || (stated ?? 1) !== 1 ? undefined : zeroRestorer(cells);
  const valueIn = (row: Cell[]): number => {
    const value = numberIn(row[own]);
    if (stamp === undefined) return restorer ? restorer(row[own]) : value;
    const part = numberIn(row[stamp.part]) / stamp.perSecond;
    if (part >= 1) throw new BadMessage("bad-time", `${quoted(names[stamp.part])} is a second or more`);
    return value + part;
  };
  const values = columnOf(head.rows, own).map(roughNumber).filter(Number.isFinite);
  const [usual, step] = [median(values), median(stepsOf(values).filter((each) => each > 0))];
  const columns = stamp ? [own, stamp.part] : [own];
  const written = stamp
    ? `and ${quoted(names[stamp.part])}`
    : restorer && "with the leading zeros that its fractions have lost";
  const clock = (kind: Clock["kind"], how: string | undefined, timeIn: Clock["timeIn"]): Clock => ({
    columns,
    kind,
    how: [written, how].filter(Boolean).join(", ") || null,
    timeIn,
  });

  const [week, isOfWeek] = [weekColumn(head), namesTimeOfWeek(names[own])];
  // A receiver counts its time of week in seconds or in milliseconds.
  const perCount = named ?? (usual > 2 * WEEK || stated === 1e-3 ? 1e-3 : 1);
  if (week >= 0 && usual * perCount <= 2 * WEEK && (named || usual <= 1000 * WEEK)) {
    columns.push(week);
    const scale = scaleNamed(names[own]) ?? "GPS";
    return clock("seconds", `in the ${scale} week of ${quoted(names[week])}`, (row) =>
      toUtc(scale, GPS_ORIGIN + WEEK * numberIn(row[week]) + perCount * valueIn(row)),
    );
  }
  if (isOfWeek && usual * perCount <= 2 * WEEK && (named || usual <= 1000 * WEEK))
    return clock("week", perCount === (named ?? 1) ? undefined : "in ms", (row) => perCount * valueIn(row));
  const inDays = stated === undefined ? step < SERIAL_STEP || /date/.test(stem) : stated === DAY;
  if (inDays && isSerial(usual) && !stamp)
    return clock("seconds", "as a spreadsheet's days since 1900", (row) => fromSerial(numberIn(row[own])));
  if (inDays && values.every((value) => value >= 0 && value <= 1)) {
    const dated = withDate(head, own, (cell) => fromSerial(SERIAL.unix + numberIn(cell)), options);
    if (dated) return dated;
  }

  const scale = scaleNamed(names[own]) ?? "UTC";
  const toSeconds =
    stated ?? [1, 1e-3, 1e-6, 1e-9].find((each) => usual * each >= SINCE_1980.from && usual * each < 5e9);
  // A counter may reach the size of a date, but then its steps are far too long.
  if (scale === "UTC" || !toSeconds || !(usual * toSeconds >= SINCE_1980.from) || step * toSeconds > 900)
    return named
      ? clock("seconds", undefined, (row) => named * valueIn(row))
      : clock(restorer ? "seconds" : "unstated", undefined, valueIn);
  const [isCertain, seconds] = [isScaleCertain(names[own]), usual * toSeconds];
  const origin =
    scale === "GPS" && seconds < Math.min(SINCE_1980.to, Date.now() / 1000 + DAY - GPS_ORIGIN) ? GPS_ORIGIN : 0;
  const ahead = aheadOfUtc(scale, origin + seconds);
  if (!isCertain && origin === 0)
    return { ...clock("seconds", "as Unix time in UTC", (row) => toSeconds * valueIn(row)), otherShift: -ahead };
  return {
    ...clock("seconds", `in ${scale} time since ${origin ? 1980 : 1970}, ${ahead} s ahead of UTC`, (row) =>
      toUtc(scale, origin + toSeconds * valueIn(row)),
    ),
    otherShift: origin === 0 ? undefined : isCertain ? -origin : ahead - origin,
  };
}

/** Dates in the scale that their column names, unless they name a zone themselves. */
function inUtc(clock: Clock, { names, rows }: Head, cells: Cell[]): Clock {
  const name = clock.columns.map((i) => names[i]).find(scaleNamed) ?? "";
  const [scale, isCertain] = [scaleNamed(name) ?? "UTC", isScaleCertain(name)];
  if (scale === "UTC" || (!isCertain && /(z|utc|:\d\d(\.\d+)? ?[+-][\d:]+)\s*$/i.test(String(cells[0])))) return clock;
  let ahead = aheadOfUtc(scale);
  try {
    ahead = aheadOfUtc(scale, clock.timeIn(rows[rows.length >> 1]));
  } catch {
    // The row is reported when its turn comes.
  }
  return {
    ...clock,
    how: [clock.how, `in ${scale} time, ${ahead} s ahead of UTC`].filter(Boolean).join(", "),
    timeIn: (row) => toUtc(scale, clock.timeIn(row)),
    otherShift: isCertain ? undefined : ahead,
    lacksLeapDate: clock.kind === "day",
  };
}

/** The clock of the first of these columns that is set, with the columns that go with it. */
export function clockOf(head: Head, candidates: number[], options: ClockOptions): Clock | undefined {
  if (candidates.length === 0 || options.timeUnit === "none") return undefined;
  const index = candidates.find((each) => !isUnset(head, each)) ?? candidates[0];
  const cells = columnOf(head.rows, index);
  const texts = cells.filter((cell) => /\d/.test(String(cell)) && Number.isNaN(roughNumber(cell)));
  const dates = head.timeTypes?.has(head.names[index])
    ? cells
    : texts.filter((cell) => /\d[:/-]|[a-z]|\..*\./i.test(`${cell}`));
  const clock =
    dates.length > cells.length / 2
      ? inUtc(ofDates(head, index, dates, options), head, dates)
      : ofNumbers(head, index, cells, options);
  return index === candidates[0] ? clock : { ...clock, unset: candidates[0] };
}

/** Such as `"Time" on the date of "Date"`. */
export const describeClock = ({ columns, how, unset }: Clock, names: string[]): string =>
  [quoted(names[columns[0]].trim()), how, unset !== undefined && `(${quoted(names[unset])} is all zeros)`]
    .filter(Boolean)
    .join(" ");
