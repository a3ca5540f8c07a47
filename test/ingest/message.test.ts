import { describe, expect, it } from "vitest";
import { decode } from "../support/decode.js";
import { expectWithin } from "../support/expect.js";

describe("the four forms", () => {
  it("an error", () => {
    const { samples } = decode({
      vehicle: "av-17",
      time: "2026-03-02T08:15:00.050Z",
      error: 0.042,
      context: "freeway",
    });
    expect(samples).toMatchObject([{ vehicle: "av-17", context: "freeway", horizontal: 0.042, time: 1772439300.05 }]);
  });

  it("lateral and longitudinal", () => {
    const { samples } = decode({ time: 1772439300100, lateral: -3, longitudinal: 4 });
    expect(samples).toMatchObject([{ horizontal: 5, lateral: 3, longitudinal: 4, time: 1772439300.1 }]);
  });

  it("positions", () => {
    expect(decode({ truth: { x: 10, y: 4 }, estimate: { x: 13, y: 0 } }).samples[0].horizontal).toBe(5);
  });

  it("latitude and longitude, across the date line", () => {
    // Along the equator a degree is 1/360 of the circle of WGS84's radius.
    const { samples } = decode({ truth: { lat: 0, lon: 179.999995 }, estimate: { lat: 0, lon: -179.999995 } });
    expectWithin(samples[0].horizontal, (1e-5 * Math.PI * 6_378_137) / 180, 1e-6);
  });
});

it("falls back on the record's key and timestamp", () => {
  expect(decode({ error: 1 }).samples).toMatchObject([{ vehicle: "key", time: 1000 }]);
});

it("takes the good items of an array, and names the first bad one", () => {
  const { samples, error } = decode([{ error: 1 }, { error: "big" }, { error: 3 }]);
  expect(samples.map(({ horizontal }) => horizontal)).toEqual([1, Number.NaN, 3]);
  expect(error.message).toBe('item 1: "error" is "big", not a finite number (1 of 3 items bad, the rest taken)');
});

it.each([
  ["{oops", "bad-json"],
  ["7", "not-an-object"],
  ["[[]]", "not-an-object"],
  ['{"speed":3}', "no-error"],
  ['{"lateral":3}', "no-error"],
  ['{"error":true}', "bad-value"],
  ['{"error":[]}', "bad-value"],
  ['{"error":"0x10"}', "bad-value"],
  ['{"error":1,"vehicle":{}}', "bad-name"],
  ['{"truth":{"lat":91,"lon":0},"estimate":{"lat":0,"lon":0}}', "bad-value"],
])("refuses %s as %s, and takes no value from it", (text, code) => {
  const { samples, error } = decode(text);
  expect(error.code).toBe(code);
  expect(samples.filter(({ horizontal }) => !Number.isNaN(horizontal))).toEqual([]);
});

it.each([
  ["magnitude", [2, 3]],
  ["positive", [0, 3]],
  ["negative", [2, 0]],
  ["raw", [-2, 3]],
])("watches the %s part of signed errors, and leaves distances alone", (sign, parts) => {
  expect(decode([{ error: -2 }, { error: 3 }], { sign }).samples.map(({ horizontal }) => horizontal)).toEqual(parts);
  const [{ horizontal, lateral, longitudinal }] = decode({ lateral: -2, longitudinal: 3 }, { sign }).samples;
  expect([horizontal, lateral, longitudinal]).toEqual([Math.sqrt(13), ...parts]);
});

describe("times", () => {
  it.each([
    "2026-03-02T08:15:00.500Z",
    "2026-03-02 08:15:00.5",
    "2026-03-02t08:15:00,500000z",
    "2026-03-02T09:45:00.5+01:30",
    "2026-03-02T04:45:00.5-0330",
    "2026-03-02 09:15:00.500 +01",
    "2026/03/02 08:15:00.500 UTC",
    "20260302T081500.5Z",
    1772439300.5,
    1772439300500,
    "1772439300500000",
    1772439300500000000,
    { sec: 1772439300, nanosec: 5e8 },
  ])("%j is the same instant", (time) => {
    expectWithin(decode({ error: 1, time }).samples[0].time, 1772439300.5, 1e-6);
  });

  it("a counter takes its unit from --time-unit", () => {
    expect(decode({ error: 1, time: 2500 }, { timeUnit: "ms" }).samples[0].time).toBe(2.5);
  });

  it("a date whose day and month could be swapped is refused", () => {
    expect(decode({ error: 1, time: "03/02/2026 08:15" }).error.message).toMatch("--time-unit none");
  });
});

describe("a fleet's own fields", () => {
  it.each([
    [{ vehicle_id: 7, timestamp: 1772439300, lateral_error: 3, longitudinal_error: 4 }, {}],
    [{ vehicle: { id: "7" }, error: { lateralCm: 300, longitudinalCm: 400 } }, {}],
    [{ VIN: "7", error: 500, unit: "cm" }, {}],
    [{ vehicle: "7", gt_x: 0, gt_y: 0, est: { x: 3, y: 4 } }, {}],
    [
      { meta: { car: "7" }, pose: { off: 5000 }, error: "none" },
      { fields: { vehicle: "meta.car", error: { path: "pose.off", unit: "mm" } } },
    ],
    [{ vehicle: "7", offset: [3, 4] }, { fields: { lateral: "offset[0]", longitudinal: "offset.1" } }],
  ])("%j with %j", (message, settings) => {
    expect(decode(message, settings)).toMatchObject({ samples: [{ vehicle: "7", horizontal: 5 }] });
  });
});

it.each(['{"error":null}', '{"error":NaN,"context":"NaN"}', '{"error":"nan"}', '{"lateral":1,"longitudinal":null}'])(
  "%s is an invalid sample, not a zero",
  (text) => {
    const { samples, error } = decode(text);
    expect([samples[0].horizontal, error]).toEqual([Number.NaN, undefined]);
  },
);
