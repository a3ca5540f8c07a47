import type { Examined } from "../methods/calibrated.js";
import {
  type Limits,
  limitsBy,
  type MethodOptions,
  NO_LEVEL,
  NO_LIMITS,
  type ReturnLevel,
  type TailEstimate,
} from "../methods/method.js";
import { isRefuted } from "../methods/own-excursions.js";
import { maximum } from "../numerics/descriptive.js";
import { normalQuantile } from "../numerics/distributions.js";
import type { Reason } from "../reason.js";
import type { TailSummary } from "../tail-summary.js";
import { type FleetTail, TAIL_PERIODS } from "./fleet-tail.js";
import { hasTooMany, peerPeaksOf } from "./peer-peaks.js";
import type { Scale } from "./scale.js";

/** What a vehicle may learn from its peers. */
export interface Peers {
  tail: FleetTail;
  /** The vehicle's own, already drawn towards the fleet's. */
  scale: Scale;
  /** The samples in a stretch of its driving. */
  stretch: number;
  /** The peers' interval between samples, over the vehicle's. */
  intervalRatio: number;
  /** The vehicle's samples for each one of driving. Periods come lengthened by it. */
  dilution?: number;
  isLeftOut: boolean;
}

/** These say that a vehicle's own driving is too little, which peers make up for. Any other refusal stands. */
const CURED = new Set(["too-few-excursions", "one-spell"]);
/** Borrowing must at least double the data, to be worth what it assumes. */
const LEAST_GAIN = 2;
/**
 * The scale's own doubt moves the upper and the lower limit by these shares of the confidence's normal score. The
 * upper has the tail's doubt in full already. The lower allows for a scale that a run of bad roads has raised.
 */
const [UPPER_DOUBT, LOWER_DOUBT] = [0.25, 2];

const unlike = (isRaised: boolean): Reason => ({
  code: "unlike-peers",
  message: `Its largest errors are unlike its peers', so its bound ${isRaised ? "is the higher of its own and the one that their tail would give it" : "rests on its own driving"}. Inspect it, or its routes.`,
});

/** The fleet's limits for a period in the fleet's samples, straight in the logarithms between those that it has. */
function limitsAt(levels: Limits[], period: number): Limits {
  const at = Math.log10(period / TAIL_PERIODS[0]);
  const below = Math.min(levels.length - 2, Math.floor(at));
  if (below < 0) return NO_LIMITS;
  return limitsBy((key) => {
    const [low, high] = [levels[below][key], levels[below + 1][key]];
    return low === null || high === null || low <= 0 ? null : low * (high / low) ** (at - below);
  });
}

/** The period at which heights, one for each of `TAIL_PERIODS`, reach a given one, but at most the last. */
function periodOf(heights: number[], height: number): number | null {
  const above = heights.findIndex((each) => each > height);
  if (above < 0) return TAIL_PERIODS[TAIL_PERIODS.length - 1];
  const low = heights[above - 1];
  return low > 0 ? TAIL_PERIODS[above - 1] * 10 ** (Math.log(height / low) / Math.log(heights[above] / low)) : null;
}

const higher = (a: number | null, b: number | null): number | null => (a === null || b === null ? a : Math.max(a, b));

const raisedTo = (own: Limits, other: Limits): Limits => ({ ...own, upper: higher(own.upper, other.upper) });

/** A level is no higher than that of a longer period. */
function cappedBy(level: ReturnLevel, longer = NO_LEVEL): ReturnLevel {
  const capped = (own: Limits, most: Limits): Limits =>
    limitsBy((key) => own[key] && Math.min(own[key], most[key] ?? Infinity));
  return { ...level, ...capped(level, longer), excursion: capped(level.excursion, longer.excursion) };
}

/** A vehicle's estimate from the fleet's tail times its own scale, unless it is unlike its peers. Most need no fit of their own. */
export function borrow(own: Examined, summary: TailSummary, peers: Peers, options: MethodOptions): TailEstimate {
  const { tail, scale, intervalRatio, dilution = 1 } = peers;
  const isCured = own.reasons.every(({ code }) => CURED.has(code) || code === "near-ceiling");
  const { origin, values } = summary.peaks;
  const doubt = normalQuantile(options.confidence) * Math.sqrt(scale.variance);
  const raise = { estimate: 0, lower: -LOWER_DOUBT * doubt, upper: UPPER_DOUBT * doubt };
  const scaled = (heights: Limits): Limits =>
    limitsBy((key) => (heights[key] === null ? null : origin + heights[key] * Math.exp(scale.log + raise[key])));
  const excursions = tail.levels.map(({ excursion }) => excursion);
  const levelAt = (period: number): ReturnLevel => {
    const excursion = scaled(limitsAt(excursions, period / intervalRatio));
    return { ...raisedTo(scaled(limitsAt(tail.levels, period)), excursion), excursion };
  };
  const passRate = (limit: number): ReturnLevel["passRate"] => {
    const curve = TAIL_PERIODS.map((period) => levelAt(period * intervalRatio).excursion);
    const rateBy = (key: "estimate" | "upper"): number | null => {
      const period = periodOf(
        curve.map((limits) => (limits[key] ?? origin) - origin),
        limit - origin,
      );
      return period && 1 / (period * intervalRatio * dilution);
    };
    return { estimate: rateBy("estimate"), upper: rateBy("upper") };
  };
  const levels = options.periods.map((period, i): ReturnLevel => {
    const limit = options.limits[i] ?? null;
    const level = levelAt(period / dilution);
    return limit === null ? level : { ...level, passRate: passRate(limit) };
  });
  const isUnlike =
    peers.isLeftOut ||
    hasTooMany(
      {
        ...peerPeaksOf("", summary, scale.log, peers.stretch, tail.ranks.at(-1)?.height),
        samples: summary.samples / dilution,
      },
      tail.ranks,
      tail.samples,
    ) ||
    isRefuted(levels, summary, options) ||
    // The fleet's tail may be a little older than this vehicle's worst error.
    maximum(values) > (levelAt(tail.samples).upper ?? Infinity);
  if (isUnlike) {
    const alone = own.fit();
    const raised = alone.levels.map((level, i) => ({
      ...raisedTo(level, levels[i]),
      passRate: level.passRate && {
        ...level.passRate,
        upper: higher(level.passRate.upper, levels[i].passRate?.upper ?? null),
      },
      excursion: raisedTo(level.excursion, levels[i].excursion),
    }));
    const isRaised = raised.some(
      ({ upper, excursion }, i) =>
        upper !== alone.levels[i].upper || excursion.upper !== alone.levels[i].excursion.upper,
    );
    return { ...alone, levels: raised, reasons: [...own.reasons, unlike(isRaised)] };
  }
  // A slower peer has not seen what lay between its samples, so each is worth no more than one of the vehicle's own.
  const samples = tail.samples * Math.min(1, intervalRatio) * dilution;
  if (!isCured || samples < LEAST_GAIN * summary.samples) return own.fit();
  const lacksLevel = levels.some(({ estimate, passRate }) => estimate === null || passRate?.upper === null);
  const ownLevels = lacksLevel && own.status === "ok" ? own.fit().levels : levels;
  const shortest = lacksLevel
    ? TAIL_PERIODS.map((period) => levelAt(period * Math.max(1, intervalRatio))).find(
        ({ estimate }) => estimate !== null,
      )
    : undefined;
  const { location, scale: spread } = tail.model;
  const factor = Math.exp(scale.log);
  return {
    status: "ok",
    reasons: own.reasons.filter(({ code }) => !CURED.has(code)),
    model: { ...tail.model, location: origin + factor * location, scale: factor * spread },
    // A period that is short beside the fleet's data lies below the peaks that the fleet keeps.
    levels: levels.map((level, i) => {
      const alone = ownLevels[i];
      if (level.estimate === null) return cappedBy(alone, shortest);
      return level.passRate?.upper === null ? { ...level, passRate: alone.passRate } : level;
    }),
    samples,
    peers: { vehicles: tail.vehicles - 1, samples: samples - summary.samples },
  };
}
