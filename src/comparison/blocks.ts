import { sortedAscending } from "../estimators/numerics/descriptive.js";
import { LONGEST_OUTAGE, type Transfer } from "../model/account.js";
import type { Axis } from "../model/axes.js";
import type { BlockPeak } from "../model/block-peak.js";
import { FEWEST_HEARTBEATS, Mark, type Run } from "../model/run.js";
import { isOwnTime } from "../model/sample-batch.js";

export const SIDES = ["baseline", "candidate"] as const;
export type Side = (typeof SIDES)[number];

export const bySide = <T>(of: (side: Side) => T): Record<Side, T> => ({
  baseline: of("baseline"),
  candidate: of("candidate"),
});

/** A few seconds of one vehicle's driving in one context, on one axis. */
export interface Block extends BlockPeak {
  side: Side;
  /** A value that repeats the one before it is no new sample. */
  samples: number;
  /** All its driving; and of that, the time with invalid or frozen values, and the time with no samples. */
  seconds: number;
  invalidSeconds: number;
  gapSeconds: number;
  /** Of those gaps, what the account of time does not call unmeasured: lone lost samples, and short pauses. It counts only beside the other side's. */
  pauseSeconds: number;
  /** About how long the error is at its largest: the time of each sample, weighted by how near to that it is. */
  peakSeconds: number;
}

export const totalOf = <T extends Block>(blocks: T[], of: (block: T) => number): number =>
  blocks.reduce((total, block) => total + of(block), 0);

export const secondsOf = (blocks: Block[]): number => totalOf(blocks, ({ seconds }) => seconds);

export const missingIn = ({ invalidSeconds, gapSeconds }: Block): number => invalidSeconds + gapSeconds;

export const largestOf = (blocks: Block[]): number =>
  blocks.reduce((most, { largest }) => Math.max(most, largest), -Infinity);

export function groupBy<T, Key>(items: T[], keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

export const onSide = <T extends Block>(blocks: T[], side: Side): T[] => blocks.filter((each) => each.side === side);

export const SHORTEST_BLOCK = 10;
/** Past this many, blocks double in length. */
const MOST_BLOCKS = 100_000;
/** An error of 0.92 times the largest counts for half its time. Unlike a threshold, a power lets blocks be joined. */
const NEARNESS_POWER = 8;
const PARKED = Mark.heartbeat | Mark.firstHeartbeat | Mark.standing;

/** A step of this many usual ones has lost a sample. */
const SKIPPING_STEP = 1.75;
const STEPS_KEPT = 256;

/** The median of a source's latest steps between samples. */
class UsualStep {
  seconds = 0;
  private readonly steps = new Float64Array(STEPS_KEPT);
  private count = 0;

  add(step: number): void {
    this.steps[this.count++ % STEPS_KEPT] = step;
    if (this.count > 16 && this.count % STEPS_KEPT !== 0) return;
    const known = sortedAscending(this.steps.subarray(0, this.count));
    this.seconds = known[known.length >> 1];
  }
}

/** Adds some seconds at an error to a block, and says whether that is its new largest. */
function addError(block: Block, error: number, seconds: number): boolean {
  const nearness = (lower: number, higher: number): number =>
    lower === higher ? 1 : lower > 0 ? (lower / higher) ** NEARNESS_POWER : 0;
  if (!(error > block.largest)) {
    block.peakSeconds += seconds * nearness(error, block.largest);
    return false;
  }
  block.peakSeconds = seconds + block.peakSeconds * nearness(block.largest, error);
  block.largest = error;
  return true;
}

/** Books the time of a gap in a block, or with a `sign` of -1 takes it back. */
function addGap(block: Block, kind: Transfer["to"], seconds: number, sign = 1): void {
  if (!(kind === "unmeasured" || (kind === "off" && seconds <= LONGEST_OUTAGE))) return;
  block.seconds += sign * seconds;
  block.gapSeconds += sign * seconds;
  if (kind === "off") block.pauseSeconds += sign * seconds;
}

interface Source {
  side: Side;
  vehicle: string;
  driven: number;
  last: number;
  usual: UsualStep;
  /** The time for which it has seemed to stand. */
  still: number;
  /** Where its latest gaps were booked, since the pipe may think again. */
  gaps: { start: number; block: Block }[];
}

const sourceOn = (side: Side, vehicle: string): Source => ({
  side,
  vehicle,
  driven: 0,
  last: Number.NaN,
  usual: new UsualStep(),
  still: 0,
  gaps: [],
});

/** Cuts one axis of a recording into blocks. It takes one source after another, each in time order. */
export class BlockCutter {
  blocks: Block[] = [];
  blockSeconds = SHORTEST_BLOCK;
  /** Driving from this time on is left out. */
  end = Infinity;
  private source = sourceOn(SIDES[0], "");

  /** With `hasRate`, the sample rate stands for times that are not the samples' own. */
  constructor(
    readonly axis: Axis,
    private readonly hasRate: boolean,
    private most = MOST_BLOCKS,
  ) {}

  begin(side: Side, vehicle: string): void {
    this.source = sourceOn(side, vehicle);
  }

  add(run: Run): void {
    const { samples, from, to, kind, marks, seconds } = run;
    const { source } = this;
    const [errors, frozen] = [samples.errors[this.axis], run.frozen[this.axis]];
    let block: Block | undefined;
    for (let i = from; i < to; i++) {
      const isOwn = isOwnTime(samples.timeSource[i]);
      source.driven += seconds[i];
      const time = Number.isNaN(samples.time[i]) || (this.hasRate && !isOwn) ? source.driven : samples.time[i];
      if (typeof kind !== "string" || time >= this.end) continue;
      if (block?.slot !== Math.floor(time / this.blockSeconds)) block = this.blockAt(time, samples.contexts[i]);
      if (i === from) for (const transfer of run.transfers) this.transfer(transfer, block);
      if (marks[i] & Mark.jumped) addGap(block, "unmeasured", source.still);

      const error = kind === "valid" && errors ? errors[i] : Number.NaN;
      const lost = Number.isNaN(error) ? 1 : (frozen?.[i] ?? 0);
      const isStill = (marks[i] & Mark.still) > 0;
      const isStanding = lost > 0 ? isStill : (marks[i] & PARKED) > 0;
      source.still = isStill ? source.still + (isStanding ? seconds[i] : 0) : 0;
      if (addError(block, error, isStanding ? 0 : seconds[i])) {
        block.stamp = samples.time[i];
        if (samples.hasPositions) block.position = samples.positionAt(i);
      }
      if (isStanding) continue;
      if (error !== source.last) block.samples++;
      source.last = error;
      if (seconds[i] > 0) source.usual.add(seconds[i]);
      // Lone lost samples are enough to hide just the worst errors.
      const step = seconds[i] > SKIPPING_STEP * source.usual.seconds ? source.usual.seconds : seconds[i];
      if (step < seconds[i]) addGap(block, "off", seconds[i] - step);
      block.seconds += step;
      block.invalidSeconds += lost * step;
    }
  }

  private transfer({ from, to, start, seconds }: Transfer, latest: Block): void {
    const { source } = this;
    const block = from === null ? latest : source.gaps.find((gap) => gap.start === start)?.block;
    if (block === undefined) return;
    addGap(block, from, seconds, -1);
    addGap(block, to, seconds);
    if (to === "standing") source.still += seconds;
    source.gaps = [{ start, block }, ...source.gaps.slice(0, FEWEST_HEARTBEATS)];
  }

  private blockAt(time: number, context: string | null): Block {
    if (this.blocks.length >= this.most) this.lengthen();
    const { side, vehicle } = this.source;
    const slot = Math.floor(time / this.blockSeconds);
    const known = latestLike(this.blocks, { side, vehicle, context, slot });
    if (known) return known;
    const block: Block = {
      side,
      vehicle,
      context,
      slot,
      samples: 0,
      seconds: 0,
      invalidSeconds: 0,
      gapSeconds: 0,
      pauseSeconds: 0,
      peakSeconds: 0,
      largest: -Infinity,
      stamp: Number.NaN,
      position: null,
    };
    this.blocks.push(block);
    return block;
  }

  private lengthen(): void {
    const longer: Block[] = [];
    for (const block of this.blocks) {
      block.slot = Math.floor(block.slot / 2);
      const known = latestLike(longer, block);
      if (known === undefined) {
        longer.push(block);
        continue;
      }
      for (const key of ["samples", "seconds", "invalidSeconds", "gapSeconds", "pauseSeconds"] as const)
        known[key] += block[key];
      const { largest, peakSeconds, stamp, position } = block;
      if (addError(known, largest, peakSeconds)) Object.assign(known, { stamp, position });
    }
    // Very many short drives do not merge, however long the blocks.
    if (longer.length > 0.9 * this.most) this.most *= 2;
    this.blocks = longer;
    this.blockSeconds *= 2;
  }
}

function latestLike(blocks: Block[], key: Pick<Block, "side" | "vehicle" | "context" | "slot">): Block | undefined {
  for (let i = blocks.length - 1; i >= 0; i--) {
    const { side, vehicle, context, slot } = blocks[i];
    if (slot !== key.slot || vehicle !== key.vehicle || side !== key.side) break;
    if (context === key.context) return blocks[i];
  }
  return undefined;
}
