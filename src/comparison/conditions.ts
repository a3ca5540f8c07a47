// What `no-worse` rests on besides its ratios. Each function gives the reasons why one condition is not shown to hold.

import { missingIn } from "../driving/blocks.js";
import { quoted } from "../errors.js";
import type { Jackknifed } from "../estimators/jackknife.js";
import { median, medianDeviation, sortedAscending } from "../estimators/numerics/descriptive.js";
import { shareText } from "../model/account.js";
import { logSizeOf } from "../model/block-peak.js";
import { type Block, bySide, groupBy, largestOf, onSide, type Side, secondsOf, totalOf } from "./blocks.js";
import type { Design, Placed } from "./design.js";
import { type MatchedDriving, onceIn } from "./matched-driving.js";
import { hasInterval, LEAST_DRIVING, type LogRatio, reachOf } from "./ratios.js";
import { named } from "./remarks.js";
import type { ComparisonVerdict, Objection } from "./result.js";

export interface Evidence {
  design: Design;
  /** The driving behind the ratios, and that in contexts which the other side lacks. */
  compared: Placed[];
  unmatched: Placed[];
  driving: MatchedDriving;
  maxRatio: number;
  /** Of a false `worse`, for each test. */
  risk: number;
}

/** The candidate may miss this share of the driving more, whatever the baseline misses. */
const NEGLIGIBLE_SHARE = 0.001;
/** Of a replay, what both sides may lack, as when the reference fails. */
const MOST_SHARED = 0.3;
const MOST_UNCOMPARED: Record<Side, number> = { baseline: 0.5, candidate: 0.25 };
/** An error this many times the baseline's largest needs a look, though one error proves nothing. */
const [FAR_LARGER, FAR_LARGER_IN_REPLAY] = [3, 2];
/** The chance that some vehicle's largest error looks new by chance alone. */
const SUSPICION = 0.02;
const SLOWER = 1.5;
const HARDEST_SHARE = 0.05;
/** In seconds of one block. */
const LONG_OUTAGE = 9;

const percent = (share: number): string => `${Number((100 * Math.min(1, share)).toPrecision(2))}%`;
const hourly = (rate: number): string => String(Number((3600 * rate).toPrecision(2)));

const unless = (holds: boolean, code: string, message: string): Objection[] =>
  holds ? [] : [{ code, message, allows: "undecided" }];

/** What an excess leaves, if it is large enough to matter. One that lies in a single unit equals its standard error. */
function allowedBy(excess: Jackknifed | null, risk: number): ComparisonVerdict {
  if (excess === null || !hasInterval(excess)) return "undecided";
  if (excess.estimate > reachOf(excess, risk)) return "worse";
  return excess.estimate > 0.8 * excess.standardError ? "undecided" : "no-worse";
}

const lostAlone = (block: Placed): number => missingIn(block) - block.sharedSeconds;

/** Whether the candidate misses more driving, or drops out more often. Brief dropouts can hide just the worst errors. */
function givingUp({ driving, compared, maxRatio, risk, design }: Evidence, periodSeconds: number): Objection[] {
  const share = driving.rate(lostAlone);
  const dropouts = driving.rate((block) => Number(lostAlone(block) > 1e-6));
  const judged = ({ baseline, candidate, excess }: typeof share, negligible: number): ComparisonVerdict =>
    candidate > maxRatio * baseline + negligible ? allowedBy(excess, risk) : "no-worse";
  const hard = bySide((side) => {
    const others = onSide(compared, side).map(({ otherLargest }) => otherLargest);
    return sortedAscending(others)[Math.floor((1 - HARDEST_SHARE) * others.length)];
  });
  // Brief dropouts all along must not excuse a long outage, or going blind just where the other side found it hard.
  const wholly = driving.rate((block) => (lostAlone(block) >= LONG_OUTAGE ? lostAlone(block) : 0));
  const whereHard = driving.rate((block) => (block.otherLargest > hard[block.side] ? lostAlone(block) : 0));
  const verdicts = [
    ...[share, wholly, whereHard].map((each) => judged(each, NEGLIGIBLE_SHARE)),
    judged(dropouts, 0.25 / periodSeconds),
  ];
  const isInAll = verdicts[0] !== "no-worse" || verdicts[3] !== "no-worse";
  const allows = (["worse", "undecided"] as const).find((verdict) => verdicts.includes(verdict));
  if (allows === undefined) return [];
  if (!isInAll) {
    const [where, own] =
      verdicts[1] === allows ? ["in long outages", wholly] : ["where the other side's errors are largest", whereHard];
    const message = `The candidate gives up more ${where}: for ${percent(own.candidate)} of the driving, against the baseline's ${percent(own.baseline)}. That may hide its worst errors.`;
    return [{ code: "gives-up", allows, message }];
  }
  const message =
    `The candidate gives up more: it${design.name === "replay" ? " alone" : ""} has no live value for ${percent(share.candidate)} of the driving, in about ${hourly(dropouts.candidate)} dropouts an hour, ` +
    `against the baseline's ${percent(share.baseline)} and ${hourly(dropouts.baseline)}. Invalid or frozen samples and gaps may hide its worst errors.`;
  return [{ code: "gives-up", allows, message }];
}

export function measured(evidence: Evidence, periodSeconds: number, minMeasured: number): Objection[] {
  const own = onSide([...evidence.compared, ...evidence.unmatched], "candidate");
  const [paused, shared] = [totalOf(own, (block) => block.pauseSeconds), totalOf(own, (block) => block.sharedSeconds)];
  const driven = secondsOf(own) - paused;
  const share = Math.max(0, 1 - (totalOf(own, lostAlone) - paused) / (driven - shared) || 0);
  return [
    ...givingUp(evidence, periodSeconds),
    ...unless(
      share >= minMeasured,
      "often-invalid",
      `The candidate has a live value for ${shareText(share)} of its driving, and needs ${percent(minMeasured)}. Mend its outages, exclude them, or set --min-measured.`,
    ),
    ...unless(
      shared <= MOST_SHARED * driven,
      "often-invalid",
      `Neither side has a live value for ${percent(shared / driven)} of the driving. That is too much to judge the rest.`,
    ),
  ];
}

export function judged({ design, compared, unmatched, maxRatio }: Evidence): Objection[] {
  const vehiclesOf = (blocks: Block[]): Set<string> =>
    new Set(onSide(blocks, "baseline").map(({ vehicle }) => vehicle));
  const replayed = vehiclesOf(design.blocks);
  const lacking = design.name === "replay" ? [...vehiclesOf(design.leftOut)].filter((name) => !replayed.has(name)) : [];
  const largest = (blocks: Block[], side: Side): number => largestOf(onSide(blocks, side));
  const usual = largest([...compared, ...design.leftOut], "baseline");
  // Contexts that each side alone has may be one context under two names.
  const inOwnContexts = onSide(unmatched, "baseline").length > 0 ? largest(unmatched, "baseline") : usual;
  const uncompared = { baseline: unmatched, candidate: [...unmatched, ...design.leftOut] };
  const isMostlyCompared = (side: Side): boolean =>
    secondsOf(onSide(uncompared[side], side)) <=
    MOST_UNCOMPARED[side] * secondsOf(onSide([...compared, ...uncompared[side]], side));
  return [
    ...unless(
      lacking.length === 0,
      "drives-missing",
      `The candidate lacks ${lacking.length} of the baseline's drives, such as ${quoted(lacking[0] ?? "")}. Replay those too, or leave them out of both sides.`,
    ),
    ...unless(
      isMostlyCompared("baseline") && isMostlyCompared("candidate"),
      "unlike-driving",
      "Much of one side's driving has nothing like it on the other. Drive both in the same contexts, and name them alike.",
    ),
    ...unless(
      largest(unmatched, "candidate") <= maxRatio * inOwnContexts &&
        largest(design.leftOut, "candidate") <= maxRatio * usual,
      "unmatched-errors",
      "The candidate has larger errors than the baseline in driving that could not be compared. Drive the baseline there too, and name the contexts alike.",
    ),
  ];
}

export function consistent({ compared }: Evidence, clippedAt: number | null): Objection[] {
  const sides = bySide((side) => onSide(compared, side));
  const step = (side: Side): number =>
    totalOf(sides[side], ({ seconds, gapSeconds }) => seconds - gapSeconds) /
    totalOf(sides[side], ({ samples }) => samples);
  return [
    ...unless(
      !(step("candidate") > SLOWER * step("baseline")),
      "slower-samples",
      "The candidate gives new values at a lower rate, and so misses more peaks. Record both at one rate.",
    ),
    ...unless(
      clippedAt === null || largestOf(sides.candidate) < clippedAt,
      "clipped",
      "Some of the candidate's errors are clipped, so how large they were is not known.",
    ),
  ];
}

/** The vehicle whose largest error has grown the most, if by more than the others' changes make likely. */
function newSpike({ design, compared }: Evidence): { name: string; growth: number } | undefined {
  if (design.name === "canary") return undefined;
  const changes = Array.from(
    groupBy(compared, ({ pair }) => pair),
    ([name, own]) => {
      const largest = bySide((side) => largestOf(onSide(own, side)));
      const sizes = bySide((side) => logSizeOf({ largest: largest[side] }));
      return Math.min(largest.baseline, largest.candidate) > -Infinity
        ? { name, growth: sizes.candidate - sizes.baseline }
        : [];
    },
  )
    .flat()
    .sort((a, b) => b.growth - a.growth);
  const growths = changes.slice(1).map(({ growth }) => growth);
  const middle = median(growths) || 0;
  // The log ratio of two maxima is about logistic, with a scale near its median deviation.
  const chance = medianDeviation(growths) * Math.log(changes.length / SUSPICION);
  const least = Math.log(design.name === "replay" ? FAR_LARGER_IN_REPLAY : FAR_LARGER);
  return changes[0]?.growth > Math.max(least, middle + chance) ? changes[0] : undefined;
}

export function current(evidence: Evidence): Objection[] {
  const objection = (finding: string): Objection[] =>
    unless(false, "far-larger-error", `${finding} Look at it, and exclude the stretch if the reference was wrong.`);
  const isFarLarger = (blocks: Block[]): boolean =>
    largestOf(onSide(blocks, "candidate")) > FAR_LARGER * largestOf(onSide(blocks, "baseline"));
  // A loud context must not hide a spike in a quiet one, where the baseline has driven enough to tell.
  const isKnown = (blocks: Block[]): boolean =>
    secondsOf(onSide(blocks, "baseline")) >= Math.max(LEAST_DRIVING, secondsOf(blocks) / 4);
  const contexts = [...groupBy(evidence.compared, ({ context }) => context).values()].filter(isKnown);
  const far = [evidence.compared, ...contexts].find(isFarLarger);
  if (far !== undefined) {
    const where = far === evidence.compared ? "" : ` in ${named(far.slice(0, 1))}`;
    return objection(`The candidate's largest error${where} is over ${FAR_LARGER} times the baseline's.`);
  }
  const spike = newSpike(evidence);
  if (spike === undefined) return [];
  const growth = Math.exp(spike.growth).toPrecision(2);
  return objection(`On ${quoted(spike.name)}, the candidate's largest error is ${growth} times the baseline's.`);
}

/** The ratios speak of the average vehicle, and would pass a canary that is far worse on a few. */
export function worseTogether({ driving, maxRatio, risk }: Evidence, level: LogRatio): Objection[] {
  const [pooled] = driving.logRatios([onceIn(level.seconds)], false);
  if (pooled === null || !(Math.exp(pooled.estimate) > maxRatio)) return [];
  const message = `Over all vehicles together, the errors of once in ${level.period} are ${Math.exp(pooled.estimate).toPrecision(3)} times as large, though not on the average vehicle. See which vehicles have the worst excursions.`;
  const allows = allowedBy(pooled, risk);
  return allows === "no-worse" ? [] : [{ code: "worse-on-some-vehicles", allows, message }];
}
