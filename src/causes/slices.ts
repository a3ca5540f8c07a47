// The ways to split the driving on one condition, and how well each gathers the worst errors.
import { countAtMost, distinctOfSorted, sortedAscending } from "../estimators/numerics/descriptive.js";
import { METRES_A_DEGREE, PLACE_METRES, type Position } from "../model/sample-batch.js";
import type { Candidate } from "./candidates.js";
import type { Value } from "./condition-log.js";
import type { Observation } from "./observations.js";

/** `is: null` is a missing value. */
export type Rule = { atMost: number } | { atLeast: number } | { is: Value };

/** The blocks whose bins lie from `from` to before `to`. */
export interface Slice {
  from: number;
  to: number;
  rule: Rule;
}

/** Each block's bin, and the slices that the bins make. */
export interface Binning {
  bins: Int32Array;
  binCount: number;
  slices: Slice[];
}

const CUTS = [0.005, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5];
/** Numbers with so few values may be codes, in no order. */
const FEW_VALUES = 8;
/** A slice of fewer blocks cannot stand out. */
const FEWEST_BLOCKS = 3;

function byValue(values: Value[]): Binning {
  const counts = new Map<Value, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const common = [...counts.keys()].filter((value) => (counts.get(value) as number) >= FEWEST_BLOCKS);
  const bins = new Map(common.map((value, bin) => [value, bin]));
  return {
    bins: Int32Array.from(values, (value) => bins.get(value) ?? common.length),
    binCount: common.length + 1,
    slices: common.map((is, bin) => ({ from: bin, to: bin + 1, rule: { is } })),
  };
}

function byThreshold(values: Value[]): Binning {
  const sorted = sortedAscending(values.filter((value) => value !== null) as number[]);
  const distinct = Array.from(distinctOfSorted(sorted));
  const ranks = CUTS.flatMap((share) => [share, 1 - share]).map((share) => Math.floor(share * (sorted.length - 1)));
  const ends =
    distinct.length <= 2 * CUTS.length ? distinct : [...ranks.map((rank) => sorted[rank]), sorted[sorted.length - 1]];
  // Each bin ends at one of these. A value that many blocks share has a bin to itself.
  const tied = ends.flatMap((end) => distinct[countAtMost(distinct, end, true) - 1] ?? []);
  const tops = [...new Set([...ends, ...tied])].sort((a, b) => a - b);
  const last = sorted.length === 0 ? 0 : tops.length;
  const slices = tops.slice(0, Math.max(0, last - 1)).flatMap((top, bin): Slice[] => [
    { from: 0, to: bin + 1, rule: { atMost: top } },
    { from: bin + 1, to: last, rule: { atLeast: distinct[countAtMost(distinct, top)] } },
  ]);
  if (distinct.length <= FEW_VALUES)
    for (let bin = 1; bin < last - 1; bin++) slices.push({ from: bin, to: bin + 1, rule: { is: tops[bin] } });
  slices.push({ from: last, to: last + 1, rule: { is: null } });
  const binOf = (value: Value): number => (value === null ? last : countAtMost(tops, value as number, true));
  return { bins: Int32Array.from(values, binOf), binCount: last + 1, slices };
}

function cellOf(at: Position | null, offset: number): Value {
  if (at === null) return null;
  const shrink = "lat" in at ? Math.cos((Math.round(at.lat) * Math.PI) / 180) : 1;
  const metres = "lat" in at ? [at.lon * shrink * METRES_A_DEGREE, at.lat * METRES_A_DEGREE] : [at.x, at.y];
  return metres.map((each) => Math.floor(each / (2 * PLACE_METRES) + offset)).join();
}

/** Places have two grids, so that a spot on the border of one's cells is whole in the other's. */
function binningsOf({ kind, valueIn }: Candidate, blocks: Observation[]): Binning[] {
  if (kind !== "place") return [(kind === "number" ? byThreshold : byValue)(blocks.map(valueIn))];
  return [0, 0.5].map((offset) => {
    const grid = byValue(blocks.map(({ position }) => cellOf(position, offset)));
    return { ...grid, slices: grid.slices.filter(({ rule }) => "is" in rule && rule.is !== null) };
  });
}

/** A candidate with its bins for the blocks in hand. */
export interface Binned {
  candidate: Candidate;
  binnings: Binning[];
}

export const binned = (candidates: Candidate[], blocks: Observation[]): Binned[] =>
  candidates.map((candidate) => ({ candidate, binnings: binningsOf(candidate, blocks) }));

/** The same for those of the blocks that are kept. */
export const narrowed = (all: Binned[], kept: Int32Array): Binned[] =>
  all.map(({ candidate, binnings }) => ({
    candidate,
    binnings: binnings.map((binning) => ({ ...binning, bins: kept.map((i) => binning.bins[i]) })),
  }));

export function obeys(value: Value, rule: Rule): boolean {
  if ("is" in rule) return value === rule.is;
  return typeof value === "number" && ("atMost" in rule ? value <= rule.atMost : value >= rule.atLeast);
}

/** The log likelihood ratio of a slice that holds `seen` of a total weight, where `expected` is its due. */
export function scoreOf(seen: number, expected: number, total: number): number {
  if (!(seen > expected + 1e-9 && expected > 0)) return 0;
  const rest = total - seen;
  return seen * Math.log(seen / expected) + (rest > 1e-9 ? rest * Math.log(rest / (total - expected)) : 0);
}

/** The running totals over the bins of some blocks' weights. Without `blocks`, there is a weight for each block. */
export function totalsOf({ bins, binCount }: Binning, weights: ArrayLike<number>, blocks?: Int32Array): Float64Array {
  const totals = new Float64Array(binCount + 1);
  for (let i = 0; i < weights.length; i++) totals[bins[blocks ? blocks[i] : i] + 1] += weights[i];
  for (let bin = 1; bin <= binCount; bin++) totals[bin] += totals[bin - 1];
  return totals;
}

export const inSlice = (totals: Float64Array, { from, to }: Slice): number => totals[to] - totals[from];

export function bestSlice(
  slices: Slice[],
  seen: Float64Array,
  expected: Float64Array,
): { slice?: Slice; score: number } {
  const best: { slice?: Slice; score: number } = { score: 0 };
  for (const slice of slices) {
    const score = scoreOf(inSlice(seen, slice), inSlice(expected, slice), seen[seen.length - 1]);
    if (score > best.score) [best.slice, best.score] = [slice, score];
  }
  return best;
}
