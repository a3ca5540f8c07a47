import { sortedAscending } from "../estimators/numerics/descriptive.js";
import type { Axis } from "../model/axes.js";
import type { BlockPeak } from "../model/block-peak.js";
import { Mark, type Run } from "../model/run.js";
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
  samples: number;
  /** All its driving; and of that, the time with invalid or frozen values, and the time with no samples. */
  seconds: number;
  invalidSeconds: number;
  gapSeconds: number;
}

export const totalOf = (blocks: Block[], of: (block: Block) => number): number =>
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
/** A step of this many usual ones has lost a sample. One of over ten minutes is parking. */
const [GAP_STEPS, LONGEST_GAP] = [1.75, 600];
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

/** Cuts one axis of a recording into blocks. It takes one source after another, each in time order. */
export class BlockCutter {
  blocks: Block[] = [];
  blockSeconds = SHORTEST_BLOCK;
  /** Driving from this time on is left out. */
  end = Infinity;
  private source = { side: SIDES[0] as Side, vehicle: "", time: Number.NaN, driven: 0, usual: new UsualStep() };

  /** With `hasRate`, the sample rate stands for times that are not the samples' own. */
  constructor(
    readonly axis: Axis,
    private readonly hasRate: boolean,
    private most = MOST_BLOCKS,
  ) {}

  begin(side: Side, vehicle: string): void {
    this.source = { side, vehicle, time: Number.NaN, driven: 0, usual: new UsualStep() };
  }

  add(run: Run): void {
    const { samples, from, to, kind } = run;
    const { source } = this;
    const { usual } = source;
    const [errors, frozen] = [samples.errors[this.axis], run.frozen[this.axis]];
    let block: Block | undefined;
    for (let i = from; i < to; i++) {
      const isOwn = isOwnTime(samples.timeSource[i]);
      source.driven += run.seconds[i];
      const time = Number.isNaN(samples.time[i]) || (this.hasRate && !isOwn) ? source.driven : samples.time[i];
      const step = time - source.time;
      source.time = time;
      if (typeof kind !== "string" || time >= this.end) continue;
      const slot = Math.floor(time / this.blockSeconds);
      if (block?.slot !== slot) block = this.blockAt(time, samples.contexts[i]);
      const error = kind === "valid" && errors ? errors[i] : Number.NaN;
      if (error > block.largest) {
        block.largest = error;
        block.stamp = samples.time[i];
        if (samples.hasPositions) block.position = samples.positionAt(i);
      }
      if (kind === "valid" && run.marks[i] & (Mark.heartbeat | Mark.firstHeartbeat)) continue;
      const isDriving = step >= 0 && step <= LONGEST_GAP;
      if (isDriving && step > 0) usual.add(step);
      const gap = isDriving && step > GAP_STEPS * usual.seconds ? step - usual.seconds : 0;
      const seconds = isDriving ? step : usual.seconds;
      block.samples++;
      block.seconds += seconds;
      block.gapSeconds += gap;
      if (Number.isNaN(error)) block.invalidSeconds += seconds - gap || usual.seconds / STEPS_KEPT;
      else block.invalidSeconds += (frozen?.[i] ?? 0) * (seconds - gap);
    }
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
      for (const key of ["samples", "seconds", "invalidSeconds", "gapSeconds"] as const) known[key] += block[key];
      const { largest, stamp, position } = block;
      if (largest > known.largest) Object.assign(known, { largest, stamp, position });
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
