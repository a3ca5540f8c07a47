import { missingIn } from "../driving/blocks.js";
import { worstExcursions } from "../model/block-peak.js";
import { CONDITION_NAMES, type Conditions } from "../model/stream.js";
import { type Block, bySide, groupBy, largestOf, onSide, SIDES, type Side, secondsOf, totalOf } from "./blocks.js";
import { consistent, current, judged, measured, worseTogether } from "./conditions.js";
import { designOf, pairsOf } from "./design.js";
import { MatchedDriving } from "./matched-driving.js";
import { objectionTo, partsIn, timeParts, vehicleParts } from "./parts.js";
import { hasInterval, LEAST_DRIVING, logRatiosOf, ratioOf, verdictOf } from "./ratios.js";
import { limitsOf, named, unsettledIn } from "./remarks.js";
import {
  COMPARISON_VERDICTS,
  type Comparison,
  type ComparisonVerdict,
  type ContextComparison,
  type Objection,
  type Plotted,
  type SideSummary,
} from "./result.js";
import { shortfallOf } from "./shortfall.js";

export interface CompareOptions {
  maxRatio: number;
  confidence: number;
  /** How many axes share the risk of a false `worse`. */
  axes: number;
  clippedAt: number | null;
  minMeasured: number;
  pairOf(vehicle: string): string;
}

export interface AxisComparison {
  comparison: Omit<Comparison, Side | "axis" | "unit">;
  /** That of the part which decided, or else all. */
  driving: MatchedDriving;
}

/** Of the risk of a false `worse`, the share for the tests of contexts, of giving up, and of all vehicles together. */
const FURTHER_TESTS = 0.2;

export const worstVerdict = (verdicts: ComparisonVerdict[]): ComparisonVerdict =>
  COMPARISON_VERDICTS.find((verdict) => verdicts.includes(verdict)) ?? "undecided";

function summaryOf(own: Block[]): SideSummary {
  return {
    vehicles: new Set(own.map(({ vehicle }) => vehicle)).size,
    drivingSeconds: secondsOf(own),
    missingShare: Math.min(1, totalOf(own, missingIn) / secondsOf(own) || 0),
    largest: largestOf(own) > -Infinity ? largestOf(own) : null,
  };
}

const LARGER: Objection = { code: "larger-errors", message: "Its worst errors are larger.", allows: "worse" };

function worseIn(contexts: ContextComparison[], plotted: Plotted): Objection {
  const [{ period, ratio }] = contexts[0].levels.toSorted((a, b) => b.lower - a.lower);
  const others = contexts.length > 1 ? ` It is also worse in ${named(contexts.slice(1))}.` : "";
  const message = `In ${plotted.name}, its errors of once in ${period} are ${ratio.toPrecision(3)} times as large.${others}`;
  return { code: "worse-in-context", message, allows: "worse", plotted };
}

/** Compares the candidate's worst errors with the baseline's, on one axis. */
export function compareAxis(given: Block[], blockSeconds: number, options: CompareOptions): AxisComparison {
  const { maxRatio, confidence } = options;
  const design = designOf(given, blockSeconds, options.pairOf);
  const groups = Array.from(
    groupBy(design.blocks, ({ context }) => context),
    ([context, blocks]) => {
      const drivingSeconds = bySide((side) => secondsOf(onSide(blocks, side)));
      const isMatched = SIDES.every((side) => drivingSeconds[side] > 0);
      return {
        context,
        blocks,
        drivingSeconds,
        isMatched,
        name: named([{ context }]),
        driving: new MatchedDriving(blocks),
      };
    },
  ).sort((a, b) => secondsOf(b.blocks) - secondsOf(a.blocks));
  const matched = groups.filter(({ isMatched }) => isMatched);
  const compared = matched.flatMap(({ blocks }) => blocks);
  const driving = new MatchedDriving(compared);
  const overall = logRatiosOf(driving, blockSeconds).filter(hasInterval);
  const apart = groups.map((group) =>
    group.isMatched && matched.length > 1 ? logRatiosOf(group.driving, blockSeconds).filter(hasInterval) : [],
  );

  // `worse` has many chances, which share one risk. `no-worse` must hold at every period, and needs no such allowance.
  const further = 1 + apart.flat().length + (compared.some((block) => missingIn(block) > 0) ? 2 : 0);
  const [upper, shared] = [1 - confidence, (1 - confidence) / options.axes];
  const risks = { upper, lower: (shared * (1 - FURTHER_TESTS)) / overall.length };
  const furtherRisk = (shared * FURTHER_TESTS) / further;
  const levels = overall.map((level) => ratioOf(level, risks, null));
  const contexts = groups.map(({ context, drivingSeconds, isMatched }, i): ContextComparison => {
    const own =
      isMatched && matched.length === 1
        ? levels.map((level) => ({ ...level, context }))
        : apart[i].map((level) => ratioOf(level, { upper, lower: furtherRisk }, context));
    return { context, verdict: verdictOf(own, maxRatio), drivingSeconds, levels: own };
  });
  const regressed = matched.length > 1 ? contexts.filter(({ verdict }) => verdict === "worse") : [];

  const unmatched = groups.flatMap(({ blocks, isMatched }) => (isMatched ? [] : blocks));
  const evidence = { design, compared, unmatched, driving, maxRatio, risk: furtherRisk };
  const onLevels = verdictOf(levels, maxRatio);

  const inContexts = (matched.length > 1 ? matched : []).flatMap((group) =>
    partsIn(group.driving, blockSeconds, group.name, `In ${group.name}`),
  );
  // A part must be over `maxRatio` to be `worse`, which an unchanged release hardly risks. So each kind has a whole share.
  const partRisk = shared * FURTHER_TESTS;
  const ofVehiclesAndTime = (): Objection[] => {
    const pairs = pairsOf(design, compared);
    const vehicles = pairs.length > 1 ? vehicleParts(pairs, blockSeconds) : [];
    return [
      ...objectionTo(vehicles, "worse-on-some-vehicles", maxRatio, partRisk),
      ...objectionTo(timeParts(driving), "longer-excursions", maxRatio, partRisk),
    ];
  };
  const objections: Record<keyof Conditions, Objection[]> = {
    measured: measured(evidence, overall.at(-1)?.seconds ?? LEAST_DRIVING, options.minMeasured),
    judged: judged(evidence),
    consistent: consistent(evidence, options.clippedAt),
    current: current(evidence),
    bounded: [
      ...(regressed.length > 0
        ? [worseIn(regressed, groups[contexts.indexOf(regressed[0])])]
        : objectionTo(inContexts, "worse-in-context", maxRatio, partRisk)),
      // These would only repeat what the ratios of all the driving say.
      ...(onLevels === "worse" ? [] : ofVehiclesAndTime()),
      ...(onLevels === "no-worse" ? worseTogether(evidence, overall[overall.length - 1]) : []),
    ],
  };
  const all = [...(onLevels === "worse" ? [LARGER] : []), ...Object.values(objections).flat()];
  const verdict = worstVerdict([onLevels, ...all.map(({ allows }) => allows)]);
  const holds = (name: keyof Conditions): boolean =>
    objections[name].length === 0 && (name !== "bounded" || onLevels === "no-worse");
  const deciding = all.filter(({ allows }) => allows === verdict);
  const plotted = deciding[0]?.plotted;
  const sides = bySide((side) => summaryOf(onSide(compared, side)));
  const betweenVehicles = design.name === "canary" && !design.hasFewVehicles ? driving.logScaleRatio() : null;
  const shortfall =
    verdict === "undecided" && onLevels === "undecided"
      ? shortfallOf(overall, betweenVehicles, sides, risks, maxRatio)
      : null;
  const comparison = {
    design: design.name,
    verdict,
    conditions: Object.fromEntries(CONDITION_NAMES.map((name) => [name, holds(name)])) as Conditions,
    reasons: [
      ...[...deciding, ...all.filter(({ allows }) => allows !== verdict)].map(({ code, message }) => ({
        code,
        message,
      })),
      ...(shortfall ? [shortfall.reason] : []),
      ...(verdict === "no-worse" ? unsettledIn(contexts.filter((_, i) => groups[i].isMatched)) : []),
      ...limitsOf(design, contexts),
    ],
    decidedIn: plotted?.name ?? null,
    levels: [...levels, ...regressed.flatMap((each) => each.levels)],
    contexts: contexts.length === 1 && contexts[0].context === null ? [] : contexts,
    sides,
    drivingSecondsNeeded: shortfall?.seconds ?? null,
    vehiclesNeeded: shortfall?.vehicles ?? null,
    worst: worstExcursions(onSide(given, "candidate")),
  };
  return { comparison, driving: plotted?.driving ?? driving };
}
