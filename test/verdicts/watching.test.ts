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

it("within needs a margin that grows with the extrapolation, and a reason says how much driving would do", async () => {
  const level = { estimate: 0.8, lower: 0.4, upper: 0.8 };
  const fit = () => [{ ...fixedEstimate(0), levels: [{ ...level, excursion: level }] }];
  const events = (settings) =>
    eventsOf(drive(rayleigh(1.2 * HOUR, 1)), { period: "100h", limit: 8, ...settings }, { fit });
  // 0.8 · √(100 h / t) falls to 8 at t = 1 h.
  const usual = await events();
  expectWithin(alertsIn(usual)[0].samples / 1200, 60.5, 0.5);
  const early = usual.find(({ drivingSeconds }) => drivingSeconds > 1200);
  expect(early).toMatchObject({
    status: "ok",
    levels: [{ verdict: "unknown" }],
    reasons: [{ code: "short-of-margin" }],
  });
  expectWithin(Number(/About (\d+) min more driving like this would/.exec(early.reasons[0].message)[1]), 43, 4);
  expect(alertsIn(await events({ margin: 0 }))[0].samples).toBeLessThanOrEqual(1200);
});
