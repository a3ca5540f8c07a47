import { quoted } from "../../errors.js";
import { isoSeconds } from "../decode/time.js";
import { type Form, GPS_EPOCH, LEAP_SECONDS, numberIn, ShortLine, WEEK } from "./reading.js";

export const RTKLIB_HEADER = /^%\s+(GPST|UTC|JST)[\s,;]/;
const TO_UTC: Record<string, number> = { GPST: -LEAP_SECONDS, UTC: 0, JST: -9 * 3600 };

/** A solution in degrees, degrees-minutes-seconds, ECEF or east-north-up, with dates or with week and seconds. */
export function rtklibForm(header: string, preamble: number): Form {
  const offset = TO_UTC[header.split(/[\s,;]+/)[1]];
  const kind = ["latitude(deg)", "latitude(d'", "x-ecef", "e-baseline"].findIndex((name) => header.includes(name));
  if (kind < 0) throw new Error("the header of this RTKLIB solution names no latitude, x-ecef or e-baseline");
  const [isSexagesimal, isMetres] = [kind === 1, kind >= 2];
  const needed = isSexagesimal ? 8 : isMetres ? 5 : 4;
  let width = 0;
  return {
    preamble,
    read(line, into) {
      const cells = line.trim().split(/[\s,;]+/);
      width ||= cells.length;
      if (cells.length < Math.max(needed, Math.min(width, needed + 2))) throw new ShortLine("it has too few columns");
      const at = (column: number): number => numberIn(cells[column]);
      const stamp = `${cells[0]} ${cells[1]}`;
      const time = offset + (stamp.includes("/") ? isoSeconds(stamp) : GPS_EPOCH + LEAP_SECONDS + WEEK * at(0) + at(1));
      if (Number.isNaN(time)) throw new Error(`${quoted(stamp)} is no time`);
      // The sign is read from the text, as the degrees may be -0.
      const angle = (column: number): number =>
        (cells[column].startsWith("-") ? -1 : 1) * (Math.abs(at(column)) + at(column + 1) / 60 + at(column + 2) / 3600);
      const quality = cells[isSexagesimal ? 9 : 5];
      if (quality === "0") into.add(time, Number.NaN, Number.NaN, Number.NaN);
      else if (isMetres) into.add(time, at(2), at(3), at(4));
      else if (isSexagesimal) into.addDegrees(time, angle(2), angle(5));
      else into.addDegrees(time, at(2), at(3));
    },
    end: () => (isMetres ? { form: "RTKLIB", frame: "metres", unit: "m" } : { form: "RTKLIB", frame: "degrees" }),
  };
}
