import fc from "fast-check";
import { expect, it } from "vitest";
import { ArchiveReader, ArchiveWriter } from "../../dist/state/archive.js";

function stored(values, width) {
  const writer = new ArchiveWriter();
  writer.doubles(Float64Array.from(values), width);
  writer.text("next");
  return Buffer.concat(writer.parts());
}

const decimal = fc.tuple(fc.integer({ min: -(2 ** 47), max: 2 ** 47 }), fc.nat(10)).map(([n, d]) => n / 10 ** d);
const value = fc.oneof(decimal, fc.double(), fc.nat(3), fc.constantFrom(-0, Number.NaN, Infinity, 2 ** 45 - 1));
const stretch = fc
  .tuple(value, fc.constantFrom(0, 0, 1, -0.05), fc.nat(40))
  .map(([first, step, length]) => Array.from({ length }, (_, i) => (step === 0 ? first : first + i * step)));

it("gives back any doubles exactly", () =>
  fc.assert(
    fc.property(fc.array(fc.oneof(stretch, fc.array(value))), fc.integer({ min: 1, max: 8 }), (parts, width) => {
      const reader = new ArchiveReader(stored(parts.flat(), width), 2);
      expect([[...reader.doubles(undefined, width)], reader.text()]).toEqual([parts.flat(), "next"]);
    }),
    { numRuns: 1000 },
  ));

it("takes two bytes for an error in hundredths of a millimetre, and next to none for evenly spaced times", () => {
  // A step of under 2,048 units makes a token of under 2^14, which is two bytes of varint.
  const rows = Array.from({ length: 1000 }, (_, i) => [(1.77e12 + 50 * i) / 1000, (5001 + ((i * i) % 2000)) / 1e5]);
  expect(stored(rows.flat(), 2).length).toBeLessThan(2 * rows.length + 50);
});
