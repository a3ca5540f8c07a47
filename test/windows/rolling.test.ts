import fc from "fast-check";
import { from } from "rxjs";
import { describe, expect, it } from "vitest";
import { rollingBlockMaxima, rollingTopK, summarize } from "../../dist/index.js";
import { samplesSpan } from "../../dist/model/span.js";
import { TailWindow } from "../../dist/windows/tail-window.js";

const base = fc.oneof(
  fc.array(fc.integer({ min: 0, max: 4 }), { maxLength: 300, size: "max" }),
  fc.array(fc.double({ min: -1e6, max: 1e6, noNaN: true }), { maxLength: 300, size: "max" }),
);
const orders = [
  (values) => values,
  (values) => values.toSorted((a, b) => a - b),
  (values) => values.toSorted((a, b) => b - a),
];
const series = fc
  .tuple(base, fc.constantFrom(...orders))
  .map(([values, order]) => order(values.map((value) => value + 0)));
const windows = fc.option(fc.integer({ min: 1, max: 120 }), { nil: undefined });

/** The window after `seen` samples: the last panes that fit in it, the newest of which may be partly filled. */
function windowStart(seen, window) {
  const pane = Math.max(1, Math.floor(window / 8));
  return window === undefined ? 0 : Math.max(0, Math.ceil(seen / pane) - Math.floor(window / pane)) * pane;
}

function collect(values, operator) {
  const emitted = [];
  from(values)
    .pipe(operator)
    .subscribe((value) => emitted.push(value));
  expect(emitted).toHaveLength(values.length);
  return emitted;
}

describe("after every sample", () => {
  it("the top k equals a sort of the window", () => {
    fc.assert(
      fc.property(series, fc.integer({ min: 1, max: 12 }), windows, (values, k, window) => {
        for (const [i, top] of collect(values, rollingTopK({ k, window })).entries()) {
          const held = values.slice(windowStart(i + 1, window), i + 1);
          const positions = [...held.keys()]
            .sort((a, b) => held[b] - held[a] || a - b)
            .slice(0, k)
            .sort((a, b) => a - b);
          expect([top.samples, [...top.positions], [...top.values]]).toEqual([
            held.length,
            positions,
            positions.map((at) => held[at]),
          ]);
        }
      }),
    );
  });

  it("the block maxima equal a scan of the window", () => {
    fc.assert(
      fc.property(series, fc.integer({ min: 1, max: 20 }), windows, (values, blockSize, window) => {
        for (const [i, blocks] of collect(values, rollingBlockMaxima({ blockSize, window })).entries()) {
          const plain = [];
          const first = Math.ceil(windowStart(i + 1, window) / blockSize) * blockSize;
          for (let at = first; at + blockSize <= i + 1; at += blockSize)
            plain.push(Math.max(...values.slice(at, at + blockSize)));
          expect([...blocks.maxima]).toEqual(plain);
        }
      }),
    );
  });
});

it.each([undefined, 9000, 40_000])("blocks that have doubled are still exact, with a window of %s", (window) => {
  const values = Array.from({ length: 70_001 }, (_, i) => Math.sin(i * i));
  const [{ samples, blockSize, offset, maxima }] = collect([values], rollingBlockMaxima({ window }));
  const held = values.slice(values.length - samples + offset);
  expect(blockSize).toBeGreaterThan(4);
  expect(offset).toBeLessThan(blockSize);
  expect(maxima).toHaveLength(Math.floor(held.length / blockSize));
  expect([...maxima]).toEqual(
    [...maxima.keys()].map((i) => Math.max(...held.slice(i * blockSize, (i + 1) * blockSize))),
  );
});

it.each([
  ["falling", (i) => -i],
  ["rising", (i) => i],
  ["constant", () => 1],
])("memory is bounded for %s input, whatever the window", (_, value) => {
  const bytesIn = (object) =>
    ArrayBuffer.isView(object)
      ? object.byteLength
      : Object.values(Object(object)).reduce((bytes, part) => bytes + bytesIn(part), 0);
  const window = new TailWindow({ topK: 100, blockSize: null, window: samplesSpan(1_000_000) });
  for (let i = 0; i < 3_000_000; i++) window.add(value(i), 0, false);
  // Eight panes of k values and positions, and 2,048 maxima, each with room to grow; and nine histograms of at most 676 counts.
  expect(bytesIn(window)).toBeLessThan(1.5 * 8 * (8 * 2 * 100 + 2048) + 4 * 9 * 676);
});

it("refuses what is not a finite number, and settings that make no sense", () => {
  expect(() => summarize([1, Number.NaN])).toThrow(/finite.*NaN/);
  expect(() => rollingTopK({ k: 0 })).toThrow(/k must be/);
});

it("a window never holds more than its span, in samples or in time", () => {
  expect(collect([9, 8, 7, 6, 5, 4, 3, 2], rollingTopK({ k: 1, window: 3 })).at(-1)).toMatchObject({
    samples: 3,
    values: Float64Array.of(4),
  });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 50 }), fc.integer({ min: 50, max: 500 }), (step, span) => {
      const window = new TailWindow({ window: { unit: "seconds", amount: span }, topK: 1, blockSize: null });
      for (let i = 0; i < 600; i++) {
        window.add(i % 7, step, true);
        expect(window.summary().samples * step).toBeLessThanOrEqual(span);
      }
    }),
    { numRuns: 30 },
  );
});
