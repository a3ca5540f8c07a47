// Which driving is compared with which, and what the independent units are.

import { missingIn } from "../driving/blocks.js";
import { effectiveCount } from "../estimators/jackknife.js";
import { YEAR_2000 } from "../model/span.js";
import { type Block, bySide, groupBy, largestOf, onSide, SIDES, type Side, secondsOf, totalOf } from "./blocks.js";

/** Other vehicles; the same vehicles at other times; or the same vehicles at the same times. */
export type DesignName = "canary" | "upgrade" | "replay";

/** A block with its independent unit. The units of one stratum are alike. */
export interface Placed extends Block {
  stratum: string;
  unit: string;
  /** Its vehicle's name on both sides. */
  pair: string;
  /** Of a replay: its time with no live value that the other side lacks too. */
  sharedSeconds: number;
  /** Of a replay: the other side's largest error at that time. */
  otherLargest: number;
}

export interface Design {
  name: DesignName;
  blocks: Placed[];
  /** Driving that has no counterpart. */
  leftOut: Block[];
  /** A side has too few vehicles to show how vehicles differ, so its units are long stretches. */
  hasFewVehicles: boolean;
}

/** Vehicles on both sides are compared with themselves if they have this share of the candidate's driving. */
const MOSTLY_PAIRED = 0.8;
/** The share of a side's times that the other must have too. Clocks that start at zero also overlap by chance. */
const SHARED_TIMES = { dated: 0.5, undated: 0.8 };
/** In vehicles with equal driving. */
const FEWEST_VEHICLES = 2.2;
/** More vehicles than this share units, which bounds the work. */
const MOST_UNITS = 40;
/** For one vehicle, and for two. Stretches must be long, since weather and traffic tie nearby ones together. */
const STRETCHES = [4, 6];
/** For a vehicle that is compared alone. */
const OWN_STRETCHES = 8;
/** In seconds. A localizer may take this much longer to start. */
const STARTING = 30;

/** A moment of driving on one side gives nothing to pair with hours on the other. */
function isPaired(own: Block[]): boolean {
  const [less, more] = SIDES.map((side) => secondsOf(onSide(own, side))).sort((a, b) => a - b);
  return less > 0 && less >= Math.min(600, more / 10);
}

/** Gives the blocks of one stratum their units, and says whether those had to be stretches. */
function setUnits(blocks: Placed[], stratum: string, ownStretches?: number): boolean {
  const vehicles = [...groupBy(blocks, ({ pair }) => pair).values()];
  const count = effectiveCount(vehicles.map(secondsOf));
  const stretches = ownStretches ?? STRETCHES[Number(count > 1.5)];
  const length = secondsOf(blocks) / stretches;
  const units = Array.from({ length: MOST_UNITS }, (_, i) => `${stratum} ${i}`);
  let driven = 0;
  for (const [i, own] of vehicles.entries()) {
    if (count < FEWEST_VEHICLES) own.sort((a, b) => a.slot - b.slot);
    let [slot, stretch] = [Number.NaN, 0];
    for (const block of own) {
      if (block.slot !== slot) stretch = Math.min(stretches - 1, Math.floor(driven / length));
      slot = block.slot;
      driven += block.seconds;
      block.stratum = stratum;
      block.unit = units[count < FEWEST_VEHICLES ? stretch : i % MOST_UNITS];
    }
  }
  return count < FEWEST_VEHICLES;
}

const setUnitsApart = (blocks: Placed[], ownStretches?: number): boolean =>
  SIDES.map((side) => setUnits(onSide(blocks, side), side, ownStretches)).includes(true);

/** Each vehicle that ran both sides, with its stretches for units. */
export function pairsOf({ name }: Design, blocks: Placed[]): Placed[][] {
  if (name === "canary") return [];
  const copies = blocks.map((block) => Object.assign({}, block));
  const pairs = [...groupBy(copies, ({ pair }) => pair).values()];
  for (const own of pairs)
    if (name === "replay") setUnits(own, "both", OWN_STRETCHES);
    else setUnitsApart(own, OWN_STRETCHES);
  return pairs;
}

const slotsOf = (own: Block[]): Record<Side, Set<number>> =>
  bySide((side) => new Set(onSide(own, side).map(({ slot }) => slot)));

const otherSide = (side: Side): Side => (side === "baseline" ? "candidate" : "baseline");

/** `areMost` says that the pairs hold most of the candidate's driving. Without that, only dates can show a replay. */
function isReplay(pairs: Placed[][], blockSeconds: number, areMost: boolean): boolean {
  if (pairs.length === 0) return false;
  const isDated = pairs[0][0].slot * blockSeconds >= YEAR_2000;
  const slots = pairs.map(slotsOf);
  const shared = slots.reduce((n, own) => n + [...own.candidate].filter((slot) => own.baseline.has(slot)).length, 0);
  const fewest = Math.min(...SIDES.map((side) => slots.reduce((n, own) => n + own[side].size, 0)));
  // A change of release falls within one block, which both sides then have.
  if (shared <= pairs.length) return false;
  return isDated ? shared >= fewest * SHARED_TIMES.dated : areMost && shared >= fewest * SHARED_TIMES.undated;
}

/** A block with no label is in the other side's context, so that losing a label hides nothing. */
function shareContexts(sides: Record<Side, Placed[]>): void {
  const lacks = (blocks: Placed[], { context }: Placed): boolean => !blocks.some((each) => each.context === context);
  for (const side of SIDES) {
    const [own, others] = [sides[side], sides[otherSide(side)]];
    for (const block of own)
      if (block.context === null && lacks(others, block))
        block.context = (others.find((other) => lacks(own, other)) ?? others[0]).context;
  }
}

function shareMissing(sides: Record<Side, Placed[]>): void {
  const missing = bySide((side) => totalOf(sides[side], missingIn));
  const shared = Math.min(missing.baseline, missing.candidate);
  for (const side of SIDES)
    for (const block of sides[side]) {
      block.sharedSeconds = shared > 0 ? missingIn(block) * (shared / missing[side]) : 0;
      block.otherLargest = largestOf(sides[otherSide(side)]);
    }
}

/** Keeps the times that both sides have. Those that one lacks are gaps of its own. */
function sameTimes(own: Placed[], leftOut: Block[], blockSeconds: number): Placed[] {
  for (const block of own) {
    // A long gap that both sides have is none, and one side's own is counted by the blocks that it lacks.
    const excess = Math.max(0, block.gapSeconds - blockSeconds);
    [block.seconds, block.gapSeconds, block.pauseSeconds] = [block.seconds - excess, block.gapSeconds - excess, 0];
  }
  const slots = slotsOf(own);
  const starts = SIDES.map((side) => [...slots[side]].reduce((a, b) => Math.min(a, b)));
  const start = Math.abs(starts[0] - starts[1]) * blockSeconds <= STARTING ? Math.max(...starts) : -Infinity;
  return [...groupBy(own, ({ slot }) => slot)].flatMap(([slot, blocks]) => {
    const sides = bySide((side) => onSide(blocks, side));
    const lacking = SIDES.find((side) => sides[side].length === 0);
    if (lacking === undefined) {
      shareContexts(sides);
      shareMissing(sides);
      return blocks;
    }
    leftOut.push(...blocks);
    if (slot < start) return [];
    const empty = { side: lacking, samples: 0, invalidSeconds: 0, peakSeconds: 0, largest: -Infinity };
    return blocks.map((block) => ({
      ...block,
      ...empty,
      gapSeconds: block.seconds,
      otherLargest: block.largest,
      sharedSeconds: Math.min(block.seconds, missingIn(block)),
    }));
  });
}

/** Where the sides take turns on a vehicle, a pause in one is the other's driving, and no gap. */
function withoutTurns(own: Placed[]): Placed[] {
  const slots = slotsOf(own);
  for (const block of own) {
    const other = slots[otherSide(block.side)];
    if (!(other.has(block.slot) || other.has(block.slot - 1))) continue;
    block.seconds -= block.gapSeconds;
    block.gapSeconds = 0;
    block.pauseSeconds = 0;
  }
  return own;
}

/** `pairOf` gives the name under which a vehicle is known on both sides. It changes the blocks. */
export function designOf(given: Block[], blockSeconds: number, pairOf: (vehicle: string) => string): Design {
  const all = given.map(
    (block): Placed =>
      Object.assign(block, {
        stratum: "",
        unit: "",
        pair: pairOf(block.vehicle),
        sharedSeconds: 0,
        otherLargest: -Infinity,
      }),
  );
  const vehicles = [...groupBy(all, ({ pair }) => pair).values()];
  const areMost = (some: Placed[][]): boolean =>
    some.length > 0 &&
    secondsOf(onSide(some.flat(), "candidate")) >= MOSTLY_PAIRED * secondsOf(onSide(all, "candidate"));
  // In a replay, a drive that one side gave up after a moment is still a pair.
  const onBoth = vehicles.filter((own) => SIDES.every((side) => own.some((block) => block.side === side)));
  const name = isReplay(onBoth, blockSeconds, areMost(onBoth)) ? "replay" : "upgrade";
  const pairs = name === "replay" ? onBoth : onBoth.filter(isPaired);
  if (name === "upgrade" && !areMost(pairs))
    return { name: "canary", blocks: all, leftOut: [], hasFewVehicles: setUnitsApart(all) };
  const paired = new Set(pairs);
  const leftOut: Block[] = vehicles.filter((own) => !paired.has(own)).flat();
  const blocks = pairs.flatMap((own) =>
    name === "replay" ? sameTimes(own, leftOut, blockSeconds) : withoutTurns(own),
  );
  const hasFewVehicles = setUnits(blocks, "both");
  // The stretches of an upgrade are other drives on each side.
  if (hasFewVehicles && name === "upgrade") setUnitsApart(blocks);
  return { name, blocks, leftOut, hasFewVehicles };
}
