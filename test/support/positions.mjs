import { ArchiveReader } from "../../dist/state/archive.js";
import { testPipeline } from "./state.mjs";

const START = Date.UTC(2026, 2, 2);
/** No time, count or error of these drives comes near any of these. */
const [LAT, LON, X, Y] = [48.13711, 111.57541, 654_321.5, 5_432_109.5];
const isPlace = (value) =>
  [LAT, LON].some((angle) => Math.abs(value - angle) < 0.002) || [X, Y].some((at) => Math.abs(value - at) < 200);

/** Ten seconds at 10 m/s of one vehicle in degrees and one in x and y, with a 3 m error, and lines that are bad in several ways. */
export function placedLines(from) {
  const lines = Array.from({ length: 100 }, (_, i) => from + i).flatMap((i) => {
    const [time, error, x] = [START + 100 * i, i % 100 === 20 ? 3 : 0.1 + (i % 7) / 100, X + i];
    const truth = { x, y: Y, heading: 0.1 };
    return [
      {
        vehicle: "degrees",
        time,
        error,
        lat: LAT + i / 111_195,
        lon: LON,
        truth: { heading: 90 },
        estimate: { heading: 91 },
      },
      { vehicle: "metres", time, truth, estimate: { x, y: Y + error, heading: 0.11 } },
    ];
  });
  const bad = [`{"lat": ${LAT} ${LON}}`, `${LAT}`, `{"vehicle":"degrees","error":"${LAT},${LON}"}`];
  return [...lines.map((line) => JSON.stringify(line)), ...bad];
}

export const BAD_LINES = 3;

export const placesInText = (text) => (text.match(/\d+(\.\d+)?/g) ?? []).map(Number).filter(isPlace);

/** The positions among all the numbers and texts that `read` takes from archives. */
export function placesInArchive(read) {
  const { prototype } = ArchiveReader;
  const originals = { number: prototype.number, bytes: prototype.bytes, unpack: prototype.unpack };
  const places = [];
  for (const [name, original] of Object.entries(originals))
    prototype[name] = function (...args) {
      const value = original.apply(this, args);
      places.push(
        ...(name === "bytes" ? placesInText(String(value)) : (name === "number" ? [value] : value).filter(isPlace)),
      );
      return value;
    };
  try {
    read();
  } finally {
    Object.assign(prototype, originals);
  }
  return places;
}

/** The same for checkpoints that lie end to end. */
export const placesInCheckpoints = (bytes, settings) =>
  placesInArchive(() => {
    const { apply } = testPipeline(settings);
    for (let rest = bytes; rest.length > 0; ) rest = rest.subarray(apply(rest));
  });
