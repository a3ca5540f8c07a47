import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { combine, drift, TAILS } from "../../validation/corpus.mjs";
import { START } from "./fleet.js";
import { testPipeline } from "./state.mjs";

/** Messages at 5 Hz whose errors wander, as real ones do. */
export const wandering = (seed, minutes, { vehicle = "v", start = START, scale = 0.05 } = {}) =>
  Array.from(combine(drift(10), TAILS.rayleigh).draw(300 * minutes, seededRandom(seed)), (error, i) => ({
    vehicle,
    time: start + 200 * i,
    error: Number((scale * error).toFixed(5)),
  }));

export const sortedBy = (items, key) =>
  items
    .map((item) => [key(item), item])
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);

export const chunksOf = (items, size) =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(size * i, size * (i + 1)));

/** The real pipeline's events, and each stream's last result by its vehicle, its context or "fleet". */
export async function runLive(messages, settings = {}, options = {}) {
  const run = testPipeline({ period: "100h", refitEvery: "10h", ...settings }, options);
  await run.feed(messages);
  await run.pipeline.finish();
  const bounds = run.events.filter(({ type }) => type === "bound");
  const last = Object.fromEntries(bounds.map((event) => [event.vehicle ?? event.context ?? "fleet", event]));
  return { last, events: run.events, counters: run.state.counters };
}

export const codesOf = ({ reasons }) => reasons.map(({ code }) => code);
