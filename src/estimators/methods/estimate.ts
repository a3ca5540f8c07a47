import { checkConfidence } from "../likelihood-limits/risk-measures.js";
import { maximum, minimum } from "../numerics/descriptive.js";
import { borrow, type Peers } from "../peers/borrow.js";
import { type Reason, refusal } from "../reason.js";
import type { TailSummary } from "../tail-summary.js";
import { estimateAfterChange, type KnownChange } from "./after-change.js";
import { calibratedMethod, examine } from "./calibrated.js";
import { envelopeMethod } from "./envelope.js";
import { gevMethod } from "./gev.js";
import { gpdMethod } from "./gpd.js";
import { heaviestStableMethod } from "./heaviest-stable.js";
import {
  distrust,
  finiteOrNull,
  type Limits,
  type Method,
  type MethodOptions,
  type ReturnLevel,
  refuse,
  type TailEstimate,
  withUpper,
} from "./method.js";
import { INDEX_ESTIMATOR_NAMES, INTERVAL_NAMES, METHOD_NAMES, type MethodName } from "./names.js";
import { isRefuted, isUnderSamples, raisedToOwn } from "./own-excursions.js";
import { rLargestMethod } from "./r-largest.js";

const METHODS: Record<MethodName, Method> = {
  calibrated: calibratedMethod,
  envelope: envelopeMethod(),
  "envelope-realistic": envelopeMethod("realistic"),
  "envelope-pessimistic": envelopeMethod("pessimistic"),
  "heaviest-stable": heaviestStableMethod,
  gev: gevMethod,
  gpd: gpdMethod,
  "r-largest": rLargestMethod,
};

export interface EstimateOptions extends Partial<MethodOptions> {
  periods: readonly number[];
  method?: MethodName;
  change?: KnownChange | null;
  /** Set by the pipe, and no part of the library. */
  peers?: Peers | null;
}

type Resolved = MethodOptions & { method: MethodName };

const DEFAULTS = {
  method: "calibrated",
  sampleInterval: null,
  confidence: 0.95,
  interval: "tem",
  extremalIndex: "semiparametric",
  blockSize: null,
  clippedAt: null,
  stoppedBy: null,
  limits: [],
  unitSign: " m",
} as const;

const NO_PERIOD = refusal(
  "warming-up",
  "no-sample-rate",
  "The sample rate is not known yet, so a period in time has no length.",
);

const SHORT_PERIOD = refusal("degenerate", "period-too-short", "A period is shorter than two samples.");

const REFUTED: Reason = {
  code: "bound-below-observed",
  message: "More errors are already above the bound than its period allows, so the model misses the worst errors.",
};

/** From this shape on, errors have no finite mean, and a tenfold period means more than a tenfold level. */
const HEAVIEST_SHAPE = 1;

/** Return levels of a summarized series by the named method. */
export const estimateTail = (summary: TailSummary, options: EstimateOptions): TailEstimate =>
  estimateBy(examine, summary, options);

/** @internal The same for a vehicle that borrows its whole estimate, which is quick. It is null if a fit is needed. */
export function estimateBorrowed(summary: TailSummary, options: EstimateOptions): TailEstimate | null {
  if (!options.peers || options.method !== "calibrated") return null;
  let isNeeded = false;
  const fit = (): TailEstimate => {
    isNeeded = true;
    return refuse(NO_PERIOD, options);
  };
  const estimate = estimateBy((part, all) => ({ ...examine(part, all), fit }), summary, options);
  return isNeeded ? null : estimate;
}

function estimateBy(examineOwn: typeof examine, summary: TailSummary, given: EstimateOptions): TailEstimate {
  const named = Object.entries(given).filter(([, value]) => value !== undefined);
  const options = { ...DEFAULTS, ...(Object.fromEntries(named) as EstimateOptions) };
  const choices = { method: METHOD_NAMES, interval: INTERVAL_NAMES, extremalIndex: INDEX_ESTIMATOR_NAMES };
  for (const [key, names] of Object.entries(choices) as [keyof typeof choices, readonly string[]][])
    if (!names.includes(options[key]))
      throw new RangeError(`The ${key} must be one of ${names.join(", ")}, and is ${options[key]}.`);
  checkConfidence(options.confidence);
  if (options.stoppedBy !== null && options.method !== "gpd") throw new RangeError("stoppedBy needs the method gpd.");
  if (options.clippedAt !== null && !["calibrated", "gev", "gpd"].includes(options.method))
    throw new RangeError("clippedAt needs the method calibrated, gev or gpd.");
  if (options.periods.some(Number.isNaN)) return refuse(NO_PERIOD, options);
  if (options.periods.some((period) => period < 2)) return refuse(SHORT_PERIOD, options);
  const peers = options.method === "calibrated" ? options.peers : null;
  const fit = (part: TailSummary): TailEstimate =>
    peers ? borrow(examineOwn(part, options), part, peers, options) : METHODS[options.method](part, options);
  const estimate = (part: TailSummary): TailEstimate => screened(fit(part), part, options);
  const fitted = options.change ? estimateAfterChange(summary, options.change, options, estimate) : estimate(summary);
  if (options.method === "calibrated") return raisedToOwn(fitted, summary, options);
  // The other methods are there to be compared with their papers, so their bounds stay as they are.
  if (fitted.status !== "ok") return fitted;
  const isTooLow = isRefuted(fitted.levels, summary, options) || isUnderSamples(fitted.levels, summary, options);
  return isTooLow ? distrust(fitted, REFUTED) : fitted;
}

function withPassRate(level: ReturnLevel, period: number): ReturnLevel {
  const chance = level.risk?.passProbability;
  if (typeof chance?.estimate !== "number") return level;
  const rate = (of: number | null): number | null => (of === null ? null : finiteOrNull(-Math.log1p(-of) / period));
  return { ...level, passRate: { estimate: rate(chance.estimate), upper: rate(chance.upper) } };
}

/** The checks that every method must pass. */
function screened(fitted: TailEstimate, summary: TailSummary, options: Resolved): TailEstimate {
  let estimate = fitted;
  if (estimate.model === null) return estimate;
  if (estimate.model.shape >= HEAVIEST_SHAPE) {
    estimate = distrust(estimate, {
      code: "tail-too-heavy",
      message:
        `The tail is too heavy to extrapolate (shape ${estimate.model.shape.toFixed(2)}). The largest errors are ` +
        "probably of another kind than the rest, such as a lost fix: find their cause, or give them their own context.",
    });
  }
  const largest = maximum(summary.top.values);
  const samples = estimate.samples ?? summary.samples;
  // A level that is passed once in a hundred windows should not already have been passed in this one.
  const broken = estimate.levels.some(
    ({ upper }, i) => upper !== null && upper < largest && options.periods[i] >= 100 * samples,
  );
  if (broken) {
    const message = `An error of ${largest.toPrecision(3)}${options.unitSign} is already above the bound, so the model misses the worst errors.`;
    estimate = distrust(estimate, { code: "bound-below-observed", message });
  }
  if (options.method === "calibrated") {
    // Under three errors are expected above such a level, and having seen none would be no surprise.
    const levels = estimate.levels.map((level, i) =>
      3 * options.periods[i] >= samples ? withUpper(level, (upper) => Math.max(upper, largest)) : level,
    );
    estimate = { ...estimate, levels };
  }
  // The likelihood methods give the chance of passing the limit in a period, and excursions come as a Poisson process.
  estimate = { ...estimate, levels: estimate.levels.map((level, i) => withPassRate(level, options.periods[i])) };
  // Signed errors can have a largest value near zero, which is no measure of their size.
  const size = Math.max(largest, largest - minimum(summary.top.values));
  return withoutAbsurdBounds(estimate, size, summary.samples, options);
}

/**
 * A bound is absurd at this many times the largest error and its own estimate. However heavy the estimate, it is so
 * at the second figure times the largest error, or, for a nearer period, at twice the extrapolation times.
 */
const [ABSURD, ALWAYS_ABSURD] = [100, 2000];

/** A bound at this many times the largest error is too wide to mean much. */
const FAR = 30;
const FAR_BOUND: Reason = {
  code: "far-beyond-data",
  message: `A bound is over ${FAR} times the largest error seen. It says little more than that the data are too few for so heavy a tail.`,
};

/** Withholds absurd bounds, and those for longer periods. If that leaves none, the fit is not trusted. */
function withoutAbsurdBounds(
  estimate: TailEstimate,
  largest: number,
  samples: number,
  { periods, method }: Resolved,
): TailEstimate {
  // The other methods are there to be compared with their papers, so their bounds are only remarked on.
  const withholds = method === "calibrated";
  const isAbsurd = ({ upper, estimate: middle }: Limits, period: number): boolean => {
    const most = Math.min(ALWAYS_ABSURD * largest, ((2 * period) / samples) * largest, ABSURD * (middle ?? Infinity));
    return upper !== null && upper > Math.max(ABSURD * largest, most);
  };
  const from = minimum(periods.filter((period, i) => withholds && isAbsurd(estimate.levels[i], period)));
  if (!(largest > 0)) return estimate;
  if (from === Infinity) {
    const isFar = estimate.levels.some(({ upper }) => (upper ?? 0) > FAR * largest);
    return isFar ? { ...estimate, reasons: [...estimate.reasons, FAR_BOUND] } : estimate;
  }
  const isEvery = from === minimum(periods);
  const reason = {
    code: "far-beyond-data",
    message:
      `The data are too few, for so heavy a tail, to bound ${isEvery ? "the period" : "the longer periods"}. ` +
      "Drive more, or ask for a shorter --period.",
  };
  const levels = estimate.levels.map((level, i) =>
    periods[i] < from ? level : { ...level, upper: null, excursion: { ...level.excursion, upper: null } },
  );
  const bounded = { ...estimate, levels };
  return isEvery ? distrust(bounded, reason) : { ...bounded, reasons: [...estimate.reasons, reason] };
}
