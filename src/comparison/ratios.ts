// From estimates of log ratios to intervals, a verdict, and the driving that would settle it.
import type { Jackknifed } from "../estimators/jackknife.js";
import { studentQuantile } from "../estimators/numerics/distributions.js";
import { type MatchedDriving, onceIn } from "./matched-driving.js";
import type { ComparisonVerdict, Ratio } from "./result.js";

/** Each period, with how many of it a side must have driven. A long one is used only once it is well known. */
const PERIODS = [
  { period: "1min", seconds: 60, fewest: 5 },
  { period: "10min", seconds: 600, fewest: 4 },
  { period: "1h", seconds: 3600, fewest: 6 },
  ...[10, 100, 1000].map((hours) => ({ period: `${hours}h`, seconds: hours * 3600, fewest: 20 })),
];
export const LEAST_DRIVING = PERIODS[0].seconds * PERIODS[0].fewest;
const BLOCKS_A_PERIOD = 6;

export interface LogRatio extends Jackknifed {
  period: string;
  seconds: number;
}

/** The ratios at the two longest periods that the driving reaches. */
export function logRatiosOf(driving: MatchedDriving, blockSeconds: number): LogRatio[] {
  const driven = driving.seconds;
  const periods = PERIODS.filter(
    ({ seconds, fewest }) => seconds * fewest <= driven && seconds >= BLOCKS_A_PERIOD * blockSeconds,
  ).slice(-2);
  const portions = periods.map(({ seconds }) => onceIn(seconds));
  return driving.logRatios(portions, true).flatMap((found, i) => (found ? { ...found, ...periods[i] } : []));
}

export const hasInterval = ({ standardError }: Jackknifed): boolean => Number.isFinite(standardError);

/** The chance that each end of an interval may miss. */
export interface Risks {
  lower: number;
  upper: number;
}

export const reachOf = ({ standardError, degrees }: Jackknifed, risk: number): number =>
  standardError * studentQuantile(1 - risk, degrees);

export const ratioOf = (level: LogRatio, risks: Risks, context: string | null): Ratio => ({
  period: level.period,
  context,
  ratio: Math.exp(level.estimate),
  lower: Math.exp(level.estimate - reachOf(level, risks.lower)),
  upper: Math.min(Number.MAX_VALUE, Math.exp(level.estimate + reachOf(level, risks.upper))),
});

export function verdictOf(levels: Ratio[], maxRatio: number): ComparisonVerdict {
  if (levels.length > 0 && levels.every(({ upper }) => upper < maxRatio)) return "no-worse";
  return levels.some(({ lower }) => lower > 1) ? "worse" : "undecided";
}

/** How many times the present units would give a verdict, if the estimates stood. Null past a thousand. */
export function growthNeeded(levels: LogRatio[], risks: Risks, maxRatio: number): number | null {
  for (let growth = 1.25; growth < 1000; growth *= 1.25) {
    const grown = levels.map((level) => ({
      ...level,
      standardError: level.standardError / Math.sqrt(growth),
      degrees: (level.degrees + 1) * growth - 1,
    }));
    const ratios = grown.map((level) => ratioOf(level, risks, null));
    if (verdictOf(ratios, maxRatio) !== "undecided") return growth;
  }
  return null;
}
