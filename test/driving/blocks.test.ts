import { expect, it } from "vitest";
import { secondsOf } from "../../dist/comparison/blocks.js";
import { BlockCutter } from "../../dist/driving/blocks.js";
import { Run } from "../../dist/model/run.js";

function cut(times, errors, most?, more = {}) {
  const ones = times.map(() => 1);
  const run = Object.assign(new Run(), { to: times.length, seconds: ones, marks: ones }, more);
  Object.assign(run.samples, { time: times, timeSource: times.map(() => 0) });
  run.samples.errors.horizontal = errors;
  const cutter = new BlockCutter("horizontal", false, most);

  cutter.add(run);
  return cutter;
}

it("keeps few blocks however long the drive, with each one's largest error and all the driving", () => {
  const times = Array.from({ length: 10_000 }, (_, i) => i);
  const errors = times.map((i) => (i * 7919) % 1009);
  const { blocks, blockSeconds } = cut(times, errors, 50);
  expect(blockSeconds).toBe(320);
  expect(blocks.map(({ largest }) => largest)).toEqual(
    Array.from({ length: 32 }, (_, i) => Math.max(...errors.slice(320 * i, 320 * (i + 1)))),
  );
  expect(secondsOf(blocks)).toBe(10_000);
});

it("counts holes, lost samples and invalid ones as missing, and parking as nothing", () => {
  const transfers = [
    { from: null, to: "unmeasured", start: -5, seconds: 5 },
    { from: null, to: "off", start: -5000, seconds: 4995 },
  ];
  const seconds = [1, 1, 1, 1, 2, 1, 1];
  const { blocks } = cut([0, 1, 2, 3, 5, 6, 7], [1, 1, 1, 1, 1, Number.NaN, 1], undefined, { seconds, transfers });
  expect(blocks).toMatchObject([{ seconds: 13, gapSeconds: 6, pauseSeconds: 1, invalidSeconds: 1 }]);
});

it("times a block's peak alike in any order, and when blocks are joined", () => {
  const errors = Array.from({ length: 40 }, (_, i) => 1 + ((i * 7) % 11));
  const times = errors.map((_, i) => i);
  const plain = errors.slice(0, 20).reduce((total, error) => total + (error / 11) ** 8, 0);
  const [first] = cut(times, errors, 3).blocks;
  expect(first.peakSeconds).toBeCloseTo(plain, 9);
});
