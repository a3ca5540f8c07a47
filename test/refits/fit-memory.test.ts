import { expect, it } from "vitest";
import { estimateTail } from "../../dist/index.js";
import { FitMemory } from "../../dist/refits/fit-memory.js";
import { runLive, wandering } from "../support/roads.js";
import { testPipeline } from "../support/state.mjs";

async function boundsOf(messages, settings, reuses) {
  let fits = 0;
  const fit = ({ summary, options }) => {
    fits++;
    return [estimateTail(summary, options)];
  };
  const { consider } = FitMemory.prototype;
  if (!reuses) FitMemory.prototype.consider = (request) => request;
  const { events } = await runLive(messages, settings, { fit }).finally(() =>
    Object.assign(FitMemory.prototype, { consider }),
  );
  return { fits, bounds: events.filter(({ type, vehicle }) => type === "bound" && vehicle !== null) };
}

it.each([
  ["alone", [30]],
  ["with peers", [12, 12, 22]],
])("%s, a fit that is used again is never under a new one, and at most a hundredth over", async (_, hours) => {
  const messages = hours.flatMap((each, i) => wandering(i, 60 * each, { vehicle: `v${i}` }));
  const settings = { period: ["1h", "100h"], limit: 1, window: "24h", refitEvery: "90s" };
  const [reused, fresh] = [await boundsOf(messages, settings, true), await boundsOf(messages, settings, false)];
  expect(reused.bounds.map(({ id }) => id)).toEqual(fresh.bounds.map(({ id }) => id));
  expect(fresh.fits - reused.fits).toBeGreaterThan(20);
  for (const [i, { levels, status }] of reused.bounds.entries())
    for (const [j, { upper, extrapolation }] of status === "ok" ? levels.entries() : []) {
      const other = fresh.bounds[i].levels[j];
      expect(upper).toBeGreaterThanOrEqual(other.upper);
      expect(upper).toBeLessThanOrEqual(1.01 * other.upper);
      expect(extrapolation).toBeGreaterThanOrEqual(0.999 * other.extrapolation);
    }
});

it("a restored run reuses the same fits", async () => {
  const messages = wandering(1, 1500);
  const settings = { period: "100h", refitEvery: "2min" };
  const [calm, next] = [testPipeline(settings), testPipeline(settings)];
  await calm.feed(messages.slice(0, 400_000));
  next.apply(calm.capture().bytes);
  await next.resume();
  calm.events.length = 0;
  for (const run of [calm, next]) await run.feed(messages.slice(400_000));
  expect(next.events).toEqual(calm.events);
});
