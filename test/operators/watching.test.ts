import { describe, expect, it } from "vitest";
import { VEHICLES, watchFleet } from "../../validation/fleet.mjs";
import { expectWithin } from "../support/expect.js";
import { alertsIn, drive, eventsOf, fixedEstimate, rayleigh } from "../support/fleet.js";

const HOUR = 72_000;
const codesOf = ({ reasons }) => reasons.map(({ code }) => code);

it("healthy vehicles stay within, and a tripled one is alerted within five minutes", async () => {
  const { reached, left, delays } = await watchFleet(VEHICLES["drift 20, rayleigh"], {
    vehicles: 4,
    hours: 3,
    degraded: 2,
  });
  expect([reached, left, delays.length]).toEqual([4, [], 2]);
  expect(Math.max(...delays)).toBeLessThan(5);
});

describe("after two good hours, errors that triple", async () => {
  const errors = rayleigh(2.5 * HOUR, 1).map((error, i) => (i < 2 * HOUR ? error : 3 * error));
  const events = await eventsOf(drive(errors), { period: "100h", limit: 100 });

  it("alert even though the limit is far away", () => {
    const alert = alertsIn(events).find(({ reasons }) =>
      reasons.some(({ code }) => code === "got-worse" || code === "bound-broken"),
    );
    expect(alert.previous).toBe("within");
    expect(alert.samples - 2 * HOUR).toBeLessThanOrEqual(5 * 1200);
    expect(events.some((event) => codesOf(event).includes("got-worse") && event.status === "unreliable")).toBe(true);
  });

  it("end with a bound on the new errors alone", () => {
    const last = events.findLast(({ type }) => type === "bound");
    expect([last.status, codesOf(last)]).toEqual(["ok", ["got-worse"]]);
    expect(last.levels[0].upper).toBeGreaterThan(0.15 * Math.sqrt(2 * Math.log(100 * HOUR)));
    expectWithin(last.levels[0].extrapolation, 200, 20);
  });
});

it("counts excursions above earlier bounds against the number expected, and distrusts a broken bound", async () => {
  const errors = rayleigh(12_000, 1).fill(2, 6000, 6004).fill(2, 9000, 9001);
  const settings = { period: "1000000samples", refitEvery: "1000samples", limit: 5 };
  const events = await eventsOf(drive(errors), settings, { fit: () => [fixedEstimate(1)] });
  const last = events.findLast(({ type }) => type === "bound");
  expect(last.selfCheck[0].observed).toBe(2);
  // Bounds stood from the first refit until the second break was seen.
  const withdrawn = events.find(({ status }) => status !== "ok");
  expectWithin(last.selfCheck[0].expected, (withdrawn.samples - events[0].samples) / 1e6, 1e-12);
  expect([codesOf(last), last.levels[0].verdict]).toEqual([["bound-broken"], "unknown"]);
});

it("a young bound just under its limit waits before it counts as within, and one far under does not", async () => {
  const level = { estimate: 0.5, lower: 0.4, upper: 0.8 };
  const fit = () => [{ ...fixedEstimate(0), levels: [{ ...level, excursion: level }] }];
  const minutesUntilWithin = async (limit) =>
    alertsIn(await eventsOf(drive(rayleigh(3 * HOUR, 1)), { period: "100h", limit }, { fit }))[0].samples / 1200;
  expect(await minutesUntilWithin(10)).toBeLessThanOrEqual(1);
  // 0.8 · 1.6^(3 / (1 + t / 30 min)) falls to 1 at t = 160 min.
  expectWithin(await minutesUntilWithin(1), 160.5, 1.5);
});
