import { InputError } from "../../errors.js";
import type { DecodeOptions } from "../decode/options.js";
import { LENGTH_UNITS } from "../decode/units.js";
import { COMMENT, decimalMarkOf, looksLikeNumber, plainNumber, tryCells } from "../files/cells.js";
import { clockOf } from "../files/clock.js";
import { roughNumber } from "../files/rows.js";
import { badRow, byLine, type Form, numberIn, type Reading } from "./reading.js";
import { quaternionOf } from "./rotations.js";

const TUM = 8;
const KITTI = 12;
const NAME_THEM = 'Name the columns in a first line, such as "time x y z"';

const split = (line: string, delimiter: string): string[] =>
  delimiter === "" ? line.trim().split(/[\s,]+/) : tryCells(line.replace(/[;,|\s]+$/, ""), delimiter);

const isQuaternion = (row: number[]): boolean => Math.abs(Math.hypot(row[4], row[5], row[6], row[7]) - 1) < 0.02;

/** A monocular estimate may have a scale in its matrix, but never a time. */
function isRotation(row: number[]): boolean {
  const norm = Math.hypot(row[0], row[1], row[2]);
  return norm < 100 && Math.abs(norm - Math.hypot(row[4], row[5], row[6])) < 0.02 * norm;
}

const mostly = (rows: number[][], test: (row: number[]) => boolean): boolean =>
  rows.filter(test).length > rows.length / 2;

/** With further columns, w may come first, as in EuRoC. A vehicle turns about z, so its x and y stay small. */
function inXyzw(quaternions: Float64Array): Pick<Reading, "quaternions" | "orientationProblem"> {
  const [first, second, third] = [0, 1, 2].map(
    (k) =>
      quaternions.reduce((sum, part, i) => sum + (i % 4 === k ? part ** 2 || 0 : 0), 0) <
      0.01 * (quaternions.length / 4),
  );
  if (second && first !== third)
    return { quaternions: first ? quaternions : quaternions.map((_, i) => quaternions[i % 4 === 3 ? i - 3 : i + 1]) };
  return {
    quaternions: null,
    orientationProblem:
      "its quaternions may have w first or last; name the columns in a first line, with qx, qy, qz and qw",
  };
}

/** Rows of numbers with no header: TUM's time, position and quaternion, with any further columns, or KITTI's 3 × 4 matrix. */
export function bareForm(head: string[], options: DecodeOptions): Form | undefined {
  for (const [preamble, line] of head.slice(0, 200).entries()) {
    if (COMMENT.test(line)) continue;
    for (const delimiter of [";", "\t", "|", " ", ",", ""]) {
      const cells = split(line, delimiter);
      const isNumber = (cell: string): boolean => looksLikeNumber(cell) || /^\s*[+-]?(nan|inf)/i.test(cell);
      const isRow = cells.length >= TUM && looksLikeNumber(cells[0]) && cells.slice(0, TUM).every(isNumber);
      if (!isRow || cells.some((cell) => cell.endsWith(","))) continue;
      const sample = head
        .slice(preamble)
        .map((row) => split(row, delimiter))
        .filter((row) => row.length === cells.length);
      const numbers = sample.map((row) => row.map(roughNumber));
      const hasMore = mostly(numbers, isQuaternion) && !(cells.length === KITTI && mostly(numbers, isRotation));
      const isTum = cells.length === TUM || hasMore;
      if (isTum || (cells.length === KITTI && cells.every(isNumber)))
        return { preamble, ...rowsOf(sample, delimiter, isTum, options) };
    }
    if (/^\s*[+-]?[\d.]+([\s,;]+[+-]?[\d.]+(e[+-]?\d+)?){2}/i.test(line)) break;
  }
  return undefined;
}

function rowsOf(sample: string[][], delimiter: string, isTum: boolean, options: DecodeOptions): Omit<Form, "preamble"> {
  const width = sample[0].length;
  const mark = options.decimal ?? decimalMarkOf(sample.slice(0, 400).flat());
  const clock = isTum ? clockOf({ names: ["time"], rows: sample }, [0], options) : undefined;
  const scale = LENGTH_UNITS.get(options.unit ?? "") ?? 1;

  let [turned, blank, odd] = [0, 0, 0];
  return {
    read: byLine((line, into) => {
      const cells = split(line, delimiter);
      if (cells.length !== width) throw badRow(`it has ${cells.length} numbers, and the first line has ${width}`);
      const row = cells.slice(0, isTum ? TUM : KITTI).map((cell) => numberIn(plainNumber(cell, mark)));
      if (isTum)
        into.add(
          clock?.how ? clock.timeIn([plainNumber(cells[0], mark)]) : row[0],
          scale * row[1],
          scale * row[2],
          scale * row[3],
        );
      else {
        into.add(Number.NaN, scale * row[3], scale * row[7], scale * row[11]);
        // The third column is where the camera looks.
        into.put("forward", row[2], row[6], row[10]);
      }
      into.put("quaternions", ...(isTum ? row.slice(4) : quaternionOf([0, 4, 8].map((at) => row.slice(at, at + 3)))));
      const norm = isTum ? Math.hypot(row[4], row[5], row[6], row[7]) : Math.hypot(row[0], row[1], row[2]);
      if (norm === 0) blank++;
      else if (isTum ? isQuaternion(row) : isRotation(row)) turned++;
      else if (Number.isFinite(norm)) odd++;
    }),
    end({ times: all, quaternions: turns }) {
      // Some tools write positions alone as TUM with zeros, but so looks a row number before a time.
      const isNumbered = turned === 0 && blank > 0 && all[1] - all[0] === 1 && all[0] <= 1;
      if (odd > 0.25 * all.length || isNumbered)
        throw new InputError(
          isTum
            ? `its columns are not TUM, as the fifth to eighth are no unit quaternion. ${NAME_THEM}`
            : `its twelve columns are not KITTI, as they hold no rotation. ${NAME_THEM}`,
        );
      const about = { frame: "metres", unit: options.unit ?? undefined } as const;
      if (!isTum) return { ...about, form: "KITTI", clock: "none" };
      return {
        ...about,
        form: `TUM${width > TUM ? ` and ${width - TUM} further columns` : ""}${clock?.how ? `, its times ${clock.how}` : ""}`,
        clock: clock?.how ? clock.kind : "unstated",
        ...(width > TUM && turns ? inXyzw(turns) : {}),
      };
    },
  };
}
