import { from, lastValueFrom, toArray } from "rxjs";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { monitorFleet } from "../../dist/index.js";

export const START = Date.UTC(2026, 2, 2);

/** Independent Rayleigh errors, whose level for a period of T samples is scale · √(2 log T). */
export function rayleigh(count, seed, scale = 0.05) {
  const random = seededRandom(seed);
  return Float64Array.from({ length: count }, () => scale * Math.sqrt(-2 * Math.log(random())));
}

/** Errors as messages at 20 Hz. */
export const drive = (errors, { vehicle = "v", start = START, ...rest } = {}) =>
  Array.from(errors, (error, i) => ({ vehicle, time: start + 50 * i, error, ...rest }));

/** The events that the real pipeline gives for messages, with no broker. */
export const eventsOf = (messages, settings = {}, options = {}) =>
  lastValueFrom(from([messages]).pipe(monitorFleet({ settings, ...options }), toArray()));

export const alertsIn = (events) => events.filter(({ type }) => type === "alert");

/** A stand-in for the estimators, for tests of what surrounds them. */
export const fixedEstimate = (upper, periods = [1]) => ({
  status: "ok",
  reasons: [],
  model: null,
  levels: periods.map(() => ({
    estimate: null,
    lower: null,
    upper,
    excursion: { estimate: null, lower: null, upper },
  })),
});
