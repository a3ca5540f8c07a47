import fc from "fast-check";
import { expect, it } from "vitest";
import { isoTime, YEAR_2000 } from "../../dist/model/span.js";

it("writes times as Date does", () =>
  fc.assert(
    fc.property(fc.oneof(...[2e9, 1e13].map((max) => fc.double({ min: YEAR_2000, max, noNaN: true }))), (seconds) => {
      expect(isoTime(seconds)).toBe(new Date(Math.round(seconds * 1000)).toJSON());
    }),
    { numRuns: 1000 },
  ));
