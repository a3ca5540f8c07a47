// Does `compare` keep its risk when a rollout asks every hour?
import { compareAxis } from "../dist/comparison/compare-axis.js";
import { blocksBefore, takeLooks } from "../dist/comparison/looks.js";
import { randomNormal } from "../dist/estimators/numerics/random.js";
import { blocksOf } from "./releases.mjs";
import { printTable, share, times } from "./report.mjs";
import { HOUR, RATE, ROADS } from "./roads.mjs";

const [VEHICLES, HOURS, DRIVE_HOURS] = [12, 16, 4];
const DRIVES = (2 * VEHICLES * HOURS) / DRIVE_HOURS;
/** In seconds, as for a long recording. Blocks of ten would take four times as long. */
const BLOCK = 40;
const SLOTS_AN_HOUR = 3600 / BLOCK;
const FIRST_SLOT = Date.UTC(2026, 2, 2) / 1000 / BLOCK;
const OPTIONS = { maxRatio: 1.25, axes: 1, clippedAt: null, minMeasured: 0.95, pairOf: (vehicle) => vehicle };
const TRIALS = 300;

/** Gives the fleet's blocks in an hour, counted from the baseline's first. No drive of the stock is used twice. */
function fleetOf(stock, factor, random) {
  const order = times(stock.length, (i) => [random(), i]).sort(([a], [b]) => a - b);
  const vehicles = times(VEHICLES, (v) => ({
    vehicle: `v${v}`,
    own: Math.exp(0.2 * randomNormal(random)),
    drives: times((2 * HOURS) / DRIVE_HOURS, () => stock[order.pop()[1]]),
  }));
  return (hour) =>
    vehicles.flatMap(({ vehicle, own, drives }) =>
      drives[Math.floor(hour / DRIVE_HOURS)]
        .filter(({ slot }) => Math.floor(slot / SLOTS_AN_HOUR) === hour % DRIVE_HOURS)
        .map(({ context, slot, samples, largest, power }) => ({
          side: hour < HOURS ? "baseline" : "candidate",
          vehicle,
          context,
          slot: FIRST_SLOT + SLOTS_AN_HOUR * hour + (slot % SLOTS_AN_HOUR),
          samples,
          seconds: samples / RATE,
          invalidSeconds: 0,
          gapSeconds: 0,
          pauseSeconds: 0,
          peakSeconds: power / largest ** 8 / RATE,
          largest: own * (hour < HOURS ? 1 : factor) * largest,
          stamp: Number.NaN,
          position: null,
        })),
    );
}

/** The verdicts of the hourly questions, up to the first that is `last`, and the first look that decided. */
function trial(blocksIn, last) {
  const driving = { blocks: [].concat(...times(HOURS, blocksIn)), blockSeconds: BLOCK };
  const [known, verdicts] = [new Map(), []];
  let decided = Infinity;
  for (let hour = HOURS; hour < 2 * HOURS && !last.includes(verdicts.at(-1)); hour++) {
    driving.blocks.push(...blocksIn(hour));
    const { answer, look } = takeLooks(driving, 0.95, (end, confidence) => {
      // All the driving so far is compared only to be shown.
      if (end === Infinity) return { verdict: "undecided" };
      if (!known.has(end))
        known.set(end, compareAxis(blocksBefore(driving, end), BLOCK, { ...OPTIONS, confidence }).comparison);
      return known.get(end);
    });
    verdicts.push(answer.verdict);
    if (answer.verdict !== "undecided") decided = Math.min(decided, look.number);
  }
  return { verdicts, look: decided };
}

export default function looks(random) {
  const stocks = Object.values(ROADS).map((road) =>
    times(DRIVES, () => blocksOf(road.drive(random, DRIVE_HOURS * HOUR), BLOCK * RATE)),
  );
  const rows = [1, 1.25].map((factor) => {
    // A worse release that has passed is shipped.
    const last = factor === 1 ? ["worse"] : ["worse", "no-worse"];
    const all = times(TRIALS, (i) => trial(fleetOf(stocks[i % stocks.length], factor, random), last));
    return [
      factor === 1 ? "The same" : `${factor} times`,
      ...["worse", "no-worse", "undecided"].map((wanted) =>
        share(all, ({ verdicts }) => verdicts.at(-1) === wanted).toFixed(3),
      ),
      all.map(({ look }) => look).sort((a, b) => a - b)[TRIALS >> 1],
    ];
  });
  printTable(
    "Asking every hour",
    `${TRIALS} trials a row. ${VEHICLES} vehicles drive ${HOURS} hours each on the baseline, and then ${HOURS} on the candidate.`,
    ["The candidate is", "Ever worse", "Ends no-worse", "Undecided at the end", "Median look"],
    rows,
  );
}
