// A release may be no worse on the whole and worse in a part: a context, a vehicle, or the time spent at large errors.
import { quoted } from "../errors.js";
import type { Jackknifed } from "../estimators/jackknife.js";
import { medianDeviation } from "../estimators/numerics/descriptive.js";
import { normalQuantile } from "../estimators/numerics/distributions.js";
import type { Placed } from "./design.js";
import { forShareOfTime, MatchedDriving, onceIn } from "./matched-driving.js";
import { logRatiosOf, reachOf } from "./ratios.js";
import type { Objection, Plotted } from "./result.js";

/** One level of one part. `subject` starts a sentence on its ratio. */
export interface Part {
  subject: string;
  logRatio: Jackknifed;
  plotted?: Plotted;
}

/** A tenfold step apart, so that excursions that last several times as long raise one of these levels. */
const SHARES_OF_TIME = [0.03, 0.003, 0.0003];
const FEWEST_SECONDS = 20;
/** The chance that some part of one kind looks worse by chance alone. */
const SUSPICION = 0.03;
/** However little is known of a part, its log ratio is not put down to a standard error over this. */
const WIDEST_ERROR = 0.3;
const MAD_TO_SIGMA = 1 / normalQuantile(0.75);

/** The levels of a context or a vehicle. One that is too short for any period is taken at a quarter of its driving. */
export function partsIn(driving: MatchedDriving, blockSeconds: number, name: string, where: string): Part[] {
  const plotted = { name, driving };
  const levels = logRatiosOf(driving, blockSeconds);
  if (levels.length > 0)
    return levels.map((logRatio) => ({
      subject: `${where}, its errors of once in ${logRatio.period}`,
      logRatio,
      plotted,
    }));
  const { seconds } = driving;
  const [logRatio] = driving.logRatios([onceIn(Math.max(seconds / 4, Math.min(seconds, blockSeconds)))], true);
  return logRatio ? [{ subject: `${where}, its larger errors`, logRatio, plotted }] : [];
}

export function vehicleParts(pairs: Placed[][], blockSeconds: number): Part[] {
  const parts = pairs.flatMap((own) => {
    const name = quoted(own[0].pair);
    return partsIn(new MatchedDriving(own), blockSeconds, name, `On ${name}`);
  });
  // Weather lasts longer than one vehicle's stretches, and shows only in how the vehicles' ratios differ.
  const spread = MAD_TO_SIGMA * medianDeviation(parts.map(({ logRatio }) => logRatio.estimate));
  return parts.map(({ logRatio, ...part }) => ({
    ...part,
    logRatio: { ...logRatio, standardError: Math.max(spread, logRatio.standardError) },
  }));
}

export function timeParts(driving: MatchedDriving): Part[] {
  const shares = SHARES_OF_TIME.filter((share) => share * driving.seconds >= FEWEST_SECONDS);
  return driving.logRatios(shares.map(forShareOfTime), true).flatMap((logRatio, i) => {
    const percent = Number((100 * shares[i]).toPrecision(1));
    return logRatio
      ? { subject: `It spends more time at large errors: those of its worst ${percent}% of the time`, logRatio }
      : [];
  });
}

/** The worst of some parts of one kind, if it is worse than `maxRatio` at the `risk`, or looks so. All share the risk. */
export function objectionTo(parts: Part[], code: string, maxRatio: number, risk: number): Objection[] {
  const bar = Math.log(maxRatio);
  const suspicion = SUSPICION / parts.length;
  const over = parts.filter(({ logRatio }) => logRatio.estimate > bar);
  over.sort((a, b) => b.logRatio.estimate - a.logRatio.estimate);
  const worse = over.find(({ logRatio }) => logRatio.estimate - reachOf(logRatio, risk / parts.length) > bar);
  const part =
    worse ??
    over.find(
      ({ logRatio }) =>
        logRatio.estimate > Math.min(reachOf(logRatio, suspicion), WIDEST_ERROR * normalQuantile(1 - suspicion)),
    );
  if (part === undefined) return [];
  const doubt = worse ? "" : " That may be chance: more driving like it would tell.";
  const message = `${part.subject} are ${Math.exp(part.logRatio.estimate).toPrecision(3)} times as large.${doubt}`;
  return [{ code, message, allows: worse ? "worse" : "undecided", plotted: part.plotted }];
}
