import { expect, it } from "vitest";
import { expectWithin } from "../support/expect.js";
import { useScratch } from "../support/scratch.js";
import { compared } from "../support/trajectories.js";

const scratch = useScratch();
const pair = (truth, estimate, settings = {}, decoding = {}) =>
  compared(
    { truth: scratch.write("truth", truth), estimate: scratch.write("estimate", estimate), ...settings },
    decoding,
  );
const rows = (row, count = 100) => Array.from({ length: count }, (_, i) => `${row(i)}\n`).join("");
const tum = (pose, count = 100) => rows((i) => `${pose(i).join(" ")} 0 0 0 1`, count);
const errorsOf = ({ samples }) => samples.map(({ horizontal }) => horizontal);
const truth = tum((i) => [i / 10, i, 0, 0]);
const beside = (i) => [i / 10, i, 0.25, 0];

it.each([
  ["milliseconds", tum((i) => [100 * i, i, 0, 0]), /--time-unit/],
  ["uptime that looks like an epoch", tum((i) => [1.5e9 + 1e5 * i, i, 0, 0]), /--time-unit/],
  ["a camera's frame", tum((i) => [i / 10, i, i / 100, i / 2]), /--plane/],
  ["degrees", tum((i) => [i / 10, 48 + i / 1e5, 11, 0]), /degrees/],
  ["radians", `t,lat,lon\n${rows((i) => `${i},${0.84 + i / 1e6},0.2`)}`, /radians/],
  ["millimetres", tum((i) => [i / 10, 1000 * i, 0, 0]), /--unit/],
  ["millionths of a degree", `t,lat,lon\n${rows((i) => `${i},${48e6 + i},11000000`)}`, /lat_e6/],
  ["an unknown unit", `t,x [px],y [px]\n${rows((i) => `${i},${i},0`)}`, /unit of "x \[px\]"/],
  ["angles for a quaternion", rows((i) => `${i / 10} ${i} 0 0 0.1 0.2 3 9`), /quaternion/],
  ["a row number first", rows((i) => `${i} ${i / 10} ${i} 0 0 0 0 0`), /quaternion/],
  ["joined recordings", truth + tum((i) => [0.03 + i / 10, i, 9, 0]), /goes back at pose 101/],
  ["coarse stamps", tum((i) => [Math.floor(i / 10), i, 0, 0]), /--rate/],
])("%s: refused, with what settles it", async (_, text, message) => {
  await expect(pair(text, text)).rejects.toThrow(message);
});

it.each([
  ["--time-unit", (i) => 100 * i, {}, { timeUnit: "ms" }, 0.1],
  ["--rate on frame numbers", (i) => i, { rate: 10 }, {}, 0.1],
  ["a fix in 15 s", (i) => 15 * i, {}, {}, 15],
])("%s gives the right step", async (_, stamp, settings, decoding, step) => {
  const [actual, estimate] = [0, 0.25].map((y) => tum((i) => [stamp(i), 20 * i, y, 0]));
  const { samples } = await pair(actual, estimate, settings, decoding);
  expect(errorsOf({ samples })).toEqual(Array(100).fill(0.25));
  expectWithin(samples[99].time, 99 * step, 1e-9);
});

it("--unit reaches TUM, and a time unit that the steps deny is refused", async () => {
  expect(errorsOf(await pair(truth, tum(beside), {}, { unit: "cm" }))).toEqual(Array(100).fill(0.0025));
  await expect(pair(truth, tum(beside), {}, { timeUnit: "us" })).rejects.toThrow(/1e-7 s between poses/);
});

// On a circle of 100 m at 15 m/s, a chord of one second misses the arc by 0.28 m.
it.each([
  [0.01, 1e-4],
  [0.1, 3e-3],
  [1, 3e-3],
])("a truth every %d s is followed between its stamps", async (step, margin) => {
  const at = (time) => [time, 100 * Math.cos(0.15 * time), 100 * Math.sin(0.15 * time), 0];
  const errors = errorsOf(
    await pair(
      tum((i) => at(i * step), 10 / step + 1),
      tum((i) => at(0.004 + i / 10)),
    ),
  );
  expect(Math.max(...errors.slice(0, 100))).toBeLessThan(margin);
});

const without = (text, from, to) =>
  text
    .split("\n")
    .toSpliced(from, to - from)
    .join("\n");
it.each([
  ["stops", truth, without(tum(beside), 30, 100), 70],
  ["starts late", truth, without(tum(beside), 0, 30), 30],
  ["has a hole", truth, without(tum(beside), 40, 60), 20],
  ["has no truth", without(truth, 40, 60), tum(beside), 20],
])("an estimate that %s gives invalid samples", async (_, actual, estimate, invalid) => {
  const errors = errorsOf(await pair(actual, estimate));
  expect([errors.length, errors.filter(Number.isNaN).length]).toEqual([100, invalid]);
});

it("a pause in both files is parking, and --tolerance bridges a gap in the truth", async () => {
  expect(errorsOf(await pair(without(truth, 40, 60), without(tum(beside), 40, 60)))).toEqual(Array(80).fill(0.25));
  for (const error of errorsOf(await pair(without(truth, 40, 60), tum(beside), { tolerance: 1.1 })))
    expectWithin(error, 0.25, 1e-9);
});

it("a repeated stretch counts once", async () => {
  const { samples, notes } = await pair(truth + truth, tum(beside, 70) + tum(beside));
  expect(errorsOf({ samples })).toEqual(Array(100).fill(0.25));
  expect(notes).toMatch(/100 poses, 10 Hz over 9.9 s; skipped 70 repeated/);
});

it.each([false, true])("a diverged estimate is above every limit (aligned: %s)", async (align) => {
  const estimate = tum((i) => (i === 50 ? [5, "-inf", "nan", 0] : beside(i)));
  expect(errorsOf(await pair(truth, estimate, { align }))[50]).toBe(Number.MAX_VALUE);
});
