// A box is several limits at once. Axes that each pass their own once in a period can together fail several times in it.
import type { Axis, AxisRow, Box } from "./axes.js";
import { SampleBatch, type SampleColumns } from "./sample-batch.js";

const shareOf = (samples: SampleColumns, i: number, axis: Axis, limit: number): number =>
  Math.min(Number.MAX_VALUE, Math.abs(samples.errors[axis]?.[i] ?? Number.NaN) / limit);

/** A sample that lacks one of the axes is invalid, unless it has left the box on another. */
function boxColumn(batch: SampleBatch, box: Box): Float64Array {
  const column = new Float64Array(batch.time.length);
  const parts = Object.entries(box);
  for (let i = 0; i < batch.length; i++) {
    let isWhole = true;
    for (const [axis, limit] of parts) {
      const share = shareOf(batch, i, axis, limit);
      isWhole &&= !Number.isNaN(share);
      if (share > column[i]) column[i] = share;
    }
    if (!isWhole && column[i] <= 1) column[i] = Number.NaN;
  }
  return column;
}

/** The batch, or a copy with a column for each of the rows that is a box. */
export function withBoxes(batch: SampleBatch, rows: readonly AxisRow[]): SampleBatch {
  const columns = rows.flatMap(({ name, box }) => (box ? [[name, boxColumn(batch, box)]] : []));
  if (columns.length === 0) return batch;
  return Object.assign(new SampleBatch(), batch, { errors: { ...batch.errors, ...Object.fromEntries(columns) } });
}

/** The place, among the box's axes, of the one with the largest share at a sample, or -1. */
export function leadingAxis(samples: SampleColumns, i: number, box: Box): number {
  const shares = Object.entries(box).map(([axis, limit]) => shareOf(samples, i, axis, limit) || 0);
  return Math.max(...shares) > 0 ? shares.indexOf(Math.max(...shares)) : -1;
}

/** What an excursion says of that axis. */
export const boxAxisAt = (box: Box | undefined, place: number): { boxAxis?: Axis } =>
  box && place >= 0 ? { boxAxis: Object.keys(box)[place] } : {};
