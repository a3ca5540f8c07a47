// Does `compare` give the right verdict on releases whose truth is known, and do its intervals cover the true ratio?
import { compareAxis } from "../dist/comparison/compare-axis.js";
import { randomNormal } from "../dist/estimators/numerics/random.js";
import { printTable, share, times } from "./report.mjs";
import { HOUR, RATE, ROADS, routeWith } from "./roads.mjs";

const [HOURS, DRIVES, BLOCK] = [4, 48, 10 * RATE];
const FIRST_SLOT = Date.UTC(2026, 2, 2) / 10_000;
const OPTIONS = {
  maxRatio: 1.25,
  confidence: 0.95,
  axes: 1,
  clippedAt: null,
  minMeasured: 0.95,
  pairOf: (vehicle) => vehicle,
};
const TRIALS = 140;

export function blocksOf({ errors, contexts }, length = BLOCK) {
  const blocks = [];
  for (const [i, error] of errors.entries()) {
    if (i % length === 0 || contexts[i] !== contexts[i - 1])
      blocks.push({ context: contexts[i], slot: Math.floor(i / length), samples: 0, largest: 0, power: 0 });
    const block = blocks.at(-1);
    block.samples++;
    block.power += error ** 8;
    block.largest = Math.max(block.largest, error);
  }
  return blocks;
}

/** Simulating is the slow part, so trials draw their drives from a stock, and only the vehicles' factors are new. */
const stockOf = (road, random) => ({
  hourly: road.level(HOUR),
  drives: times(DRIVES, () => blocksOf(road.drive(random, HOURS * HOUR))),
});

/** `change` gives a block's largest error under the candidate. `counts` are the vehicles of each side. */
function trial(stocks, isCanary, counts, change, random) {
  const order = times(DRIVES, (i) => [random(), i]).sort(([a], [b]) => a - b);
  const factors = times(counts[0] + counts[1], () => Math.exp(0.2 * randomNormal(random)));
  const blocks = ["baseline", "candidate"].flatMap((side, s) =>
    times(counts[s], (i) => (isCanary ? i + s * counts[0] : i)).flatMap((v) =>
      stocks[s].drives[order.pop()[1]].map(({ context, slot, samples, largest, power }) => ({
        side,
        vehicle: `v${v}`,
        context,
        slot: FIRST_SLOT + slot + (isCanary ? 0 : s * 8640),
        samples,
        seconds: samples / RATE,
        invalidSeconds: 0,
        gapSeconds: 0,
        pauseSeconds: 0,
        peakSeconds: power / largest ** 8 / RATE,
        largest: factors[v] * (s === 0 ? largest : change({ context, samples, largest }, stocks[s], random)),
        stamp: Number.NaN,
        position: null,
      })),
    ),
  );
  return { ...compareAxis(blocks, BLOCK / RATE, OPTIONS).comparison, factors };
}

const scaled = (factor) => (block) => factor * block.largest;
const spiky = ({ samples, largest }, { hourly }, random) =>
  random() * HOUR < samples ? 2 * hourly * Math.exp(0.2 * randomNormal(random)) : 0.9 * largest;

function verdicts(roads, { easy, hard }, random) {
  const releases = [
    ["The same", scaled(1)],
    ["The same, on harder routes", scaled(1), [easy, hard]],
    ["0.75 times", scaled(0.75)],
    ["1.4 times", scaled(1.4)],
    ["1.4 times, on easier routes", scaled(1.4), [hard, easy]],
    ["0.9 times, with a spike an hour", spiky],
  ];
  const rows = releases.map(([name, change, routes]) => [
    name,
    ...[true, false].flatMap((isCanary) => {
      const stocks = (i) => routes ?? [roads[i % roads.length], roads[i % roads.length]];
      const all = times(TRIALS / 2, (i) => trial(stocks(i), isCanary, isCanary ? [14, 10] : [12, 12], change, random));
      return ["worse", "no-worse"].map((wanted) => share(all, ({ verdict }) => verdict === wanted).toFixed(2));
    }),
  ]);
  printTable(
    "Verdicts on releases",
    `${TRIALS / 2} trials a cell, with ${HOURS} hours a vehicle and side. A canary has 10 vehicles against 14, and an upgrade 12.`,
    ["The candidate is", "Canary: worse", "no-worse", "Upgrade: worse", "no-worse"],
    rows,
  );
}

function coverage(roads, tunnels, random) {
  const covered = (pairs) =>
    [(level, truth) => level.lower <= truth, (level, truth) => level.upper >= truth].map((holds) =>
      share(pairs, ([level, truth]) => holds(level, truth)).toFixed(2),
    );
  const inTunnels = ({ context, largest }) => (context === "tunnel" ? 2 : 1) * largest;
  const rows = [1, 3, 12].flatMap((count) =>
    [true, false].map((isCanary) => {
      const run = (stock, change) => trial([stock, stock], isCanary, [count, count], change, random);
      // With one vehicle a side, the answer is for those two vehicles.
      const own = ({ factors }) => (isCanary && count === 1 ? factors[1] / factors[0] : 1);
      const whole = times(TRIALS, (i) => run(roads[i % roads.length], scaled(1.4)));
      const local = times(TRIALS, () => run(tunnels, inTunnels));
      const ofContexts = local.flatMap((each) =>
        each.contexts.flatMap(({ context, levels }) =>
          levels.map((level) => [level, own(each) * (context === "tunnel" ? 2 : 1)]),
        ),
      );
      return [
        `${count}, ${isCanary ? "canary" : "upgrade"}`,
        ...covered(
          whole.flatMap((each) =>
            each.levels.filter(({ context }) => !context).map((level) => [level, 1.4 * own(each)]),
          ),
        ),
        ...covered(ofContexts),
        share(local, ({ verdict }) => verdict === "worse").toFixed(2),
        share(local, ({ verdict }) => verdict === "no-worse").toFixed(2),
      ];
    }),
  );
  printTable(
    "Coverage of ratios",
    `${TRIALS} trials a cell. The candidate is 1.4 times as large everywhere, or twice as large in tunnels alone, which are 2% of the driving.`,
    [
      "Vehicles a side",
      "Everywhere: lower holds",
      "upper holds",
      "Tunnels: each context's lower holds",
      "upper holds",
      "worse",
      "no-worse",
    ],
    rows,
  );
}

export default function releases(random) {
  const stocks = Object.fromEntries(Object.entries(ROADS).map(([name, road]) => [name, stockOf(road, random)]));
  const routes = { easy: stockOf(routeWith(0.12), random), hard: stockOf(routeWith(0.8), random) };
  coverage(Object.values(stocks), stocks.tunnels, random);
  verdicts(Object.values(stocks), routes, random);
}
