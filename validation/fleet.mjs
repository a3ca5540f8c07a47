// Simulated vehicles through the whole pipeline: do healthy ones stay within, and is a degraded one noticed?
import { from, lastValueFrom, toArray } from "rxjs";
import { median } from "../dist/estimators/numerics/descriptive.js";
import { seededRandom } from "../dist/estimators/numerics/random.js";
import { estimateTail, monitorFleet, summarize } from "../dist/index.js";
import { isNews } from "../dist/outputs/risk.js";
import { combine, drift, jumps, rayleigh, TAILS } from "./corpus.mjs";
import { printTable, times } from "./report.mjs";

const RATE = 20;
const PERIOD = 100 * 3600 * RATE;

export const VEHICLES = {
  "drift 20, rayleigh": combine(drift(20), rayleigh).draw,
  "jumps 10, exponential": combine(jumps(10), TAILS.exponential).draw,
  "jumps 10, pareto 0.2": combine(jumps(10), TAILS["pareto 0.2"]).draw,
};

/** A vehicle's alerts, each with the minutes of driving before it. */
async function alertsOf(errors, vehicle, limit) {
  function* messages() {
    for (let at = 0; at < errors.length; at += 12_000)
      yield Array.from(errors.subarray(at, at + 12_000), (error) => ({ vehicle, error }));
  }
  const events = await lastValueFrom(
    from(messages()).pipe(monitorFleet({ settings: { period: "100h", rate: RATE, limit } }), toArray()),
  );
  return events
    .filter(({ type }) => type === "alert")
    .map((alert) => ({ ...alert, minutes: alert.samples / RATE / 60 }));
}

/** The limit is twice what the median bound at the end of the drive needs, with its margin. */
export async function watchFleet(draw, { vehicles, hours, degraded }) {
  const drive = (i) => draw(hours * 3600 * RATE, seededRandom(i));
  const limit =
    2 *
    Math.sqrt(100 / hours) *
    median(
      times(Math.min(vehicles, 15), (i) => estimateTail(summarize(drive(i)), { periods: [PERIOD] }).levels[0].upper),
    );
  const outcome = { reached: 0, left: [], delays: [] };
  for (let i = 0; i < vehicles; i++) {
    const alerts = await alertsOf(drive(i), `v${i}`, limit);
    if (alerts.some(({ verdict }) => verdict === "within")) outcome.reached++;
    const since = alerts.findIndex(({ verdict }) => verdict === "within");
    outcome.left.push(...(since < 0 ? [] : alerts.slice(since).filter(isNews).slice(0, 1)));
  }
  for (let i = 0; i < degraded; i++) {
    const onset = Math.floor(hours * 3600 * RATE * (0.5 + (0.4 * i) / degraded));
    const errors = drive(i)
      .slice(0, onset + 600 * RATE)
      .map((error, at) => (at < onset ? error : 3 * error));
    const alerts = await alertsOf(errors, `v${i}`, limit);
    // A vehicle that is already out of `within` has had its alert.
    if (alerts.findLast(({ samples }) => samples <= onset)?.verdict !== "within") continue;
    const alert = alerts.find(({ samples }) => samples > onset);
    outcome.delays.push((alert?.minutes ?? Infinity) - onset / RATE / 60);
  }
  return outcome;
}

export default async function fleet() {
  const rows = [];
  for (const [name, draw] of Object.entries(VEHICLES)) {
    const { reached, left, delays } = await watchFleet(draw, { vehicles: 100, hours: 8, degraded: 10 });
    rows.push([name, reached, left.length, median(delays).toFixed(1), Math.max(...delays).toFixed(1)]);
  }
  printTable(
    "Healthy and degrading vehicles",
    "100 healthy vehicles drive 8 hours at 20 Hz, with a 100h limit of twice what their median final bound needs. Then 10 have their\nerrors tripled after 4 to 7 hours.",
    ["Errors", "Reached `within`", "Alarmed or distrusted later", "Median minutes to alert", "Most minutes"],
    rows,
  );
}
