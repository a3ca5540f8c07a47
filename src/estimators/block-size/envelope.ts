// Procedures 3.1 and 3.2 of Dkengne Sielenou and Girard (2022), Estimation of upper bounds for return levels.
// Stages, sections and equations are numbered as there. validation/README.md has the steps in plain words.
import { exceedancesOf } from "../extremal-index/exceedances.js";
import { intervalsEstimator } from "../extremal-index/intervals.js";
import { type Gev, gevPower, gevReturnLevel, gumbelVariate } from "../gev/distribution.js";
import { passesAndersonDarling } from "../hypothesis/anderson-darling.js";
import type { TestOutcome } from "../hypothesis/outcome.js";
import { maximum, mean, quantileOfSorted, sortedAscending, sum } from "../numerics/descriptive.js";
import { gammaCdf } from "../numerics/distributions.js";
import type { Refusal } from "../reason.js";
import { RankedSeries } from "./ranked-series.js";
import {
  type Candidate,
  FEWEST_BLOCKS,
  largestOverlap,
  noAdmissibleBlockSize,
  SIGNIFICANCE,
  scanBlockSizes,
  screenSeries,
  type Trial,
} from "./scan.js";

/**
 * How a fit is chosen among block sizes that agree: `pessimistic` takes the largest estimate (Stage 5a), and
 * `realistic` the one nearest to a mean that favours large ones (Stage 5b).
 */
export type EnvelopeStage = "pessimistic" | "realistic";

/** The envelope averaged over rotations of the series, before the extremal index and the shape's factor are applied. */
export interface EnvelopeModel extends Gev {
  stage: EnvelopeStage;
  blockSize: number;
  extremalIndex: number;
}

export interface EnvelopeFit {
  status: "ok";
  realistic: EnvelopeModel;
  pessimistic: EnvelopeModel;
}

/** The envelope overstates the shape, which these factors reduce (equations 3.5 and 3.6). */
const SHAPE_FACTORS: Record<EnvelopeStage, number> = { pessimistic: 0.8379, realistic: 0.8628 };

/** The index of the estimate to keep (Stage 5). */
function choose(estimates: number[], stage: EnvelopeStage): number {
  const largest = maximum(estimates);
  if (stage === "pessimistic") return estimates.indexOf(largest);
  // Subtracting the largest keeps the paper's weights from overflowing.
  const weights = estimates.map((estimate) => Math.exp(estimate - largest));
  const target = sum(estimates.map((estimate, i) => estimate * weights[i])) / sum(weights);
  const closeness = estimates.map((estimate) => -Math.abs(estimate - target));
  return closeness.indexOf(maximum(closeness));
}

type Selection = Gev & { blockSize: number };

/** Chooses a fit for each parameter, and takes the largest of each parameter among the three (Stages 5 and 6). */
function selectEnvelope(stable: Candidate[][], stage: EnvelopeStage): Selection {
  const chosen = stable.map((candidates, parameter) => {
    const estimates = candidates.map(({ normalized }) => normalized[parameter].centre);
    return candidates[choose(estimates, stage)];
  });
  const largest = (key: keyof Gev): number => maximum(chosen.map(({ fit }) => fit[key]));
  const blockSize = maximum(chosen.map((candidate) => candidate.blockSize));
  return { blockSize, location: largest("location"), scale: largest("scale"), shape: largest("shape") };
}

/** Both variants of the envelope, averaged over rotations of the series (Procedure 3.2; with one rotation, 3.1). */
export function fitEnvelope(series: ArrayLike<number>, { rotations = 32 } = {}): EnvelopeFit | Refusal {
  const problem = screenSeries(series);
  if (problem) return problem;
  const ranked = new RankedSeries(series, series.length / FEWEST_BLOCKS);
  const turns = Math.min(rotations, Math.floor(Math.sqrt(series.length)));
  const selections: Record<EnvelopeStage, Selection>[] = [];
  const trials = new Map<number, Trial>();
  for (let turn = 0; turn < turns; turn++) {
    const shift = (turn * Math.ceil(series.length / turns)) % series.length;
    const candidates = scanBlockSizes(ranked, { shift, smallestBlock: 1, fitsWell: passesAndersonDarling, trials });
    if (candidates.length === 0) continue;
    const stable = [0, 1, 2].map((parameter) => largestOverlap(candidates, parameter));
    selections.push({
      realistic: selectEnvelope(stable, "realistic"),
      pessimistic: selectEnvelope(stable, "pessimistic"),
    });
  }
  if (selections.length === 0) return noAdmissibleBlockSize();

  const indexAt = (blockSize: number): number =>
    intervalsEstimator(exceedancesOf(series, quantileOfSorted(ranked.sorted, 1 - 1 / blockSize)));
  const average = (stage: EnvelopeStage): EnvelopeModel => {
    const selected = selections.map((selection) => selection[stage]);
    const of = (key: keyof Selection): number => mean(selected.map((model) => model[key]));
    const extremalIndex = mean(selected.map(({ blockSize }) => indexAt(blockSize)));
    return {
      stage,
      blockSize: of("blockSize"),
      location: of("location"),
      scale: of("scale"),
      shape: of("shape"),
      extremalIndex,
    };
  };
  return { status: "ok", realistic: average("realistic"), pessimistic: average("pessimistic") };
}

/** Equations 3.4 to 3.6: the extremal index acts through the unreduced shape, and only then is the shape reduced. */
export const boundingGev = (model: EnvelopeModel): Gev => ({
  ...gevPower(model, 1 / model.extremalIndex),
  shape: model.shape * SHAPE_FACTORS[model.stage],
});

/** The paper's upper bound on the level that one value in `period` exceeds. */
export const envelopeBound = (model: EnvelopeModel, period: number): number =>
  gevReturnLevel(period / model.blockSize, boundingGev(model));

/**
 * The diagnostic of section 3.3, which the paper reads off a plot, as a test. Were the model's generalized Pareto
 * the law of the excesses, their exponential scores would sum to a gamma variable. It passes only if that sum is
 * significantly small, that is, if the model's quantiles are significantly above the observed ones.
 */
export function envelopeDiagnostic(series: ArrayLike<number>, model: EnvelopeModel): TestOutcome & { passed: boolean } {
  const gev = boundingGev(model);
  const sorted = sortedAscending(series);
  const threshold = quantileOfSorted(sorted, 1 - 1 / model.blockSize);
  const base = gumbelVariate(threshold, gev);
  const scores = sorted.filter((value) => value > threshold).map((value) => gumbelVariate(value, gev) - base);
  const statistic = Number.isFinite(base) ? sum(scores) : Infinity;
  const pValue = scores.length === 0 ? 1 : gammaCdf(statistic, scores.length);
  return { statistic, pValue, passed: pValue < SIGNIFICANCE };
}
