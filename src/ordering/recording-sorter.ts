import { type Axis, POSITION_AXES } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import { SampleBatch } from "../model/sample-batch.js";
import { sourceOf } from "../model/source.js";
import { YEAR_2000 } from "../model/span.js";
import { Column } from "../state/column.js";
import { CoveredTime } from "./covered-time.js";
import { RowSpool } from "./row-spool.js";
import { CONTEXT, ERRORS, errorColumns, fromRow, toRow } from "./sample-rows.js";
import { JUMP_SECONDS } from "./sequencer.js";
import { SharedStamps } from "./shared-stamps.js";
import { asTheyCame, type Block, copyRow, FILE, KEY, merged, PASS, SAMPLE } from "./stored-rows.js";

/** So many rows are kept in memory, and any more go to a temporary file. */
const ROWS_IN_MEMORY = 1 << 18;
const ROWS_A_BATCH = 4096;
/** A counter has started again once so many rows in order lie in time that it has covered. */
const FEWEST_AGAIN = 32;
const MOST_SPANS = 4096;

/** Rows that are sorted together: all of a vehicle's with dates, or those of one file whose clock is a counter. */
class Recording {
  readonly blocks: Block[] = [];
  /** The file holds several recordings, each with a clock of its own, and stays in its order. */
  isJoined = false;
  /** Its rows that are in memory, and then where the next of them goes. */
  waiting = 0;
  /** For one with no dates: its file, whose name says where it goes among the vehicle's others. */
  file = "";
  private readonly covered: CoveredTime | null;
  private again = 0;
  private step = 0;

  constructor(hasDates: boolean) {
    this.covered = hasDates ? null : new CoveredTime(MOST_SPANS);
  }

  get isEmpty(): boolean {
    return this.waiting === 0 && this.blocks.length === 0;
  }

  add(key: number, step: number): void {
    this.waiting++;
    if (this.covered === null) return;
    if (this.isJoined || key === -Infinity || step === 0) return;
    const reach = Math.max(0, Math.min(2 * step, 2 * this.step, JUMP_SECONDS));
    this.again = this.covered.add(key, reach) === 0 && step > 0 ? this.again + 1 : 0;
    this.step = step;
    this.isJoined = this.again >= FEWEST_AGAIN;
  }
}

interface VehicleRows {
  dated: Recording;
  counted: Recording[];
  /** Of its latest row. */
  file: number;
  key: number;
  pass: number;
  /** The latest time since its clock last jumped. */
  newest: number;
}

const byName = new Intl.Collator("en", { numeric: true }).compare;

/** Takes recordings in any order of files and rows, and gives them back by vehicle and time, in bounded memory. */
export class RecordingSorter {
  private readonly vehicles = new Map<string, VehicleRows>();
  private readonly distinct = { vehicles: new Set<string>(), releases: new Set<string>() };
  private readonly names = { files: [] as string[], contexts: [] as string[] };
  private readonly contextIndices = new Map<string | null, number>([[null, -1]]);
  private readonly spool = new RowSpool();
  private readonly width: number;
  private readonly rows: Column;
  private owners: Recording[] = [];
  private grouped: Float64Array = new Float64Array(0);
  private passes = 0;

  constructor(
    private readonly counters: Counters,
    private readonly axes: readonly Axis[] = POSITION_AXES,
    private readonly rowsInMemory = ROWS_IN_MEMORY,
  ) {
    this.width = SAMPLE + ERRORS + axes.length;
    this.rows = new Column(ROWS_IN_MEMORY * this.width);
  }

  get vehicleCount(): number {
    return this.distinct.vehicles.size;
  }

  get releaseCount(): number {
    return this.distinct.releases.size;
  }

  /** The vehicles, in the order in which they are given back. */
  get sources(): string[] {
    return [...this.vehicles.keys()].sort().sort(byName);
  }

  /** The batches that follow are from this file. */
  open(file: string): void {
    this.names.files.push(file);
  }

  add(batch: SampleBatch): void {
    const { length, vehicles, contexts } = batch;
    const errors = errorColumns(batch, this.axes);
    let own: VehicleRows | undefined;
    for (let i = 0; i < length; i++) {
      if (own === undefined || vehicles[i] !== vehicles[i - 1]) own = this.rowsOf(vehicles[i]);
      const time = batch.time[i];
      // A row with no time stays behind the one before it, and so does an invalid one whose clock has lost the date.
      const isUndated = time < YEAR_2000 && own.key >= YEAR_2000 && !batch.isValid(i);
      const key = Number.isNaN(time) || isUndated ? own.key : time;
      const recording = key >= YEAR_2000 ? own.dated : own.counted[own.counted.length - 1];
      recording.add(key, key - own.key);
      this.follow(own, key);
      const at = this.rows.append(this.width);
      const { data } = this.rows;
      toRow(batch, errors, i, data, at + SAMPLE);
      data[at + SAMPLE + CONTEXT] = this.contextIndices.get(contexts[i]) ?? this.addContext(contexts[i] as string);
      data[at + KEY] = key;
      data[at + FILE] = own.file;
      data[at + PASS] = own.pass;
      if (this.owners.push(recording) === this.rowsInMemory) this.setAside(true);
    }
  }

  /** A batch has one vehicle's samples, and is valid until the next. It throws an InputError on a conflict. */
  *sorted(sources = this.sources): Generator<SampleBatch> {
    this.setAside(false);
    const { axes, width } = this;
    const batch = new SampleBatch();
    let errors = errorColumns(batch, axes);
    for (const vehicle of sources) {
      const { dated, counted } = this.vehicles.get(vehicle) as VehicleRows;
      const emit = (rows: Float64Array, at: number): void => {
        const i = batch.append(vehicle, this.names.contexts[rows[at + SAMPLE + CONTEXT]] ?? null);
        if (errors[0] !== batch.errors.horizontal) errors = errorColumns(batch, axes);
        fromRow(rows, at + SAMPLE, batch, axes, errors, i);
      };
      for (const { blocks, isJoined } of [...counted.sort((a, b) => byName(a.file, b.file)), dated]) {
        const stamps = new SharedStamps(vehicle, this.names, this.counters, emit);
        for (const rows of (isJoined ? asTheyCame : merged)(blocks, this.spool)) {
          if (!isJoined) stamps.add(rows, width);
          else for (let at = 0; at < rows.length; at += width) emit(rows, at);
          if (batch.length < ROWS_A_BATCH) continue;
          yield batch;
          batch.clear();
        }
        stamps.end();
      }
      yield batch;
      batch.clear();
    }
  }

  close(): void {
    this.spool.close();
  }

  private rowsOf(vehicle: string): VehicleRows {
    const file = this.names.files.length - 1;
    let own = this.vehicles.get(vehicle);
    if (own === undefined) {
      own = { dated: new Recording(true), counted: [], file: -2, key: 0, pass: 0, newest: 0 };
      this.vehicles.set(vehicle, own);
      const source = sourceOf(vehicle);
      this.distinct.vehicles.add(source.vehicle);
      if (source.release !== null) this.distinct.releases.add(source.release);
    }
    if (own.file === file) return own;
    if (own.counted.at(-1)?.isEmpty !== true) own.counted.push(new Recording(false));
    own.counted[own.counted.length - 1].file = this.names.files[file] ?? "";
    return Object.assign(own, { file, key: -Infinity, newest: -Infinity, pass: ++this.passes });
  }

  private follow(own: VehicleRows, key: number): void {
    const isJump = own.newest - key > JUMP_SECONDS;
    if (key < own.key) own.pass = ++this.passes;
    if (key < own.newest) this.counters[isJump ? "clockJumps" : "reordered"]++;
    if (isJump || key > own.newest) own.newest = key;
    own.key = key;
  }

  private addContext(name: string): number {
    this.contextIndices.set(name, this.names.contexts.length);
    return this.names.contexts.push(name) - 1;
  }

  /** Makes a block of each recording's rows in memory. */
  private setAside(toDisk: boolean): void {
    const { owners, rows, spool, width } = this;
    if (this.grouped.length < rows.length) this.grouped = new Float64Array(rows.length);
    const { grouped } = this;
    const recordings = [...new Set(owners)];
    let end = 0;
    for (const recording of recordings) [recording.waiting, end] = [end, end + recording.waiting * width];
    for (let i = 0; i < owners.length; i++) {
      copyRow(rows.data, i * width, grouped, owners[i].waiting, width);
      owners[i].waiting += width;
    }
    let from = 0;
    for (const recording of recordings) {
      const own = grouped.subarray(from, recording.waiting);
      let isSorted = true;
      for (let at = width + KEY; at < own.length; at += width) isSorted &&= own[at] >= own[at - width];
      recording.blocks.push({
        rows: toDisk ? null : own,
        at: spool.length + from,
        length: own.length,
        width,
        isSorted,
        firstKey: own[KEY],
      });
      [from, recording.waiting] = [recording.waiting, 0];
    }
    if (toDisk) spool.write(grouped.subarray(0, end));
    rows.length = 0;
    this.owners = [];
  }
}
