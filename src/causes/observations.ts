import type { Axis } from "../model/axes.js";
import type { BlockPeak } from "../model/block-peak.js";
import { fitsPattern } from "../model/limits.js";
import { isOwnTime, type SampleBatch, TimeSource } from "../model/sample-batch.js";
import type { Exclusion, ModelSettings } from "../model/settings.js";
import { sourceOf } from "../model/source.js";
import { NOMINAL_INTERVAL } from "../model/span.js";
import { ConditionLog } from "./condition-log.js";
import { DrivenBlocks } from "./driven-blocks.js";

export const BLOCK_SECONDS = 10;
export const MOST_COLUMNS = 200;
/** A value that a sample lacks is taken from one of so many rows before it, as slower sensors fill only some rows. */
const ROWS_BACK = 200;

export type Value = number | string | null;

/** The largest error in ten seconds of one source's driving, with the conditions at that sample. */
export interface Observation extends BlockPeak {
  source: string;
  /** By the place of their names in `Observations.names`. */
  values: Value[];
  /** The block's first sample. Unlike the largest, it shows how common a condition is. */
  first?: Observation;
}

interface SourceBlocks {
  vehicle: string;
  exclusions: Exclusion[];
  blocks: Map<number, Observation>;
}

/** Takes samples as they are read, in any order, and keeps one observation a block. */
export class Observations {
  readonly names: string[] = [];
  hasTooManyColumns = false;
  /** It is to see the pipe's runs, which say what is driving. */
  readonly driven: DrivenBlocks;
  private readonly log = new ConditionLog();
  private readonly columns = new Map<string, number>();
  private readonly sources = new Map<string, SourceBlocks>();
  private readonly counts = new Map<string, number>();
  private usesTimes: boolean | undefined;

  constructor(
    readonly axis: Axis,
    private readonly settings: Pick<ModelSettings, "exclude" | "rate" | "positions">,
    private readonly parse: (written: unknown) => Value,
  ) {
    this.driven = new DrivenBlocks(axis, (time, count) => this.slotOf(time, count));
  }

  /** The blocks with some driving, by source and then by time. */
  all(): Observation[] {
    if (this.usesTimes) this.giveReleases();
    return [...this.sources.keys()].sort().flatMap((source) => {
      const driven = this.driven.of(source);
      const blocks = [...this.own(source).blocks.values()];
      return blocks.filter(({ slot }) => driven?.get(slot) !== false).sort((a, b) => a.slot - b.slot);
    });
  }

  add(batch: SampleBatch): void {
    const { vehicles, time } = batch;
    const slots = this.slotsOf(batch);
    this.log.write({ vehicles, slots, conditions: batch.conditions });
    const errors = batch.errors[this.axis];
    const leaders = new Map<Observation, number>();
    let own: SourceBlocks | undefined;
    let block: Observation | undefined;
    for (let i = 0; errors && i < batch.length; i++) {
      if (own === undefined || vehicles[i] !== vehicles[i - 1]) [own, block] = [this.own(vehicles[i]), undefined];
      if (block?.slot !== slots[i]) block = own.blocks.get(slots[i]);
      if (Number.isNaN(errors[i] + slots[i])) continue;
      const [isLargest, isFirst] = [!block || errors[i] > block.largest, !block?.first || time[i] < block.first.stamp];
      if (!(isLargest || isFirst) || own.exclusions.some(({ from, to }) => time[i] >= from && time[i] <= to)) continue;
      if (block === undefined) {
        const empty = {
          source: vehicles[i],
          vehicle: own.vehicle,
          slot: slots[i],
          largest: 0,
          stamp: 0,
          context: null,
          position: null,
          values: [],
        };
        block = { ...empty, first: empty };
        own.blocks.set(slots[i], block);
      }
      if (isLargest) {
        block.largest = errors[i];
        leaders.set(block, i);
      }
      if (isFirst && block.first) {
        block.first.stamp = time[i];
        leaders.set(block.first, i);
      }
    }
    for (const [each, i] of leaders) {
      each.stamp = time[i];
      each.context = batch.contexts[i];
      each.position = batch.hasPositions && this.settings.positions === "keep" ? batch.positionAt(i) : null;
      each.values = this.valuesAt(batch, slots, i);
    }
  }

  /** Gives each row's values in some columns, in the order in which the rows came. They are valid until the next. */
  replay(columns: number[], onRow: (values: Value[], row: number) => void): void {
    const latest = new Map<string, { written: unknown; value: Value; row: number; slot: number }[]>();
    const values: Value[] = [];
    let row = 0;
    for (const { vehicles, slots, conditions } of this.log.read())
      for (let i = 0; i < vehicles.length; i++, row++) {
        const known = latest.get(vehicles[i]) ?? [];
        latest.set(vehicles[i], known);
        for (const column of columns) {
          const written = conditions[i]?.values[conditions[i]?.names.indexOf(this.names[column]) ?? -1];
          const value = known[column]?.written === written ? known[column]?.value : this.parse(written);
          if (value != null && written !== "") known[column] = { written, value, row, slot: slots[i] };
          const last = known[column];
          values[column] =
            last && row - last.row <= ROWS_BACK && !(Math.abs(slots[i] - last.slot) > 1) ? last.value : null;
        }
        onRow(values, row);
      }
  }

  get rowCount(): number {
    return this.log.rows;
  }

  close(): void {
    this.log.close();
  }

  /** The block of each sample. Where there are no times it goes by each source's count. */
  private slotsOf({ length, time, timeSource, vehicles }: SampleBatch): Float64Array {
    const { rate } = this.settings;
    const slots = new Float64Array(length);
    if (length === 0) return slots;
    const isOwn = isOwnTime(timeSource[0]);
    // A counter with no unit is in seconds only if it has fractions.
    const isPlausible = timeSource[0] !== TimeSource.guessed || !time.subarray(0, length).every(Number.isInteger);
    this.usesTimes ??= time.subarray(0, length).some(Number.isFinite) && (isOwn || (rate === null && isPlausible));
    for (let i = 0; i < length; i++) {
      const count = this.usesTimes ? 0 : (this.counts.get(vehicles[i]) ?? 0);
      if (!this.usesTimes) this.counts.set(vehicles[i], count + 1);
      slots[i] = this.slotOf(time[i], count);
    }
    return slots;
  }

  private slotOf(time: number, count: number): number {
    const samples = BLOCK_SECONDS * (this.settings.rate ?? 1 / NOMINAL_INTERVAL);
    return Math.floor(this.usesTimes ? time / BLOCK_SECONDS : count / samples);
  }

  /** The pipe has had the rows with no release under the one that their vehicle was running, and so do their blocks. */
  private giveReleases(): void {
    for (const [source, { vehicle, blocks }] of this.sources) {
      if (source !== vehicle || this.driven.of(source) !== undefined) continue;
      const labelled = [...this.sources]
        .filter(([, other]) => other.vehicle === vehicle)
        .sort(([a], [b]) => (a < b ? -1 : 1));
      for (const [slot, block] of blocks.entries()) {
        const [id, own] = labelled.find(([each]) => this.driven.of(each)?.has(slot)) ?? [];
        if (id === undefined || own === undefined) continue;
        const other = own.blocks.get(slot) ?? block;
        const first = [block, other].map((each) => each.first ?? each).reduce((a, b) => (b.stamp < a.stamp ? b : a));
        own.blocks.set(slot, {
          ...(other.largest > block.largest ? other : block),
          source: id,
          first: { ...first, source: id },
        });
      }
      this.sources.delete(source);
    }
  }

  private own(source: string): SourceBlocks {
    let own = this.sources.get(source);
    if (own === undefined) {
      const { vehicle } = sourceOf(source);
      const exclusions = this.settings.exclude.filter((rule) => fitsPattern(vehicle, rule.vehicle));
      own = { vehicle, blocks: new Map(), exclusions };
      this.sources.set(source, own);
    }
    return own;
  }

  private valuesAt({ conditions, vehicles }: SampleBatch, slots: Float64Array, at: number): Value[] {
    const found: Value[] = [];
    let known = 0;
    for (let i = at; i >= Math.max(0, at - ROWS_BACK) && (i === at || known < this.names.length); i--) {
      if (vehicles[i] !== vehicles[at]) continue;
      if (Math.abs(slots[i] - slots[at]) > 1) break;
      const { names = [], values = [] } = conditions[i] ?? {};
      for (let k = 0; k < names.length; k++) {
        const column = names[k] === null ? undefined : this.columnOf(names[k] as string);
        if (column === undefined || found[column] != null || values[k] === "") continue;
        found[column] = this.parse(values[k]);
        if (found[column] !== null) known++;
      }
    }
    return found;
  }

  private columnOf(name: string): number | undefined {
    const known = this.columns.get(name);
    if (known !== undefined) return known;
    this.hasTooManyColumns ||= this.names.length === MOST_COLUMNS;
    if (this.hasTooManyColumns) return undefined;
    this.columns.set(name, this.names.length);
    return this.names.push(name) - 1;
  }
}
