// Is `drivingSecondsNeeded` near the further driving after which the verdict does become `within`?
import { median } from "../dist/estimators/numerics/descriptive.js";
import { seededRandom } from "../dist/estimators/numerics/random.js";
import { testPipeline } from "../test/support/state.mjs";
import { printTable, share, times } from "./report.mjs";
import { HOUR, RATE, ROADS } from "./roads.mjs";

const START = Date.UTC(2026, 2, 2);
const PERIOD_HOURS = [1, 3, 10, 20, 50, 100, 300, 1000];
/** The verdict is looked at whenever the driving has grown by a fifth, from 14 seconds on. */
const LOOKS = times(52, (i) => Math.round(60 * RATE * 1.2 ** (i - 8)));
/** The looks whose figure is checked: at about 0.25, 1, 4, 15, 46 and 114 minutes. */
const ASKED = [0, 8, 16, 23, 29, 34];

/** Each vehicle's results at each look. Limits are 1.5 to 30 times the true level. */
async function watch(road, vehicles, hours, random) {
  const limits = PERIOD_HOURS.map((each) => ({
    period: `${each}h`,
    limit: road.level(each * HOUR) * 1.5 * 20 ** random(),
  }));
  const latest = new Map();
  const run = testPipeline(
    { period: limits.map(({ period }) => period), limits, axis: "horizontal", refitEvery: "10000h" },
    { onEvent: (event) => event.type === "bound" && latest.set(event.vehicle, event) },
  );
  const drives = times(
    vehicles,
    () => road.drive(random, hours * HOUR, vehicles > 1 ? 0.85 + 0.3 * random() : 1).errors,
  );
  const histories = drives.map(() => []);
  let at = 0;
  for (const look of LOOKS.filter((samples) => samples <= hours * HOUR)) {
    for (; at < look; at = Math.min(look, at + 3000))
      for (const [v, errors] of drives.entries())
        await run.feed(
          times(Math.min(3000, look - at), (i) => ({
            vehicle: `v${v}`,
            time: START + (1000 / RATE) * (at + i),
            error: errors[at + i],
          })),
        );
    const refit = () => run.pipeline.send(drives.map((_, v) => ({ kind: "refit", source: `v${v}`, trigger: "quiet" })));
    await run.pipeline.send([...drives.map((_, v) => ({ kind: "flush", source: `v${v}` })), { kind: "gather-peers" }]);
    await refit();
    await run.pipeline.drain();
    for (const [v, history] of histories.entries()) history.push(latest.get(`v${v}`));
  }
  return histories;
}

function kindOf({ status, reasons }, { verdict, upper, limit }) {
  if (status === "warming-up") return "Warming up";
  if (status !== "ok" && reasons.every(({ code }) => code !== "far-beyond-data")) return "Distrusted";
  if (verdict === "at-risk") return "`at-risk`";
  return upper !== null && upper <= limit ? "Short of the margin" : "Young";
}

/** Each open verdict of a short drive, with the seconds that it then took (or null), and the seconds that were driven after it. */
function casesIn(history, isFleet) {
  return ASKED.flatMap((look) => {
    const result = history[look];
    const since = (later) => later.drivingSeconds - result.drivingSeconds;
    return result.levels.flatMap((level, i) => {
      if (level.verdict === "within" || level.verdict === "exceeded") return [];
      const settled = history.slice(look).find(({ levels }) => levels[i].verdict === "within");
      const [said, took, left] = [level.drivingSecondsNeeded, settled ? since(settled) : null, since(history.at(-1))];
      return { kind: kindOf(result, level), isFleet, said, took, left };
    });
  });
}

export async function collect(firstSeed, rounds) {
  const cases = [];
  for (const [r, road] of Object.values(ROADS).entries())
    for (let round = 0; round < rounds; round++)
      for (const [k, [vehicles, hours]] of [
        [1, 43],
        [1, 43],
        [5, 12],
      ].entries())
        for (const history of await watch(road, vehicles, hours, seededRandom(firstSeed + 100 * round + 10 * r + k)))
          cases.push(...casesIn(history, vehicles > 1));
  return cases;
}

/** A figure is judged if the verdict came, or if three times the figure was driven without it, which is a miss. */
export function score(cases) {
  const judged = cases.filter(({ said, took, left }) => said !== null && (took !== null || 3 * said < left));
  const reached = cases.filter(({ took }) => took !== null);
  const ratios = reached.filter(({ said }) => said !== null).map(({ said, took }) => said / took);
  return [
    cases.length,
    judged.length,
    judged.length
      ? share(judged, ({ said, took }) => took !== null && said <= 3 * took && took <= 3 * said).toFixed(2)
      : "",
    ratios.length ? median(ratios).toFixed(2) : "",
    share(reached, ({ said }) => said === null).toFixed(3),
  ];
}

export const rowsOf = (cases) => [
  ["All", ...score(cases)],
  ["One vehicle", ...score(cases.filter(({ isFleet }) => !isFleet))],
  ["In a fleet of five", ...score(cases.filter(({ isFleet }) => isFleet))],
  ...[...new Set(cases.map(({ kind }) => kind))]
    .sort()
    .map((name) => [name, ...score(cases.filter(({ kind }) => kind === name))]),
];

export default async function drivingNeeded() {
  printTable(
    "The driving that would settle a verdict",
    "Single vehicles drive 42 hours, and fleets of five 12 hours each. The model was tuned on seeds under 3000.",
    ["Verdicts", "Cases", "Judged", "Within a factor of 3", "Median said / took", "Null, yet got there"],
    rowsOf(await collect(3000, 2)),
  );
}
