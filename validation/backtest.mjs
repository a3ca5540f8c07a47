// Does a part of a real recording foresee the whole of it? From the project's root, after a build:
//   node validation/backtest.mjs FOLDER
// The folder holds tables of time_s,error_m.
// Each recording is cut into 1, 4, 16 and 64 parts. Each part alone gives a bound for a period as long as the whole.
//   given       share of parts with an `ok` bound
//   broken      share of those bounds that the whole recording passes
//   brokenWithMargin   the same for the figure that is promised, the bound with its margin
//   median, ninetieth   those bounds, divided by the whole recording's largest error
//   falseWithin share of parts called `within` a limit just under that largest error
//   useful      share of parts called `within` a limit of ten times that error
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { analyze, isVehicle, mean, quantile, rounded, scratchFile, upperOf } from "./scoring.mjs";

const PARTS = [1, 4, 16, 64];

function trialsOf(file) {
  const rows = readFileSync(file, "utf8")
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => line.split(",", 2));
  const largest = rows.reduce((most, [, error]) => Math.max(most, error), 0);
  const linesOf = (parts) => {
    const length = Math.floor(rows.length / parts);
    return rows.slice(0, length * parts).map((row, i) => `${parts}-${Math.floor(i / length)},${row}\n`);
  };
  writeFileSync(scratchFile, `vehicle,time_s,error_m\n${PARTS.flatMap(linesOf).join("")}`);
  const [tight, generous] = [0.99, 10].map((multiple) =>
    analyze(["--period", `${rows.length}samples`, "--limit", `${multiple * largest}`], { alone: true }).filter(
      isVehicle,
    ),
  );
  const isWithin = ({ levels }) => levels[0].verdict === "within";
  return tight.map((stream) => ({
    parts: Number.parseInt(stream.vehicle, 10),
    ratio: upperOf(stream) / largest,
    isPromiseBroken: stream.levels[0].upperWithMargin < largest,
    falseWithin: isWithin(stream),
    useful: isWithin(generous.find(({ vehicle }) => vehicle === stream.vehicle)),
  }));
}

/** One row for each number of parts. */
function backtest(folder) {
  const trials = readdirSync(folder)
    .filter((name) => name.endsWith(".csv"))
    .flatMap((name) => trialsOf(join(folder, name)));
  const rows = PARTS.map((parts) => {
    const these = trials.filter((trial) => trial.parts === parts);
    const given = these.filter(({ ratio }) => Number.isFinite(ratio));
    const ratios = given.map(({ ratio }) => ratio);
    return {
      parts,
      given: ratios.length / these.length,
      broken: mean(ratios.map((ratio) => +(ratio < 1))),
      brokenWithMargin: mean(given.map((trial) => +trial.isPromiseBroken)),
      median: quantile(ratios, 0.5),
      ninetieth: quantile(ratios, 0.9),
      falseWithin: mean(these.map((trial) => +trial.falseWithin)),
      useful: mean(these.map((trial) => +trial.useful)),
    };
  });
  console.table(rows.map(rounded));
}

if (!process.argv[2]) throw new Error("Name a folder of recordings.");
backtest(process.argv[2]);
