// Does a bound for a distance cover the truth, when the speed varies with the road?
import { median } from "../dist/estimators/numerics/descriptive.js";
import { testPipeline } from "../test/support/state.mjs";
import { printTable, share, times } from "./report.mjs";
import { HOUR, RATE, ROADS } from "./roads.mjs";

const START = Date.UTC(2026, 2, 2);
const [KILOMETRES, HOURS, TRIALS] = [5000, 4, 30];
/** Mean speeds in metres a second. Errors are largest where the vehicle is slowest. */
const SPEEDS = { freeway: 30, town: 10, tunnel: 18, canyon: 5 };
const SOURCES = [
  (speed) => ({ speed }),
  (_, metres) => ({ odometer: 100 * Math.floor(metres / 100) }),
  // A circle of 2 km radius.
  (_, metres) => ({ lat: 48 + 0.017986 * Math.sin(metres / 2000), lon: 11 + 0.02688 * Math.cos(metres / 2000) }),
];

async function trial(road, source, random) {
  const { errors, contexts } = road.drive(random, HOURS * HOUR);
  let [metres, result] = [0, null];
  const run = testPipeline(
    { period: `${KILOMETRES}km`, axis: "horizontal", refitEvery: "10000h" },
    { holdsFleet: false, onEvent: (event) => (result = event.type === "bound" && event.vehicle ? event : result) },
  );
  await run.feed(
    times(errors.length, (i) => {
      // Traffic swings the speed by half, every two minutes.
      const speed = SPEEDS[contexts[i]] * (1 + 0.5 * Math.sin((2 * Math.PI * i) / (120 * RATE)));
      metres += speed / RATE;
      return { vehicle: "v", time: START + (1000 / RATE) * i, error: errors[i], ...source(speed, metres) };
    }),
  );
  await run.pipeline.finish();
  const meanSpeed = road.places.reduce((total, { context, share }) => total + share * SPEEDS[context], 0);
  const truth = road.level((1000 * KILOMETRES * RATE) / meanSpeed);
  const { upper, upperWithMargin } = result.levels[0];
  return {
    ratio: result.status === "ok" && upper !== null ? upper / truth : null,
    isPromiseKept: upperWithMargin >= truth,
    measured: result.drivenMeters / metres,
  };
}

function row(name, trials) {
  const given = trials.filter(({ ratio }) => ratio !== null);
  const ratios = given.map(({ ratio }) => ratio);
  const measured = trials.map((each) => each.measured);
  const range = [Math.min(...measured), Math.max(...measured)].map((each) => each.toFixed(3)).join(" to ");
  return [
    name,
    share(given, ({ isPromiseKept }) => isPromiseKept).toFixed(2),
    share(ratios, (ratio) => ratio >= 1).toFixed(2),
    median(ratios).toFixed(2),
    trials.length - ratios.length,
    range,
  ];
}

export default async function distance(random) {
  const [rows, all] = [[], []];
  for (const [name, road] of Object.entries(ROADS)) {
    for (let i = 0; i < TRIALS; i++) all.push(await trial(road, SOURCES[i % SOURCES.length], random));
    rows.push(row(name, all.slice(-TRIALS)));
  }
  printTable(
    "Periods by distance",
    `${TRIALS} drives of ${HOURS} hours on each road, for a period of ${KILOMETRES} km, by speed, odometer and positions in turn.`,
    ["Road", "Coverage with margin", "Coverage", "Median ratio", "Withheld", "Measured / true distance"],
    [...rows, row("All", all)],
  );
}
