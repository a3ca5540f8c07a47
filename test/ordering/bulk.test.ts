import fc from "fast-check";
import { expect, it, vi } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { Sequencer } from "../../dist/ordering/sequencer.js";
import { fixedEstimate, START } from "../support/fleet.js";
import { testPipeline } from "../support/state.mjs";

/** Stretches of one vehicle's samples, each with a jump before it, a pace, its labels, and what else its samples hold. */
const stretches = fc.array(
  fc.record({
    vehicle: fc.constantFrom("a", "a", "b"),
    release: fc.constantFrom(undefined, "1", "1", "2"),
    context: fc.constantFrom(undefined, "town", "tunnel"),
    jump: fc.constantFrom(0, 0, 0, 3000, 90_000, -2000, -20_000, -7_200_000),
    step: fc.constantFrom(0, 10, 50, 50, 50, 1000, 1600, 30_000),
    jitter: fc.constantFrom(0, 0.2, 3),
    invalid: fc.constantFrom(0, 0, 0.05),
    holds: fc.constantFrom("error", "error", "offsets", "place", "frozen"),
    count: fc.integer({ min: 1, max: 900 }),
  }),
  { minLength: 1, maxLength: 8 },
);

function messagesOf(parts) {
  const random = seededRandom(1);
  let time = START;
  return parts.flatMap(({ jump, step, jitter, invalid, holds, count, ...labels }) => {
    time += jump;
    return Array.from({ length: count }, () => {
      time += step * (1 + jitter * (random() - 0.5));
      const error = random() < invalid ? null : holds === "frozen" ? 0.1 : -0.2 * Math.log(random());
      const values = holds === "offsets" ? { lateral: error, longitudinal: 0.1 } : { error };
      const place = ["place", "frozen"].includes(holds) && { lat: 48 + (time - START) / 1e7 / 1000, lon: 11 };
      return JSON.parse(JSON.stringify({ ...labels, time, ...values, ...place }));
    });
  });
}

async function outcomeOf(messages, holdsFleet) {
  const settings = { period: "1h", window: "15min", limit: 1.2, axis: ["horizontal", "lateral"] };
  const run = testPipeline(settings, { fit: () => [fixedEstimate(1)], holdsFleet });
  for (let from = 0; from < messages.length; from += 700) await run.feed(messages.slice(from, from + 700));
  const waiting = run.vehicleStates();
  await run.pipeline.finish();
  return [run.events, waiting, run.vehicleStates(), run.state.counters];
}

it("samples that move in bulk leave the events and the state that rows do", async () => {
  const rows = [0, 0];
  await fc.assert(
    fc.asyncProperty(stretches, fc.boolean(), async (parts, holdsFleet) => {
      const messages = messagesOf(parts);
      const offers = vi.spyOn(Sequencer.prototype, "offer");
      const inBulk = await outcomeOf(messages, holdsFleet);
      rows[0] += offers.mock.calls.splice(0).length;
      vi.spyOn(Sequencer.prototype, "endOfRegular").mockImplementation(({ from }) => from);
      const asRows = await outcomeOf(messages, holdsFleet);
      rows[1] += offers.mock.calls.length;
      vi.restoreAllMocks();
      expect(inBulk).toEqual(asRows);
    }),
    { numRuns: 100 },
  );
  expect(rows[0]).toBeLessThan(0.8 * rows[1]);
});
