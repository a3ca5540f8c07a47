import { InputError, messageOf, quoted } from "../../errors.js";
import { parseName } from "../decode/fields.js";
import { readNumber } from "../decode/number.js";
import { epochSeconds, isoSeconds } from "../decode/time.js";
import { ANGLE_UNITS, TIME_UNITS } from "../decode/units.js";
import { COMMENT, DELIMITERS, decimalMarkOf, plainNumber, tryCells } from "../files/cells.js";
import { readLines } from "../files/lines.js";

export interface Pose {
  /** Seconds, or NaN in a file with no times. */
  time: number;
  /** Metres; or, in a geodetic file, longitude, latitude and 0. */
  position: number[];
  /** Which way the vehicle faces, in the same axes or as east and north, where the file says. */
  forward?: number[];
}

export interface Trajectory {
  format: "TUM" | "KITTI" | "geodetic";
  poses: Pose[];
  /** Poses with a missing coordinate. */
  skipped: number;
}

type RowReader = (line: string) => Pose;

export const WEEK = 604_800;
/** The Unix time at which GPS weeks begin, less the 18 leap seconds that have held since 2017. */
export const GPS_EPOCH = 315_964_800 - 18;

function numberIn(cell: string | undefined): number {
  const value = cell === undefined ? undefined : readNumber(cell);
  if (value === undefined) throw new Error(`${quoted(cell ?? "")} is not a number`);
  return value;
}

function numbersIn(line: string, count: number): number[] {
  const cells = line.trim().split(/[\s,]+/);
  if (cells.length !== count) throw new Error(`it has ${cells.length} numbers, and the first line has ${count}`);
  return cells.map(numberIn);
}

function geodetic(time: number, latitude: number, longitude: number): Pose {
  if (Math.abs(latitude) > 90 || Math.abs(longitude) > 360)
    throw new Error(`${latitude}, ${longitude} is no latitude and longitude in degrees`);
  return { time, position: [longitude, latitude, 0] };
}

function rtklibReader(header: string): RowReader {
  const offset = { GPST: -18, UTC: 0, JST: -9 * 3600 }[header.split(/\s+/)[1]];
  if (offset === undefined || !header.includes("latitude(deg)"))
    throw new Error("an RTKLIB solution must be latitude and longitude in decimal degrees");
  return (line) => {
    const [first, second, latitude, longitude] = line.trim().split(/[\s,]+/);
    const time = first.includes("/")
      ? isoSeconds(`${first} ${second}`)
      : GPS_EPOCH + 18 + WEEK * numberIn(first) + numberIn(second);
    if (Number.isNaN(time)) throw new Error(`${quoted(`${first} ${second}`)} is no time`);
    return geodetic(time + offset, numberIn(latitude), numberIn(longitude));
  };
}

function tableReader(header: string, rows: string[], timeUnit: string | null): RowReader {
  const delimiter = DELIMITERS.find((each) => tryCells(header, each).length >= 3) ?? ",";
  const names = tryCells(header.replace(COMMENT, ""), delimiter).map(parseName);
  const find = (pattern: RegExp): number => names.findIndex(({ stem }) => pattern.test(stem));
  const [latitude, longitude, week, heading] = [
    /^lat(itude)?$/,
    /^(lon|lng|long|longitude)$/,
    /^(gps_)?week$/,
    /^(heading|azimuth)$/,
  ].map(find);
  const time = find(/^((gps_)?(tow|time)|timestamp|datetime|utc|t)$/);
  if (Math.min(latitude, longitude, time) < 0)
    throw new Error("expected TUM, KITTI or RTKLIB poses, or a table with time, latitude and longitude");
  const mark = decimalMarkOf(rows.map((row) => tryCells(row, delimiter)[latitude] ?? ""));
  const factor = TIME_UNITS.get(names[time].unit ?? timeUnit ?? "");
  return (line) => {
    const cells = tryCells(line, delimiter);
    const at = (column: number): number => numberIn(cells[column] && plainNumber(cells[column], mark));
    const degrees = (column: number): number => at(column) * (ANGLE_UNITS.get(names[column].unit ?? "") ?? 1);
    const seconds = /:/.test(cells[time] ?? "")
      ? isoSeconds(cells[time])
      : factor
        ? at(time) * factor
        : epochSeconds(at(time)) || at(time);
    if (Number.isNaN(seconds) && /\d/.test(cells[time]))
      throw new Error(`${quoted(cells[time])} is not an ISO 8601 time`);
    const pose = geodetic(
      week < 0 ? seconds : GPS_EPOCH + WEEK * at(week) + seconds,
      degrees(latitude),
      degrees(longitude),
    );
    const bearing = heading < 0 ? Number.NaN : (degrees(heading) * Math.PI) / 180;
    return Number.isNaN(bearing) ? pose : { ...pose, forward: [Math.sin(bearing), Math.cos(bearing), 0] };
  };
}

const readTum: RowReader = (line) => {
  const [time, x, y, z] = numbersIn(line, 8);
  return { time: epochSeconds(time) || time, position: [x, y, z] };
};

/** A row is a 3 × 4 matrix whose third column is where the camera looks. */
const readKitti: RowReader = (line) => {
  const matrix = numbersIn(line, 12);
  return {
    time: Number.NaN,
    position: [matrix[3], matrix[7], matrix[11]],
    forward: [matrix[2], matrix[6], matrix[10]],
  };
};

function recognize(
  head: string[],
  timeUnit: string | null,
): { format: Trajectory["format"]; read: RowReader; header?: string } {
  const solution = head.find((line) => /^%\s+(GPST|UTC|JST)\s/.test(line));
  if (solution) return { format: "geodetic", read: rtklibReader(solution) };
  const rows = head.filter((line) => line.trim() !== "" && !COMMENT.test(line));
  const header = head.find((line) => /\blat(itude)?(\b|_)/i.test(line));
  const cells = rows[0]?.trim().split(/[\s,]+/) ?? [];
  if (header === undefined && cells.every((cell) => readNumber(cell) !== undefined)) {
    if (cells.length === 8) return { format: "TUM", read: readTum };
    if (cells.length === 12) return { format: "KITTI", read: readKitti };
  }
  return { format: "geodetic", read: tableReader(header ?? "", rows, timeUnit), header };
}

/** Reads a whole trajectory, whose form it tells from the first lines. A line that it cannot read is an error. */
export async function readTrajectory(path: string, timeUnit: string | null): Promise<Trajectory> {
  const trajectory: Trajectory = { format: "TUM", poses: [], skipped: 0 };
  let form: ReturnType<typeof recognize> | undefined;
  let [line, preamble] = [0, 0];
  for await (const lines of readLines(path, 100_000)) {
    try {
      if (form === undefined) {
        form = recognize(lines, timeUnit);
        trajectory.format = form.format;
        preamble = lines.indexOf(form.header as string) + 1;
      }
      for (const text of lines) {
        if (++line <= preamble || !/[^\s,;]/.test(text) || COMMENT.test(text)) continue;
        const pose = form.read(text);
        const lacksTime = form.format !== "KITTI" && Number.isNaN(pose.time);
        if (!lacksTime && !pose.position.some(Number.isNaN)) trajectory.poses.push(pose);
        // With no times, poses are paired by their order, which a gap would shift.
        else if (form.format === "KITTI") throw new Error("a KITTI pose cannot be missing");
        else trajectory.skipped++;
      }
    } catch (error) {
      throw new InputError(`${path}${line > 0 ? `, line ${line}` : ""}: ${messageOf(error)}.`);
    }
  }
  return trajectory;
}

/** KITTI's times.txt: a time in seconds a line. */
export async function readTimes(path: string): Promise<number[]> {
  const times: number[] = [];
  for await (const lines of readLines(path, 1000)) {
    for (const text of lines.filter((each) => each.trim() !== "")) {
      const time = readNumber(text);
      if (!Number.isFinite(time))
        throw new InputError(`${path}: time ${times.length + 1}, ${quoted(text)}, is not a number.`);
      times.push(time as number);
    }
  }
  return times;
}
