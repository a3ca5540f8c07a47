import { sortedAscending, sum } from "../estimators/numerics/descriptive.js";
import { largestBlocksFirst } from "../model/block-peak.js";
import { metresBetween, PLACE_METRES, type Position } from "../model/sample-batch.js";
import type { Candidate } from "./candidates.js";
import { type Suspect, testByShifts, testByVehicles, type Weighed, weighWithinDrives } from "./chance.js";
import type { Observation } from "./observations.js";
import { type Binned, binned, inSlice, narrowed, obeys, type Rule, scoreOf, totalsOf } from "./slices.js";

export const WORST_SHARE = 0.02;
const FEWEST_WORST = 10;
/** A quarter of an hour. */
const FEWEST_BLOCKS = 90;
/** What is worst in the rest may be harmless, so a finding must hold so many of the worst errors of all the driving. */
const FEWEST_HELD = 3;
/** A slice with more of the driving is the usual state of things. */
const MOST_DRIVING = 0.75;
const MOST_FINDINGS = 4;
/** The odds that a block is among the worst must be this many times higher in a slice than outside it. */
const LEAST_ODDS = 2;
/** The correlation from which another condition's slice is much the same driving. */
const ALIKE = 0.4;
const RADII = [2 / 3, 1, 1.5, 2, 3, 5, 8, 12].map((factor) => Math.round(factor * PLACE_METRES));

export type Where = Rule | { position: Position; radiusMeters: number };

export interface Cause {
  candidate: Candidate;
  where: Where;
  holds(block: Observation): boolean;
  /** Both are of the driving that stronger causes left. */
  shareOfWorst: number;
  shareOfDriving: number;
  /** Those of the worst blocks that it holds, largest first. */
  worst: Observation[];
  alongWith: string[];
}

/** Largest first. Errors that merely tie with many others are not the worst. */
export function worstOf(blocks: Observation[]): Observation[] {
  const count = Math.max(FEWEST_WORST, Math.floor(WORST_SHARE * blocks.length));
  const least = sortedAscending(blocks.map(({ largest }) => largest))[Math.max(0, blocks.length - count)];
  const tied = blocks.filter(({ largest }) => largest >= least).sort(largestBlocksFirst);
  return tied.length <= 5 * count ? tied : tied.filter(({ largest }) => largest > least);
}

const isNear = ({ position }: Observation, centre: Position, radius: number): boolean =>
  position !== null && metresBetween(position, centre) <= radius;

/** A grid's cell becomes the circle that gathers the weight best, about the middle of the cell's large errors. */
function circleOf({ binning, slice }: Suspect, blocks: Observation[], weighed: Weighed): Where {
  const { weights, due } = weighed;
  const own = [...blocks.keys()].filter((i) => binning.bins[i] === slice.from);
  const middle = (key: string): number =>
    sum(own.map((i) => weights[i] * (blocks[i].position as Record<string, number>)[key])) /
    sum(own.map((i) => weights[i]));
  const keys = Object.keys(blocks[own[0]].position as Position);
  const position = Object.fromEntries(keys.map((key) => [key, Number(middle(key).toFixed(6))])) as Position;
  const distances = blocks.map((block) => (block.position ? metresBetween(block.position, position) : Infinity));
  const scores = RADII.map((radius) => {
    const inside = (values: Float64Array): number => sum(values.filter((_, i) => distances[i] <= radius));
    return scoreOf(inside(weights), inside(due), sum(weights));
  });
  return { position, radiusMeters: RADII[scores.indexOf(Math.max(...scores))] };
}

/** The other conditions that have a slice of much the same blocks. */
function alongWith(marks: Uint8Array, others: Binned[]): string[] {
  const [all, share] = [new Float64Array(marks.length).fill(1 / marks.length), sum(marks) / marks.length];
  const isAlike = ({ binnings }: Binned): boolean =>
    binnings.some((binning) => {
      const [marked, sizes] = [totalsOf(binning, marks), totalsOf(binning, all)];
      return binning.slices.some((slice) => {
        const size = inSlice(sizes, slice);
        const covariance = inSlice(marked, slice) / marks.length - share * size;
        return covariance > 1e-9 && covariance >= ALIKE * Math.sqrt(share * (1 - share) * size * (1 - size));
      });
    });
  return others.filter(isAlike).map(({ candidate }) => candidate.name);
}

/** It names the rest of a cause that has been found: the next values of its column, or the edge of its place. */
function continues({ candidate, where }: Pick<Cause, "candidate" | "where">, earlier: Cause): boolean {
  if (candidate !== earlier.candidate) return earlier.alongWith.includes(candidate.name);
  if ("position" in where && "position" in earlier.where)
    return (
      metresBetween(where.position, earlier.where.position) <
      where.radiusMeters + earlier.where.radiusMeters + 2 * PLACE_METRES
    );
  return ["atMost", "atLeast"].some((end) => end in where && end in earlier.where);
}

/** The share of the worst that a tenth of the driving would have to hold to reach a score; null if no share would. */
function shareNeeded(score: number, total: number): number | null {
  for (let percent = 15; percent < 100; percent += 5)
    if (scoreOf((total * percent) / 100, total / 10, total) >= score) return percent / 100;
  return null;
}

/** The slice as a cause, if it holds enough of the worst errors to matter. */
function causeOf(suspect: Suspect, blocks: Observation[], weighed: Weighed, worstOfAll: Observation[]): Cause | null {
  const { candidate, slice } = suspect;
  const where = candidate.kind === "place" ? circleOf(suspect, blocks, weighed) : slice.rule;
  const holds = (block: Observation): boolean =>
    "position" in where ? isNear(block, where.position, where.radiusMeters) : obeys(candidate.valueIn(block), where);
  if (worstOfAll.filter(holds).length < FEWEST_HELD) return null;
  const worst = worstOf(blocks);
  const own = worst.filter(holds);
  const [shareOfWorst, ofBlocks] = [own.length / worst.length, blocks.filter(holds).length / blocks.length];
  if (!(ofBlocks <= MOST_DRIVING && shareOfWorst * (1 - ofBlocks) > LEAST_ODDS * ofBlocks * (1 - shareOfWorst)))
    return null;
  const shareOfDriving = Math.max(1, blocks.filter((block) => holds(block.first ?? block)).length) / blocks.length;
  return { candidate, where, holds, worst: own, shareOfWorst, shareOfDriving, alongWith: [] };
}

/** The conditions that hold more than their share of the worst errors, strongest first. */
export function findCauses(all: Observation[], given: Candidate[]): { causes: Cause[]; shareNeeded: number | null } {
  const causes: Cause[] = [];
  const worstOfAll = worstOf(all);
  let [blocks, candidates] = [all, binned(given, all)];
  let needed: number | null = null;
  for (
    let round = 0;
    round < 2 * MOST_FINDINGS && causes.length < MOST_FINDINGS && blocks.length >= FEWEST_BLOCKS;
    round++
  ) {
    const weighed = weighWithinDrives(blocks);
    const [changing, fixed] = [false, true].map((is) =>
      candidates.filter(({ candidate }) => candidate.isOfVehicle === is),
    );
    const shifted = testByShifts(blocks, changing, weighed);
    if (round === 0) needed = shareNeeded(shifted.scoreNeeded, sum(weighed.weights));
    const suspects = [...shifted.suspects, ...testByVehicles(blocks, fixed)].sort((a, b) => b.score - a.score);
    let found: Cause | null = null;
    for (const each of suspects) found ??= causeOf(each, blocks, weighed, worstOfAll);
    if (found === null) break;
    const marks = Uint8Array.from(blocks.map((block) => Number(found.holds(block))));
    if (!causes.some((earlier) => continues(found, earlier))) {
      const others = candidates.filter(({ candidate }) => candidate !== found.candidate);
      causes.push({ ...found, alongWith: alongWith(marks, others) });
    }
    // With its driving set aside, another name for the same cause finds nothing.
    const kept = Int32Array.from(marks.keys()).filter((i) => marks[i] === 0);
    [blocks, candidates] = [blocks.filter((_, i) => marks[i] === 0), narrowed(candidates, kept)];
  }
  return { causes, shareNeeded: needed };
}
