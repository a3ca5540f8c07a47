// A rarer level is never lower, and no trusted bound is under more of its own samples than its period allows.
import fc from "fast-check";
import { expect, it } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { analyze } from "../../dist/index.js";
import { START } from "../support/fleet.js";
import { wandering } from "../support/roads.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const SAMPLES = 7200;
const PERIODS = [60, 300, 900, 2000, 3600, 36_000, 3_600_000];

/** Each gives a vehicle's error from that of ordinary driving, and its place in the drive. */
const HABITS = {
  ordinary: () => (error) => error,
  "one long excursion": (random) => {
    const [from, length] = [SAMPLES * random(), 20 + 1500 * random()];
    return (error, i) => (i >= from && i < from + length ? 50 + 20 * error : error);
  },
  "a loud stretch": (random) => {
    const [from, factor] = [SAMPLES * random(), 2 + 8 * random()];
    return (error, i) => (i >= from && i < from + 400 ? factor * error : error);
  },
  spikes: (random) => (error) => (random() < 0.002 ? error / random() : error),
  "whole centimetres": () => (error) => +(error / 4).toFixed(2),
  "a heavy tail": () => (error) => 10 * error * error,
};

function fleet(seed, habits) {
  const random = seededRandom(seed);
  return habits.map((name, vehicle) => {
    const habit = HABITS[name](random);
    return wandering(seed + vehicle, SAMPLES / 300).map(({ error }, i) => habit(error, i));
  });
}

it.each(["none", "fleet"])(
  "bounds rise with the period and stand above their samples, with peers: %s",
  async (peers) => {
    const seen = { bounds: 0, borrowers: 0 };
    const habits = fc.array(fc.noBias(fc.constantFrom(...Object.keys(HABITS))), { minLength: 2, maxLength: 3 });
    const law = fc.asyncProperty(fc.noBias(fc.nat()), habits, async (seed, odd) => {
      const errors = fleet(seed, [...odd, ...Array(5).fill("ordinary")]);
      const rows = errors.flatMap((own, vehicle) => own.map((error, i) => `${vehicle},${START + 1000 * i},${error}\n`));
      const { streams } = await analyze(scratch.write("fleet.csv", `vehicle,time,error\n${rows.join("")}`), {
        period: PERIODS.map((period) => `${period}samples`),
        peers,
      });
      for (const { vehicle, status, levels, peers: lent } of streams) {
        if (status !== "ok") continue;
        const own = vehicle === null ? errors.flat() : errors[vehicle];
        const figures = [
          (level) => level.estimate,
          (level) => level.upper,
          (level) => level.upperWithMargin,
          (level) => level.excursion.upper,
        ];
        for (const figure of figures) {
          const given = levels.map(figure).filter(Number.isFinite);
          expect(given, `${vehicle}: ${figure}`).toEqual(given.toSorted((a, b) => a - b));
        }
        for (const [i, { upper }] of levels.entries()) {
          if (upper === null) continue;
          const above = own.filter((error) => error > upper).length;
          expect(above, `${vehicle}, one in ${PERIODS[i]}`).toBeLessThanOrEqual(own.length / PERIODS[i]);
          seen.bounds++;
        }
        if (lent) seen.borrowers++;
      }
    });
    await fc.assert(law, { numRuns: 8, endOnFailure: true, includeErrorInReport: true });
    expect(seen.bounds).toBeGreaterThan(300);
    expect(seen.borrowers > 0).toBe(peers === "fleet");
  },
  120_000,
);
