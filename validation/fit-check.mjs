// How often the report says that the peaks and the fit disagree: on sound errors, and on errors with a known fault.
import { diagnosticsOf } from "../dist/estimators/diagnostics.js";
import { summarize } from "../dist/index.js";
import { FAMILIES, STANDARD } from "./corpus.mjs";
import { printTable, share, times } from "./report.mjs";
import { HOUR, ROADS } from "./roads.mjs";

const SAMPLES = 10_000;

const peakOfRank = (errors, rank) => summarize(errors).peaks.values.sort().at(-rank);

/** Errors of another kind: `count` lone samples, at about `size` times the largest of the rest. */
const withOutliers = (count, size) => (errors, random) => {
  const largest = peakOfRank(errors, 1);
  for (let i = 0; i < count; i++)
    errors[Math.floor(((i + 0.5) * errors.length) / count)] = size * largest * (0.8 + 0.4 * random());
  return errors;
};

/** Errors over the peak of a rank grow only a tenth as fast. */
const withCeiling = (rank) => (errors) => {
  const ceiling = peakOfRank(errors, rank);
  return errors.map((error) => Math.min(error, ceiling + (error - ceiling) / 10));
};

const FAULTS = {
  "1 error at 3 times the largest": withOutliers(1, 3),
  "1 error at 10 times": withOutliers(1, 10),
  "5 errors at 3 times": withOutliers(5, 3),
  "5 errors at 10 times": withOutliers(5, 10),
  "A soft ceiling at the 20th peak": withCeiling(20),
};

const isOutside = ({ checked }) => checked.some((peak) => peak.isOutside);
const isApart = ({ apart }) => apart > 0;
const HEADER = ["Fits", "Outside the envelope", "Standing apart", "Disagree"];

function row(label, draws, series) {
  const fits = draws
    .flatMap((draw) => times(series, () => diagnosticsOf(summarize(draw()), { periods: [] })))
    .filter(({ checked }) => checked.length > 0);
  const signs = [isOutside, isApart, (fit) => isOutside(fit) || isApart(fit)];
  return [label, fits.length, ...signs.map((sign) => share(fits, sign).toFixed(3))];
}

export default function fitCheck(random) {
  const drawsOf = (cases, samples = SAMPLES, change = (errors) => errors) =>
    Object.values(cases).map((each) => () => change(each.draw(samples, random), random));
  const drivesOf = (roads, hours) => roads.map((road) => () => road.drive(random, hours * HOUR).errors);
  const { "lost lock": lostLock, ...roads } = ROADS;
  printTable(
    "Sound errors",
    "The share of fits that are said to disagree with their peaks.",
    ["Errors", ...HEADER],
    [
      row("The standard cases", drawsOf(STANDARD), 30),
      row("The standard cases, 2,000 samples", drawsOf(STANDARD, 2000), 15),
      ...Object.entries(FAMILIES).map(([name, cases]) =>
        row(name, drawsOf(cases), Math.ceil(150 / Object.keys(cases).length)),
      ),
      row("Six roads, 1 hour", drivesOf(Object.values(roads), 1), 40),
      row("Six roads, 8 hours", drivesOf(Object.values(roads), 8), 20),
    ],
  );
  printTable(
    "Errors with a fault",
    "The standard cases, changed as each row says, and the road with rare errors of another kind.",
    ["Fault", ...HEADER],
    [
      ...Object.entries(FAULTS).map(([name, change]) => row(name, drawsOf(STANDARD, SAMPLES, change), 6)),
      row("The road that loses lock, 4 hours", drivesOf([lostLock], 4), 60),
    ],
  );
}
