import { BlockCutter, missingIn, SHORTEST_BLOCK } from "../driving/blocks.js";
import type { Axis } from "../model/axes.js";
import type { BlockPeak } from "../model/block-peak.js";
import { ConditionLog, type Value } from "./condition-log.js";

export const BLOCK_SECONDS = SHORTEST_BLOCK;

/** The largest error in ten seconds of one source's driving, with the conditions at that sample. */
export interface Observation extends BlockPeak {
  source: string;
  /** By the place of their names in `ConditionLog.names`. */
  values: Value[];
  /** The block's first sample. Unlike the largest, it shows how common a condition is. */
  first?: Observation;
}

/** Joins the conditions of the rows, as they are read, to the blocks that the pipe's runs are cut into. */
export class Observations {
  /** It is to see the pipe's runs. */
  readonly cutter: BlockCutter;
  readonly log: ConditionLog;

  constructor(
    readonly axis: Axis,
    hasRate: boolean,
    parse: (written: unknown) => Value,
  ) {
    this.cutter = new BlockCutter(axis, hasRate, Infinity);
    this.log = new ConditionLog(parse);
  }

  /** The blocks with some measured driving, by source and then by time. */
  all(): Observation[] {
    const driven = this.cutter.blocks.filter((block) => block.largest > -Infinity && block.seconds > missingIn(block));
    const rows = new Set(driven.flatMap(({ row, first }) => [row, first?.row]));
    const values = new Map<number | undefined, Value[]>();
    this.log.replay((row, valuesNow) => {
      if (rows.has(row)) values.set(row, valuesNow());
    });
    return driven.map(({ source, vehicle, context, slot, largest, stamp, position, row, first }) => {
      const shared = { source, vehicle, context, slot, largest, stamp };
      return {
        ...shared,
        position,
        values: values.get(row) ?? [],
        first: { ...shared, position: first?.position ?? null, values: values.get(first?.row) ?? [] },
      };
    });
  }
}
