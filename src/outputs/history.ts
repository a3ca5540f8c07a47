import { finiteOrNull } from "../estimators/methods/method.js";
import type { StreamResult } from "../model/stream.js";
import { decidingLevel, promisedUpper } from "./risk.js";
import type { Moment } from "./view/plots.js";

const MOST_MOMENTS = 96;

/** A stream's deciding bound, with its margin, and its largest error over time. Lists of plain numbers cost the garbage collector nothing. */
export class History {
  private lists: number[][] = [[], [], []];

  /** A result replaces one of the same moment. When it is full, its older half is thinned. */
  add(result: StreamResult, at: number): void {
    const upper = result.status === "ok" ? promisedUpper(decidingLevel(result)) : null;
    if (this.lists[0].at(-1) === at) for (const list of this.lists) list.pop();
    for (const [i, value] of [at, upper, result.largest].entries()) this.lists[i].push(value ?? Number.NaN);
    if (this.lists[0].length === MOST_MOMENTS)
      this.lists = this.lists.map((list) => list.filter((_, i) => i % 2 === 1 || i > MOST_MOMENTS / 2));
  }

  moments(): Moment[] {
    const [times, uppers, largest] = this.lists;
    return times.map((at, i) => ({ at, upper: finiteOrNull(uppers[i]), largest: finiteOrNull(largest[i]) }));
  }
}
