import type { Axis } from "../model/axes.js";
import { contextKey, fitsPattern, type LimitRule } from "../model/limits.js";
import { type ColumnRun, ERRORS } from "./sample-rows.js";

/** Finds the errors that pass a limit, whose alerts must not wait for samples that may come out of order. */
export class RowLimits {
  /** Each with its place in a row. */
  private readonly rules: (LimitRule & { field: number })[];
  /** By axis. */
  private readonly lowest: Float64Array;

  constructor(limits: LimitRule[], axes: readonly Axis[]) {
    const rules = limits.filter(({ axis }) => axes.includes(axis));
    this.rules = rules.map((rule) => ({ ...rule, field: ERRORS + axes.indexOf(rule.axis) }));
    this.lowest = Float64Array.from(axes, (axis) =>
      Math.min(...rules.filter((rule) => rule.axis === axis).map(({ size }) => size)),
    );
  }

  /** The first sample of a run that may pass a limit, or else the run's end. */
  firstLarge({ columns, indices, from, to }: ColumnRun): number {
    let end = to;
    for (let axis = 0; axis < this.lowest.length; axis++) {
      const errors = columns[ERRORS + axis];
      const limit = this.lowest[axis];
      if (errors === undefined || limit === Infinity) continue;
      for (let next = from; next < end; next++) if (errors[indices[next]] > limit) end = next;
    }
    return end;
  }

  /** The largest share that a row has of any limit that it passes, or 0. */
  shareOf(row: Float64Array, name: string, context: string | null): number {
    let share = 0;
    for (const { field, size, vehicle, context: only } of this.rules)
      if (
        row[field] > Math.max(1, share) * size &&
        (only === undefined || contextKey(only) === contextKey(context ?? "")) &&
        (vehicle === undefined || fitsPattern(name, vehicle))
      )
        share = row[field] / size;
    return share;
  }
}
