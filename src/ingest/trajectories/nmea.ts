import { parseLatitude, parseLongitude, validNmeaChecksum } from "nmea-simple/dist/helpers.js";
import { readNumber } from "../decode/number.js";
import { DAY } from "../decode/time-scales.js";
import type { Wanted } from "../poses.js";
import { badRow, byLine, type Form } from "./reading.js";

/** A logger may put its own stamp before a sentence, or after it. */
const SENTENCE = /\$[A-Z]{2}(GGA|RMC),[^*$]*(\*[\dA-Fa-f]{2})?/g;
const CLOCK = /^([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d+)?)$/;
const PLACE = /^\d{4}\.\d+,[NS],\d{4,5}\.\d+,[EW]$/;

/** Zeros at the end do not count, since a receiver may pad a coarse number. */
const decimalsIn = (angle: string): number => angle.replace(/^\d*\.|0+$/g, "").length;

/**
 * GGA and RMC sentences. Those of one instant are one fix, which is void if any of them says so, and else has
 * the place with the most digits.
 * Times are read here, as the library drops the milliseconds of an RMC and dates a GGA today.
 */
export function nmeaForm(head: string[], wanted: Wanted): Form {
  const hasChecksums = head.some((line) => /\$[^*]*\*[\dA-F]{2}/i.test(line));
  let [last, days, firstMidnight, finest] = [Number.NaN, 0, Number.NaN, 0];
  return {
    preamble: 0,
    read: byLine((line, into) => {
      for (const [sentence, kind, checksum] of line.matchAll(SENTENCE)) {
        if (checksum ? !validNmeaChecksum(sentence) : hasChecksums) throw badRow("its checksum is wrong or missing");
        const fields = sentence.split("*")[0].split(",");
        const clock = CLOCK.exec(fields[1]);
        if (clock === null) {
          into.skip("with no time");
          continue;
        }
        const ofDay = 3600 * Number(clock[1]) + 60 * Number(clock[2]) + Number(clock[3]);
        const place = fields.slice(kind === "GGA" ? 2 : 3).slice(0, 4);
        // Qualities 7 and 8, and modes M and S, are typed in or simulated.
        const isOwned =
          kind === "GGA" ? /^[1-69]$/.test(fields[6]) : fields[2] === "A" && !/^[NMS]/.test(fields[12] ?? "");
        const isValid = isOwned && PLACE.test(place.join());

        days += Math.round((last - ofDay) / DAY) || 0;
        const date = kind === "RMC" && isValid ? /^(\d\d)(\d\d)(\d\d)$/.exec(fields[9]) : null;
        const isNew = ofDay !== last;
        last = ofDay;
        if (date) {
          const year = Number(date[3]) + (Number(date[3]) < 80 ? 2000 : 1900);
          const midnight = Date.UTC(year, Number(date[2]) - 1, Number(date[1])) / 1000;
          if (Number.isNaN(firstMidnight)) firstMidnight = midnight - days * DAY;
          days = (midnight - firstMidnight) / DAY;
        }

        const at = into.times.length - 1;
        // A GGA wins a tie, so that the order of the two never matters.
        const fineness = isValid ? decimalsIn(place[0]) + decimalsIn(place[2]) + (kind === "GGA" ? 0.5 : 0) : Infinity;
        const [lat, lon]: number[] = isValid
          ? [parseLatitude(place[0], place[1]), parseLongitude(place[2], place[3])]
          : [];
        if (!isNew) {
          into.times.view()[at] = days * DAY + ofDay;
          if (!isValid) into.positions.view().fill(Number.NaN, 3 * at);
          else if (fineness > finest) into.positions.view().set([lat, lon], 3 * at);
        } else if (isValid) into.addDegrees(days * DAY + ofDay, lat, lon);
        else into.add(days * DAY + ofDay, Number.NaN, Number.NaN, Number.NaN);
        finest = isNew ? fineness : Math.max(finest, fineness);
        // The altitude is above the geoid, and other forms' heights are above the ellipsoid.
        if (wanted.heights && kind === "GGA" && isValid)
          into.positions.view()[into.positions.length - 1] =
            (readNumber(fields[9]) ?? Number.NaN) + (readNumber(fields[11]) || 0);
      }
    }),
    end({ times }) {
      const about = { frame: "degrees", datum: "the ellipsoid" } as const;
      if (Number.isNaN(firstMidnight)) return { ...about, form: "NMEA with no dates", clock: "day" };
      return { ...about, form: "NMEA", times: times.map((time) => time + firstMidnight) };
    },
  };
}
