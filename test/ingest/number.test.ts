import fc from "fast-check";
import { expect, it } from "vitest";
import { readNumber } from "../../dist/ingest/decode/number.js";

it("reads any digits, with a point or without, as Number does", () => {
  fc.assert(
    fc.property(fc.stringMatching(/^\d{0,16}\.?\d{1,16}\.?$/), (text) => {
      expect(readNumber(text)).toBe(Number.isNaN(Number(text)) ? undefined : Number(text));
    }),
    { numRuns: 5000 },
  );
  expect(readNumber(".")).toBeUndefined();
});
