import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, it } from "vitest";
import { InputError } from "../../dist/errors.js";
import { expectWithin } from "../support/expect.js";
import { useScratch } from "../support/scratch.js";
import { compared } from "../support/trajectories.js";

const scratch = useScratch();
const pair = (truth, estimate, settings = {}) =>
  compared({ truth: scratch.write("truth", truth), estimate: scratch.write("estimate", estimate), ...settings });

const START = Date.UTC(2026, 2, 1, 23, 59, 58) / 1000;
const drive = Array.from({ length: 20 }, (_, i) => ({
  i,
  t: START + i / 5,
  // GPS time counts from 6 January 1980, and is 18 s ahead.
  gps: START - Date.UTC(1980, 0, 6) / 1000 + 18 + i / 5,
  lat: -33.5 + 2e-5 * i + 1e-6 * (i % 4),
  lon: -0.25 + 1e-5 * i,
  x: 2 * i,
  y: i + (i % 4) / 10,
}));
const table = (header, row) => `${header}\n${drive.map(row).join("\n")}\n`;
const week = (gps) => `${Math.floor(gps / 604_800)} ${(gps % 604_800).toFixed(3)}`;
const nanos = (i) => BigInt(START) * 1_000_000_000n + BigInt(i * 2e8);
function sexagesimal(angle) {
  const seconds = Math.round(Math.abs(angle) * 3600e6) / 1e6;
  return `-${Math.floor(seconds / 3600)} ${Math.floor(seconds / 60) % 60} ${(seconds % 60).toFixed(6)}`;
}
/** The textbook formula on WGS84, at a height of 40 m. */
function centred({ lat, lon }) {
  const [p, l, e2] = [(lat * Math.PI) / 180, (lon * Math.PI) / 180, 1 - (1 - 1 / 298.257223563) ** 2];
  const n = 6_378_137 / Math.sqrt(1 - e2 * Math.sin(p) ** 2);
  return [
    (n + 40) * Math.cos(p) * Math.cos(l),
    (n + 40) * Math.cos(p) * Math.sin(l),
    (n * (1 - e2) + 40) * Math.sin(p),
  ];
}

const nmea = readFileSync("test/fixtures/nmea/drive.nmea", "utf8");
const inDegrees = {
  csv: table("time,lat,lon", ({ t, lat, lon }) => `${t},${lat},${lon}`),
  NMEA: nmea,
  "GGA alone": nmea.replace(/.*RMC.*\n/g, ""),
  "RMC alone": nmea.replace(/.*GGA.*\n/g, ""),
  "RTKLIB in ECEF": table("%  GPST x-ecef(m) y-ecef(m) z-ecef(m) Q", (p) => `${week(p.gps)} ${centred(p).join(" ")} 1`),
  "RTKLIB in minutes": table(
    `%  GPST latitude(d'") longitude(d'") height(m) Q`,
    (p) => `${week(p.gps)} ${sexagesimal(p.lat)} ${sexagesimal(p.lon)} 40 1`,
  ),
  "time of week": table("gps_tow,lat,lon", (p) => `${p.gps % 604_800},${p.lat},${p.lon}`),
  radians: table("time,lat_rad,lon_rad", (p) => `${p.t},${(p.lat * Math.PI) / 180},${(p.lon * Math.PI) / 180}`),
  GnssLogger: table(
    "# Raw,utcTimeMillis,TimeNanos\n# Fix,Provider,LatitudeDegrees,LongitudeDegrees,UnixTimeMillis",
    (p) => `Raw,1,2\nFix,NLP,-33,-1,${1000 * p.t}\nFix,GPS,${p.lat},${p.lon},${1000 * p.t}`,
  ),
  PX4: table(
    "timestamp,time_utc_usec,lat,lon,eph,fix_type",
    (p) => `${9e7 + 2e5 * p.i},${nanos(p.i) / 1000n},${Math.round(p.lat * 1e7)},${Math.round(p.lon * 1e7)},0.1,6`,
  ),
};
const inMetres = {
  csv: table("time,x,y", ({ t, x, y }) => `${t},${x},${y}`),
  TUM: table("", ({ t, x, y }) => `${t} ${x} ${y} 0 0 0 0 1`),
  centimetres: table("y [cm];x [cm];time", ({ t, x, y }) => `${100 * y};${100 * x};${t}`.replaceAll(".", ",")),
  EuRoC: table(
    "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], v_RS_R_x [m s^-1]",
    (p) => `${nanos(p.i)},${p.x},${p.y},0,1,0,9`,
  ),
  rostopic: table(
    "%time,field.header.seq,field.header.stamp,field.pose.pose.position.x,field.pose.pose.position.y,field.twist.twist.linear.x",
    (p) => `${nanos(p.i + 1)},${p.i},${nanos(p.i)},${p.x},${p.y},9`,
  ),
  Autoware: table(
    "\ttimestamp\tposition.x\tposition.y\tposition.z\torientation.x",
    (p) => `${p.i}\t${nanos(p.i)}\t${p.x}\t${p.y}\t0\t0`,
  ),
  "two-part stamps": table(
    "header.stamp.sec,header.stamp.nanosec,pose.position.x,pose.position.y",
    (p) => `${Math.floor(p.t)},${(p.i % 5) * 2e8},${p.x},${p.y}`,
  ),
};
const trueDegrees = table("time,lat,lon", ({ t, i, lon }) => `${t},${-33.5 + 2e-5 * i},${lon}`);
const trueMetres = table("time,x,y", ({ t, i, x }) => `${t},${x},${i}`);

// At 33.5° a degree of latitude is 111,132.92 - 559.82 cos 2φ + 1.175 cos 4φ = 110,913.4 m.
it.each([
  ...Object.entries(inDegrees).map(([name, text]) => [`${name} in degrees`, trueDegrees, text, 0.1109134]),
  ...Object.entries(inMetres).map(([name, text]) => [`${name} in metres`, trueMetres, text, 0.1]),
])("%s gives the drive's errors, as estimate and as truth", async (_, plain, text, unit) => {
  for (const { samples } of [await pair(plain, text), await pair(text, plain)]) {
    expect(samples).toHaveLength(20);
    for (const [i, { horizontal, time }] of samples.entries()) {
      expectWithin(horizontal, unit * (i % 4), 1e-4);
      expectWithin(time, drive[i].t, 1e-5);
    }
  }
});

it("a void fix and one with a wrong checksum are invalid samples", async () => {
  const lines = inDegrees["GGA alone"].split("\n");
  lines[3] = lines[3].replace("S", "N");
  // Two changes that cancel in the checksum: the quality from 4 to 0, and the satellites from 12 to 16.
  lines[7] = lines[7].replace(",4,12,", ",0,16,");
  const { samples, bad } = await pair(trueDegrees, lines.join("\n"));
  expect(samples.flatMap(({ horizontal }, i) => (Number.isNaN(horizontal) ? [i] : []))).toEqual([3, 7]);
  expect(bad).toMatchObject([{ line: 4, reason: expect.stringContaining("checksum") }]);
});

it.each([
  ["TUM", inMetres.TUM.slice(0, -9)],
  ["a last number", table("time,x,y", ({ t, x, y }) => `${t},${x},${y.toFixed(3)}`).slice(0, -6)],
])("a file cut off in %s gives what it holds, with a warning", async (_, text) => {
  const { samples, bad } = await pair(trueMetres, text);
  expect(samples.filter(({ horizontal }) => horizontal < 0.31)).toHaveLength(19);
  expect(bad).toMatchObject([{ reason: expect.stringContaining("cut off") }]);
});

it("degrees meet metres through --align", async () => {
  // A degree of longitude there is 111,412.84 cos φ - 93.5 cos 3φ = 92,922.6 m. The frame is turned by a right angle.
  const local = table("time,x,y", ({ t, i }) => `${t},${-2.218268 * i},${0.929226 * i}`);
  await expect(pair(trueDegrees, local)).rejects.toThrow(/--align/);
  const { samples } = await pair(trueDegrees, local, { align: true });
  expect(Math.max(...samples.map(({ horizontal }) => horizontal))).toBeLessThan(1e-3);
});

it("any damage to any form gives samples that are not infinite, or an input error", async () => {
  const pieces = fc.constantFrom("", "\n", ",", " ", "-", "nan", "inf", "1e300", "99999", '"', "*", ":", "\0");
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(12), pieces), { minLength: 1, maxLength: 4 });
  const forms = fc.constantFrom(...Object.values(inDegrees), ...Object.values(inMetres));
  await fc.assert(
    fc.asyncProperty(forms, edits, fc.boolean(), async (text, changes, isTruth) => {
      const damaged = changes.reduce(
        (all, [at, cut, piece]) => all.slice(0, at % all.length) + piece + all.slice((at % all.length) + cut),
        text,
      );
      try {
        const { samples } = await (isTruth ? pair(damaged, text) : pair(text, damaged));
        expect(samples.some(({ horizontal }) => horizontal === Infinity || horizontal < 0)).toBe(false);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }),
    { numRuns: 200, seed: 14 },
  );
});
