import { mean, standardDeviation } from "../dist/estimators/numerics/descriptive.js";
import { bootstrapExtremalIndex, semiparametricEstimator } from "../dist/index.js";
import { maxAutoregressive } from "./processes.mjs";
import { beside, printTable, times } from "./report.mjs";

const [SERIES, BOOTSTRAPPED] = [500, 30];

// Table 1: block size, sliding, then mean, SD, naive SE, adjusted SE and bootstrap SE.
const PAPER = [
  [20, false, 0.53, 0.028, 0.034, 0.033, 0.029],
  [20, true, 0.52, 0.023, 0.007, 0.031, 0.024],
  [70, false, 0.51, 0.05, 0.061, 0.06, 0.054],
  [70, true, 0.5, 0.043, 0.007, 0.052, 0.045],
  [245, false, 0.51, 0.105, 0.114, 0.111, 0.108],
  [245, true, 0.5, 0.088, 0.007, 0.088, 0.087],
];

export default function northrop(random) {
  const series = times(SERIES, () => maxAutoregressive(0.5, 4900, random));
  const rows = PAPER.map(([blockSize, sliding, ...paper]) => {
    const found = series.map((each) => semiparametricEstimator(each, { blockSize, sliding }));
    const of = (key) => found.map((estimate) => estimate[key]);
    const bootstrap = times(
      BOOTSTRAPPED,
      (i) => bootstrapExtremalIndex(series[i], { blockSize, sliding, resamples: 100 }).standardError,
    );
    const ours = [
      mean(of("extremalIndex")),
      standardDeviation(of("extremalIndex")),
      mean(of("naiveStandardError")),
      mean(of("standardError")),
      mean(bootstrap),
    ];
    return [
      blockSize,
      sliding ? "sliding" : "disjoint",
      ...ours.map((value, i) => beside(value, paper[i], i === 0 ? 2 : 3)),
    ];
  });
  printTable(
    "Northrop, Table 1",
    `${SERIES} max-autoregressive series of 4,900 values with index 0.5; the bootstrap on ${BOOTSTRAPPED} of them.`,
    ["Block", "Blocks", "Mean", "SD", "Naive SE", "Adjusted SE", "Bootstrap SE"],
    rows,
  );
}
