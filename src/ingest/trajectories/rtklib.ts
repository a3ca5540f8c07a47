import { InputError, quoted } from "../../errors.js";
import { sigmaOfVariances } from "../decode/claims.js";
import { readNumber } from "../decode/number.js";
import { isoSeconds } from "../decode/time.js";
import { GPS_ORIGIN, toUtc, WEEK } from "../decode/time-scales.js";
import type { Wanted } from "../poses.js";
import { geodetic } from "./frames.js";
import { badRow, byLine, type Form, numberIn } from "./reading.js";

export const RTKLIB_HEADER = /^%\s+(GPST|UTC|JST)[\s,;]/;
const JST_AHEAD = 9 * 3600;

/** The horizontal RMS at an Earth-centred place, from sdx, sdy, sdz and the signed roots sdxy, sdyz and sdzx. */
function levelSigma([x, y, z]: number[], roots: number[]): number {
  const [latitude, longitude] = geodetic([x, y, z]).map((degrees) => (degrees * Math.PI) / 180);
  const [xx, yy, zz, xy, yz, zx] = roots.map((root) => root * Math.abs(root));
  if (!(xx >= 0 && yy >= 0 && zz >= 0)) return Number.NaN;
  const along = (a: number, b: number, c: number): number =>
    a * a * xx + b * b * yy + c * c * zz + 2 * (a * b * xy + b * c * yz + c * a * zx);
  const [sine, cosine, rise] = [Math.sin(longitude), Math.cos(longitude), Math.sin(latitude)];
  return sigmaOfVariances(along(-sine, cosine, 0), along(-rise * cosine, -rise * sine, Math.cos(latitude)));
}

/** A solution in degrees, degrees-minutes-seconds, ECEF or east-north-up, with dates or with week and seconds. */
export function rtklibForm(head: string[], preamble: number, wanted: Wanted): Form {
  const header = head[preamble];
  const datum = head.some((line) => /^%.*height=\w+\/geodetic/.test(line)) ? "sea level" : "the ellipsoid";
  const scale = RTKLIB_HEADER.exec(header)?.[1];
  const kind = ["latitude(deg)", "latitude(d'", "x-ecef", "e-baseline"].findIndex((name) => header.includes(name));
  if (kind < 0) throw new InputError("the header of this RTKLIB solution names no latitude, x-ecef or e-baseline");
  const [isSexagesimal, isMetres] = [kind === 1, kind >= 2];
  const needed = isSexagesimal ? 8 : isMetres ? 5 : 4;
  const qualityAt = isSexagesimal ? 9 : 5;
  const readsSigmas = wanted.sigmas && /\bsd[nx]\b/.test(header);
  let width = 0;
  return {
    preamble,
    read: byLine((line, into) => {
      const cells = line.trim().split(/[\s,;]+/);
      width ||= cells.length;
      if (cells.length < Math.max(needed, Math.min(width, needed + 2))) throw badRow("it has too few columns");
      const at = (column: number): number => numberIn(cells[column]);
      const stamp = `${cells[0]} ${cells[1]}`;
      const shown = stamp.includes("/") ? isoSeconds(stamp) : GPS_ORIGIN + WEEK * at(0) + at(1);
      const time = scale === "JST" ? shown - JST_AHEAD : toUtc(scale === "GPST" ? "GPS" : "UTC", shown);
      if (Number.isNaN(time)) throw badRow(`${quoted(stamp)} is no time`);
      // The sign is read from the text, as the degrees may be -0.
      const angle = (column: number): number =>
        (cells[column].startsWith("-") ? -1 : 1) * (Math.abs(at(column)) + at(column + 1) / 60 + at(column + 2) / 3600);
      const height = wanted.heights && cells.length >= qualityAt ? at(qualityAt - 1) : Number.NaN;
      if (cells[qualityAt] === "0") into.add(time, Number.NaN, Number.NaN, Number.NaN);
      else if (isMetres) into.add(time, at(2), at(3), at(4));
      else if (isSexagesimal) into.addDegrees(time, angle(2), angle(5), height);
      else into.addDegrees(time, at(2), at(3), height);
      if (!readsSigmas) return;
      const roots = [2, 3, 4, 5, 6, 7].map((after) => readNumber(cells[qualityAt + after]) ?? Number.NaN);
      into.put(
        "sigmas",
        kind === 2
          ? levelSigma([2, 3, 4].map(at), roots)
          : sigmaOfVariances(roots[0] * Math.abs(roots[0]), roots[1] * Math.abs(roots[1])),
      );
    }),
    end: () =>
      isMetres ? { form: "RTKLIB", frame: "metres", unit: "m" } : { form: "RTKLIB", frame: "degrees", datum },
  };
}
