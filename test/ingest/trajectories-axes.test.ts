import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { compareTrajectories } from "../../dist/ingest/trajectories/compare.js";
import { decodeOptions } from "../support/decode.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const AXES = ["horizontal", "vertical", "heading", "sigma", "protection-level"];
const options = { ...decodeOptions({ axis: AXES }), offsetSign: "raw" };
const RAD = Math.PI / 180;

async function collect(compare) {
  const [found, notes] = [Object.fromEntries(AXES.map((axis) => [axis, []])), []];
  for await (const batch of compare({ onNote: (note) => notes.push(note), onBadLine() {} }))
    for (const axis of AXES) for (let i = 0; i < batch.length; i++) found[axis].push(batch.errors[axis]?.[i] ?? NaN);
  return { ...found, notes: notes.join("\n") };
}
const pair = (truth, estimate, settings = {}) => {
  const files = { truth: scratch.write("truth", truth), estimate: scratch.write("estimate", estimate) };
  return collect((hooks) => compareTrajectories({ tolerance: 0.01, ...files, ...settings }, options, hooks));
};
const rows = (header, row) => `${header}\n${Array.from({ length: 10 }, (_, i) => row(i).join(",")).join("\n")}\n`;
const near = (values) => values.map((value) => (Number.isNaN(value) ? NaN : expect.closeTo(value, 4)));
const all = (value, count = 10) => near(Array(count).fill(value));
const yaw = (degrees) => [0, 0, Math.sin((degrees * RAD) / 2), Math.cos((degrees * RAD) / 2)];

it("follows the true orientation between stamps, through 180° and a change of the quaternion's sign", async () => {
  const truth = rows("", (i) => [i / 10, i, 0, 1, ...yaw(150 + 10 * i).map((q) => q * (-1) ** i)]);
  const estimate = rows("", (i) => [(i * 0.9) / 10, i * 0.9, 0, 1.5, ...(i === 2 ? [0, 0, 0, 0] : yaw(147 + 9 * i))]);
  const { heading, vertical } = await pair(truth, estimate);
  expect(heading.slice(0, 10)).toEqual(near([3, 3, NaN, 3, 3, 3, 3, 3, 3, 3]));
  expect(vertical.slice(0, 10)).toEqual(all(0.5));
});

it("takes KITTI's y as down, so that a turn from z towards x is clockwise", async () => {
  const pose = (degrees, y, z) => {
    const [c, s] = [Math.cos(degrees * RAD), Math.sin(degrees * RAD)];
    return [c, 0, s, z, 0, 1, 0, y, -s, 0, c, z];
  };
  const found = await pair(
    rows("", (i) => pose(40 * i, 0, i)),
    rows("", (i) => pose(40 * i + 2, -0.3, i)),
  );
  expect([found.heading, found.vertical]).toEqual([all(2), all(0.3)]);
});

it("turns the estimate's orientation with --align", async () => {
  const truth = rows("", (i) => [i / 10, i, (i * i) / 10, 1, ...yaw(5 * i)]);
  const estimate = rows("", (i) => [i / 10, (-i * i) / 10, i, 7, ...yaw(5 * i + 91)]);
  expect((await pair(truth, estimate, { align: true })).heading).toEqual(all(-1));
});

it("reads a table's heights, bearings and claims in their units, and keeps them with rows out of order", async () => {
  const truth = rows("time,lat,lon,altitude,heading", (i) => [i / 10, 48, 11 + i / 1e5, 500, 359]);
  const estimate = rows("time,lat,lon,height_cm,yaw_rad,sigma_x,sigma_y,protection_level_cm", (k) => {
    const i = k ^ 1;
    return [i / 10, 48.00001, 11 + i / 1e5, 50_000 + 10 * i, 89 * RAD, i === 0 ? -0.3 : 0.3, 0.4, 100 * i];
  });
  const found = await pair(truth, estimate);
  expect(found.heading).toEqual(all(2));
  expect(found.vertical).toEqual(near(found.horizontal.map((_, i) => i / 10)));
  expect(found.sigma).toEqual(near(found.horizontal.map((error, i) => (i ? error / 0.5 : NaN))));
  expect(found["protection-level"]).toEqual(
    near(found.horizontal.map((error, i) => (i ? error / i : Number.MAX_VALUE))),
  );
});

it.each([
  ["vertical", "t,x,y", [], /has no heights/],
  ["vertical", "t,x,y,z", [0], /every height/],
  ["heading", "t,x,y,yaw", [30], /degrees or radians/],
  ["heading", "t,x,y,heading", [1.5], /degrees or radians/],
  ["heading", "t,x,y,qx,qy,qz,qw", [0, 0, 0, 1], /never set/],
  ["sigma", "t,x,y,sigma", [0], /states no horizontal sigma/],
  ["protection-level", "t,x,y", [], /states no protection level/],
])("gives no %s from %s, and says why", async (axis, header, cells, why) => {
  const text = rows(header, (i) => [i / 10, i, 0, ...cells]);
  const found = await pair(text, text);
  expect([found[axis], found.horizontal]).toEqual([all(NaN), all(0)]);
  expect(found.notes).toMatch(why);
});

it("levels RTKLIB's Earth-centred heights and covariances", async () => {
  // On the equator at 45° east, east is (-1, 1, 0) / √2, with the variance (9 + 9) / 2 + 4. North is z, with 36.
  const solution = (height, aside) =>
    rows("%  GPST x-ecef(m) y-ecef(m) z-ecef(m) Q ns sdx(m) sdy(m) sdz(m) sdxy(m) sdyz(m) sdzx(m)", (i) => {
      const part = (6_378_137 + height) / Math.SQRT2;
      return [2270, 100 + i, part, part, i + aside, 1, 9, 3, 3, 6, -2, 0, 0];
    });
  const found = await pair(solution(10, 0), solution(12, 0.7));
  expect([found.vertical, found.sigma]).toEqual([all(2), all(0.1)]);
});

it("takes NMEA's height from GGA, with its geoid separation", async () => {
  const nmea = readFileSync("test/fixtures/nmea/drive.nmea", "utf8").replace(/\*\w\w/g, "");
  expect((await pair(nmea, nmea.replaceAll("40.0,M,0.0", "10.0,M,31.5"))).vertical).toEqual(all(1.5, 20));
  expect((await pair(nmea, nmea.replace(/.*GGA.*\n/g, ""))).vertical).toEqual(all(NaN, 20));
});

async function topics(...names) {
  const bag = "test/fixtures/bags/claims.mcap";
  const sides = { truth: bag, estimate: bag, truthTopic: names[0], estimateTopic: names[1] };
  return collect((hooks) => compareTrajectories({ tolerance: 0.01, ...sides }, options, hooks));
}

it.each(["/odom", "/amcl"])("reads height, heading and covariance from %s, as rosbags wrote it", async (topic) => {
  const found = await topics("/truth", topic);
  expect([found.vertical, found.heading]).toEqual([all(0.25, 6), all(-0.02 / RAD, 6)]);
  // The second covariance is -1, and the third is zeros.
  expect(found.sigma).toEqual(
    near(
      found.horizontal
        .map((error) => error / 0.5)
        .with(1, NaN)
        .with(2, Number.MAX_VALUE),
    ),
  );
});

it("takes no claim from a fix of unknown covariance, and no height from a NaN", async () => {
  const found = await topics("/rtk", "/fix");
  expect([found.vertical, found.sigma]).toEqual([near([-2, -2, -2, -2, NaN, -2]), near([0, NaN, 0, NaN, 0, 0])]);
});
