import { expect } from "vitest";

export function expectWithin(actual, expected, margin, label = "") {
  expect(typeof actual, label).toBe("number");
  expect(Math.abs(actual - expected), `${label} ${actual} against ${expected}`).toBeLessThanOrEqual(margin);
}

export const expectRelative = (actual, expected, share, label = "") =>
  expectWithin(actual, expected, share * Math.abs(expected), label);
