import { missingIn } from "../driving/blocks.js";
import { type Jackknifed, jackknife } from "../estimators/jackknife.js";
import { sum } from "../estimators/numerics/descriptive.js";
import { logSizeOf, SMALLEST_SIZE } from "../model/block-peak.js";
import { type Block, bySide, groupBy, onSide, SIDES, type Side, secondsOf, totalOf } from "./blocks.js";
import type { Placed } from "./design.js";

const hasError = ({ largest }: Block): boolean => largest > -Infinity;

/** For each of a side's vehicles, how far its log errors lie above those that are usual for their contexts. */
function vehicleScales(blocks: Block[]): Map<string, number> {
  const live = blocks.filter((block) => block.largest > SMALLEST_SIZE && missingIn(block) < block.seconds / 2);
  const meansBy = <Key>(keyOf: (block: Block) => Key, of: (block: Block) => number): Map<Key, number> =>
    new Map(
      Array.from(groupBy(live, keyOf), ([key, own]) => [
        key,
        totalOf(own, (block) => block.seconds * of(block)) / secondsOf(own),
      ]),
    );
  const usual = meansBy(({ context }) => context, logSizeOf);
  return meansBy(
    ({ vehicle }) => vehicle,
    (block) => logSizeOf(block) - (usual.get(block.context) as number),
  );
}

/** One side's driving in one context, within one unit. */
interface Cell {
  side: Side;
  context: number;
  unit: string;
  seconds: number;
  blocks: Placed[];
}

/** One side's figure, given its weights by context and the unit that is left out. */
type Statistic = (side: Side, weights: number[], without?: string) => number;

/** How much of a level a block makes up, for each second of driving that it is one of. */
export type Portion = (block: Block) => number;

/** The level of the peaks that come at most once in so many seconds. */
export const onceIn =
  (seconds: number): Portion =>
  () =>
    seconds;

/** The level of the errors that are the largest for some share of the time. */
export const forShareOfTime =
  (share: number): Portion =>
  ({ peakSeconds }) =>
    peakSeconds / share;

/** Both sides' driving, weighed to one mix of contexts. Each statistic comes with its jackknife error. */
export class MatchedDriving {
  private readonly cells: Cell[];
  private readonly contextCount: number;
  private readonly strata: Map<string, number>[];

  constructor(blocks: Placed[]) {
    const contexts = [...groupBy(blocks, ({ context }) => context).values()];
    const byUnit = (some: Placed[]): Map<string, Placed[]> => groupBy(some, ({ unit }) => unit);
    this.contextCount = contexts.length;
    this.cells = contexts.flatMap((own, context) =>
      SIDES.flatMap((side) =>
        Array.from(byUnit(onSide(own, side)), ([unit, blocks]) => ({
          side,
          context,
          unit,
          blocks,
          seconds: secondsOf(blocks),
        })),
      ),
    );
    this.strata = Array.from(
      groupBy(blocks, ({ stratum }) => stratum).values(),
      (own) => new Map(Array.from(byUnit(own), ([unit, some]) => [unit, secondsOf(some)])),
    );
  }

  /** The driving of the side with less, allowing for the unequal weights. */
  get seconds(): number {
    const weights = this.weights();
    const squares = (side: Side): number =>
      sum(this.cells.map((cell) => (cell.side === side ? cell.seconds * weights[side][cell.context] ** 2 : 0)));
    return 1 / Math.max(...SIDES.map(squares)) || 0;
  }

  /**
   * For each kind of level, the log of the candidate's over the baseline's. A level is the mean log of the errors that
   * make it up. With `byVehicle` each vehicle's errors are first put on the side's mean scale, so
   * that the vehicle with the largest does not decide alone.
   */
  logRatios(portions: Portion[], byVehicle: boolean): (Jackknifed | null)[] {
    const scales = bySide((side) => (byVehicle ? vehicleScales(this.blocksOn(side)) : null));
    const scaleOf = ({ side, vehicle }: Block): number => scales[side]?.get(vehicle) ?? 0;
    const meanScale = this.meanOf((block) => block.seconds * scaleOf(block));
    const ranked = bySide((side) => this.ranked(side, (block) => logSizeOf(block) - scaleOf(block)));
    return portions.map((portionOf) =>
      this.difference((side, weights, without) => {
        let [left, total] = [1, 0];
        for (const { value, cell, block } of ranked[side]) {
          if (cell.unit === without) continue;
          const share = Math.min(left, weights[cell.context] * portionOf(block));
          total += share * value;
          left -= share;
          if (left <= 0) return total + meanScale(side, weights, without);
        }
        return Number.NaN;
      }),
    );
  }

  /** The log ratio of the vehicles' usual errors. Its doubt is that between vehicles, which no more hours would shrink. */
  logScaleRatio(): Jackknifed | null {
    const scales = bySide((side) => vehicleScales(this.blocksOn(side)));
    return this.difference(this.meanOf(({ side, vehicle, seconds }) => seconds * (scales[side].get(vehicle) ?? 0)));
  }

  /** Each side's total of something for a second of driving, and the candidate's excess. */
  rate(of: (block: Placed) => number): Record<Side, number> & { excess: Jackknifed | null } {
    const [rateOn, weights] = [this.meanOf(of), this.weights()];
    return { ...bySide((side) => rateOn(side, weights[side])), excess: this.difference(rateOn) };
  }

  /** A side's errors, largest first, each with the seconds of driving in which one so large comes. */
  tail(side: Side): [seconds: number, error: number][] {
    const weights = this.weights()[side];
    let rate = 0;
    return this.ranked(side, ({ largest }) => largest).map(({ value, cell }) => {
      rate += weights[cell.context];
      return [1 / rate, value];
    });
  }

  private blocksOn(side: Side): Block[] {
    return this.cells.flatMap((cell) => (cell.side === side ? cell.blocks : []));
  }

  private ranked(side: Side, of: (block: Block) => number): { value: number; cell: Cell; block: Block }[] {
    return this.cells
      .filter((cell) => cell.side === side)
      .flatMap((cell) => cell.blocks.filter(hasError).map((block) => ({ value: of(block), cell, block })))
      .sort((a, b) => b.value - a.value);
  }

  private meanOf(of: (block: Placed) => number): Statistic {
    const totals = this.cells.map(({ blocks }) => totalOf(blocks, of));
    return (side, weights, without) =>
      sum(
        this.cells.map((cell, i) =>
          cell.side === side && cell.unit !== without ? totals[i] * weights[cell.context] : 0,
        ),
      );
  }

  /** With too few units to show how they vary, its error is infinite. */
  private difference(of: Statistic): Jackknifed | null {
    const differenceWithout = (without?: string): number => {
      const weights = this.weights(without);
      return of("candidate", weights.candidate, without) - of("baseline", weights.baseline, without);
    };
    const found = jackknife(this.strata, differenceWithout) ?? {
      estimate: differenceWithout(),
      standardError: Infinity,
      degrees: 1,
    };
    return Number.isFinite(found.estimate) ? found : null;
  }

  /** By context, what a second of a side's driving counts for. A context has the share of the side with less of it. */
  private weights(without?: string): Record<Side, number[]> {
    const seconds = bySide(() => new Array<number>(this.contextCount).fill(0));
    for (const cell of this.cells) if (cell.unit !== without) seconds[cell.side][cell.context] += cell.seconds;
    const totals = bySide((side) => sum(seconds[side]));
    const shares = seconds.baseline.map((_, i) => Math.min(...SIDES.map((side) => seconds[side][i] / totals[side])));
    const whole = sum(shares);
    return bySide((side) => shares.map((share, i) => (share === 0 ? 0 : share / whole / seconds[side][i])));
  }
}
