import type { Position } from "./sample-batch.js";
import { type Excursion, excursionAt, WORST } from "./stream.js";

/** The largest error in a block of one vehicle's time, or -Infinity. `slot` is that time, in lengths of a block. */
export interface BlockPeak {
  vehicle: string;
  context: string | null;
  slot: number;
  largest: number;
  stamp: number;
  position: Position | null;
}

export const largestBlocksFirst = (a: BlockPeak, b: BlockPeak): number => b.largest - a.largest;

/** The largest excursions among some blocks. Blocks that touch hold one excursion, and do not say how long it was. */
export function worstExcursions(blocks: BlockPeak[]): Excursion[] {
  const chosen: BlockPeak[] = [];
  const seen: BlockPeak[] = [];
  for (const block of blocks.filter(({ largest }) => largest > -Infinity).sort(largestBlocksFirst)) {
    const touches = seen.some(({ vehicle, slot }) => vehicle === block.vehicle && Math.abs(slot - block.slot) <= 1);
    if (seen.push(block) > 100 * WORST || (!touches && chosen.push(block) === WORST)) break;
  }
  return chosen.map(({ largest, stamp, vehicle, context, position }) =>
    excursionAt({ error: largest, stamp, vehicle, context, position }),
  );
}

/** Zero and a diverged error have no useful logarithm. */
export const SMALLEST_SIZE = 1e-6;
export const logSizeOf = ({ largest }: Pick<BlockPeak, "largest">): number =>
  Math.log(Math.min(1e6, Math.max(SMALLEST_SIZE, largest)));
