// Censored, truncated and stopped records, as terms of the one likelihood (Belzile and Davison, 2022, section 4).
import { type Refusal, refusal } from "../reason.js";
import type { Extremes, Range } from "./likelihood.js";

/** One level for all the values, or one for each. */
type Levels = number | ArrayLike<number> | null;

export interface CutShort {
  /** A value from this up is only known to be at least this. */
  clippedAt?: Levels;
  /** A value under this would not have been recorded at all. */
  truncatedAt?: Levels;
}

const LIKELIHOODS = ["full", "partial", "standard"] as const;

export interface Stopped extends CutShort {
  /** The record ended because a value passed this. */
  stoppedBy?: number | null;
  /** `full`, the default, conditions every value on its side of `stoppedBy`; `partial` only those above it. */
  likelihood?: (typeof LIKELIHOODS)[number];
}

/** A value, and the range in which it had to fall. */
interface Observation extends Pick<Range, "from" | "to" | "ofMaxima"> {
  value: number;
  censored: boolean;
}

function levelsOf(name: string, levels: Levels | undefined, count: number, none: number): Float64Array {
  const given = levels ?? none;
  const each = typeof given === "number" ? new Float64Array(count).fill(given) : Float64Array.from(given);
  if (each.length !== count || each.some(Number.isNaN))
    throw new RangeError(`${name} must be a number, or one for each of the ${count} values.`);
  return each;
}

export function observe(
  values: ArrayLike<number>,
  options: CutShort,
  ofMaxima: boolean,
  above?: number,
): Observation[] {
  const clips = levelsOf("clippedAt", options.clippedAt, values.length, Infinity);
  const floors = levelsOf("truncatedAt", options.truncatedAt, values.length, -Infinity);
  const observations: Observation[] = [];
  for (let i = 0; i < values.length; i++) {
    const value = Math.min(values[i], clips[i]);
    if (above !== undefined && !(value > above || Number.isNaN(value))) continue;
    if (value < floors[i]) throw new RangeError(`Value ${i}, ${value}, is under its truncatedAt of ${floors[i]}.`);
    const censored = value === clips[i] && value < Infinity;
    observations.push({ value, censored, from: floors[i], to: Infinity, ofMaxima });
  }
  return observations;
}

export function observeExcesses(values: ArrayLike<number>, threshold: number, options: Stopped): Observation[] {
  const { stoppedBy = null, likelihood = "full" } = options;
  if (!LIKELIHOODS.includes(likelihood))
    throw new RangeError(`The likelihood must be one of ${LIKELIHOODS.join(", ")}, and is ${likelihood}.`);
  if (stoppedBy !== null && !(stoppedBy > threshold))
    throw new RangeError(`stoppedBy must be above the threshold of ${threshold}, and is ${stoppedBy}.`);
  const observations = observe(values, options, false, threshold);
  for (const each of observations) {
    each.from = Math.max(each.from, threshold);
    if (stoppedBy === null || likelihood === "standard") continue;
    if (each.value > stoppedBy) each.from = Math.max(each.from, stoppedBy);
    else if (each.censored) throw new RangeError(`clippedAt must be above stoppedBy, and is ${each.value}.`);
    else if (likelihood === "full") each.to = stoppedBy;
  }
  // NaN goes last, where the screen for unusable values looks.
  return observations.sort(
    (a, b) => a.value - b.value || Number(Number.isNaN(a.value)) - Number(Number.isNaN(b.value)),
  );
}

/** Why these values cannot have been stopped as the options say, or null if they can. */
export function screenStop(values: ArrayLike<number>, { stoppedBy = null }: Stopped): Refusal | null {
  if (stoppedBy === null || Array.from(values).some((value) => value > stoppedBy)) return null;
  return refusal("degenerate", "not-stopped", `No value passes ${stoppedBy}, so that did not end the record.`);
}

/** The likelihood's terms. A range from `whole` up has a mass of 1, and so needs none. */
export function extremesOf(observations: Observation[], whole = -Infinity): Extremes {
  const ranges = new Map<string, Range>();
  const add = (from: number, to: number, ofMaxima: boolean, times: number): Range => {
    const key = `${from} ${to} ${ofMaxima}`;
    const range = ranges.get(key) ?? { from, to, ofMaxima, times: 0, exposure: 0, members: [] };
    range.times += times;
    ranges.set(key, range);
    return range;
  };
  const exact: Observation[] = [];
  for (const each of observations) {
    const within = each.from > whole || each.to < Infinity ? add(each.from, each.to, each.ofMaxima, -1) : null;
    if (each.censored) add(each.value, Infinity, each.ofMaxima, 1);
    else {
      within?.members.push(exact.length);
      exact.push(each);
    }
  }
  return {
    values: Float64Array.from(exact, ({ value }) => value),
    exposure: Float64Array.from(exact, ({ ofMaxima }) => Number(ofMaxima)),
    ...(ranges.size > 0 && { ranges: [...ranges.values()] }),
  };
}

export const maximaOf = (maxima: ArrayLike<number>, options: CutShort): Extremes =>
  extremesOf(observe(maxima, options, true));

export const excessesOver = (values: ArrayLike<number>, threshold: number, options: Stopped = {}): Extremes =>
  extremesOf(observeExcesses(values, threshold, options), threshold);

/** The levels that a fit's support must take in. */
export const levelsIn = ({ values, ranges }: Extremes): Float64Array =>
  ranges === undefined ? values : Float64Array.from([...values, ...ranges.map(({ from }) => from)]);
