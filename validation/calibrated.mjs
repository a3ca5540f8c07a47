import { FAMILIES, STANDARD } from "./corpus.mjs";
import { scoreFamily } from "./coverage.mjs";
import { printTable } from "./report.mjs";

const pair = (byPeriod, key, digits) =>
  byPeriod.map((score) => (Number.isFinite(score[key]) ? score[key].toFixed(digits) : "-")).join(", ");
const HEADER = [
  "Series a case",
  "Coverage with margin",
  "Coverage",
  "Worst case",
  "Looseness",
  "Excursion coverage",
  "`limitRate` coverage",
  "`lower` too high",
  "Withheld",
];

function row(label, cases, options) {
  const { samples, promised, excursions, rates, lowers, withheld } = scoreFamily(cases, options);
  const figures = [
    pair(promised, "coverage", 3),
    pair(samples, "coverage", 3),
    pair(samples, "worst", 2),
    pair(samples, "looseness", 2),
    pair(excursions, "coverage", 3),
    pair(rates, "coverage", 3),
    pair(lowers, "coverage", 3),
  ];
  return [label, options.series, ...figures, `${Math.round(100 * withheld)}%`];
}

export default function calibrated() {
  const standard = [
    ["`calibrated`", { series: 200 }],
    ["`calibrated` at confidence 0.99", { series: 200, confidence: 0.99 }],
    ["`calibrated`, clipped at the tenth peak", { series: 100, clippedPeaks: 10 }],
    ["`calibrated`, 2,000 samples", { series: 200, samples: 2000 }],
    ["`calibrated`, 1,000,000 samples", { series: 20, samples: 1e6, rolling: true }],
    ["`envelope`", { series: 10, method: "envelope" }],
  ];
  printTable(
    "The standard cases",
    "Three dependences by seven tails, with 10,000 samples a series unless the row says otherwise.",
    ["Method", ...HEADER],
    standard.map(([label, options]) => row(label, STANDARD, options)),
  );
  printTable(
    "Harder cases",
    "`calibrated` alone, with 10,000 samples a series, and then with a window of 1,000,000 that has rolled.",
    ["Cases", ...HEADER],
    [{ series: 200 }, { series: 10, samples: 1e6, rolling: true }].flatMap((options) =>
      Object.entries(FAMILIES).map(([name, cases]) =>
        row(options.samples ? `${name}, 1,000,000` : name, cases, options),
      ),
    ),
  );
}
