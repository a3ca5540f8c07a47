import { type CutShort, excessesOver, maximaOf, type Stopped } from "../gev/cut-short.js";
import { growth, returnVariate } from "../gev/distribution.js";
import { fitGev } from "../gev/fit.js";
import { fitJoined, type Joined, joinedExtremes } from "../gev/joined.js";
import { fitGpd } from "../gev/pareto.js";
import { logGamma } from "../numerics/distributions.js";
import type { Refusal } from "../reason.js";
import { type ConfidenceLimits, type LimitOptions, levelLimits, quantileReach, variateLimits } from "./limits.js";
import { FittedModel, LOCATION } from "./model.js";

/** `period` counts blocks for a GEV, and exceedances of the threshold for a generalized Pareto. */
export type RiskMeasure =
  | { kind: "return-level" | "median-maximum" | "mean-maximum"; period: number }
  | { kind: "pass-probability"; period: number; limit: number };

/** ζ(k) / k from k = 2, after Euler's constant: the series of log Γ(1 − s) / s. */
const LOG_GAMMA_SERIES = [
  0.5772156649015, 0.8224670334241, 0.4006856343865, 0.2705808084278, 0.2073855510287, 0.1695571769974,
];

function logGammaOverShape(shape: number): number {
  if (Math.abs(shape) > 0.03) return logGamma(1 - shape) / shape;
  return LOG_GAMMA_SERIES.reduceRight((value, coefficient) => value * shape + coefficient, 0);
}

export function riskLimits(model: FittedModel, measure: RiskMeasure, options: LimitOptions): ConfidenceLimits {
  const { period } = measure;
  const isPareto = model.fixed.includes(LOCATION);
  const atVariate = (variate: number): ConfidenceLimits => levelLimits(model, quantileReach(variate), options);
  switch (measure.kind) {
    case "return-level":
      return atVariate(isPareto ? Math.log(period) : returnVariate(period));
    case "median-maximum":
      return atVariate(isPareto ? -Math.log(-Math.expm1(-Math.LN2 / period)) : Math.log(period / Math.LN2));
    case "mean-maximum": {
      // For excesses, Γ(N + 1) / Γ(N + 1 − s) is (N + (1 − s) / 2)^s to within 1 / N².
      const count = (shape: number): number => (isPareto ? period + (1 - shape) / 2 : period);
      const reach = (shape: number, logRate: number): number =>
        shape < 1 ? growth(Math.log(count(shape)) - logRate + logGammaOverShape(shape), shape) : Infinity;
      return levelLimits(model, reach, options);
    }
    case "pass-probability": {
      const logMiss = (variate: number): number =>
        isPareto ? Math.log1p(-Math.min(1, Math.exp(-variate))) : -Math.exp(-variate);
      const chance = (variate: number): number => -Math.expm1(period * logMiss(variate));
      const { estimate, lower, upper } = variateLimits(model, measure.limit, options);
      return { estimate: chance(estimate), lower: chance(upper), upper: chance(lower) };
    }
  }
}

export type RiskOptions = Partial<LimitOptions>;
export type RiskResult = (ConfidenceLimits & { status: "ok" }) | Refusal;

export function checkConfidence(confidence: number): void {
  if (!(confidence >= 0.5 && confidence < 1))
    throw new RangeError(`The confidence must be from 0.5 to below 1, and is ${confidence}.`);
}

function checkedLimits(
  model: FittedModel,
  measure: RiskMeasure,
  { interval = "tem", confidence = 0.95 }: RiskOptions,
): RiskResult {
  if (!(measure.period > 1)) throw new RangeError(`The period must be above 1, and is ${measure.period}.`);
  checkConfidence(confidence);
  return { status: "ok", ...riskLimits(model, measure, { interval, confidence }) };
}

/** A risk measure with its limits, from a GEV fitted to block maxima. By default the limits are 95% r* limits. */
export function gevRisk(
  maxima: ArrayLike<number>,
  measure: RiskMeasure,
  options: RiskOptions & CutShort = {},
): RiskResult {
  const fit = fitGev(maxima, options);
  return fit.status === "ok" ? checkedLimits(new FittedModel(maximaOf(maxima, options), fit), measure, options) : fit;
}

/** The same from a generalized Pareto fitted to the values above a threshold, whose rate is taken as known. */
export function gpdRisk(
  values: ArrayLike<number>,
  threshold: number,
  measure: RiskMeasure,
  options: RiskOptions & Stopped = {},
): RiskResult {
  const fit = fitGpd(values, threshold, options);
  if (fit.status !== "ok") return fit;
  return checkedLimits(
    new FittedModel(excessesOver(values, threshold, options), { ...fit, location: threshold }, [LOCATION]),
    measure,
    options,
  );
}

/** The same from the values above a threshold joined with earlier block maxima. The period counts blocks. */
export function joinedRisk(
  values: ArrayLike<number>,
  threshold: number,
  measure: RiskMeasure,
  options: RiskOptions & Joined,
): RiskResult {
  const fit = fitJoined(values, threshold, options);
  if (fit.status !== "ok") return fit;
  return checkedLimits(new FittedModel(joinedExtremes(values, threshold, options), fit), measure, options);
}
