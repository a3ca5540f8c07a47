import { sum } from "../estimators/numerics/descriptive.js";
import { type Axis, POSITION_AXES } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import { Labels } from "../model/labels.js";
import { byName } from "../model/lists.js";
import type { SampleBatch } from "../model/sample-batch.js";
import type { Exclusion } from "../model/settings.js";
import { hasRelease, sourceOf } from "../model/source.js";
import { YEAR_2000 } from "../model/span.js";
import { areRising, Block, ColumnBuffer, FILE, KEY, PASS, SAMPLE } from "./block.js";
import { CoveredTime } from "./covered-time.js";
import { RowSpool } from "./row-spool.js";
import { CONTEXT, columnsOf, ERRORS, rowWidth } from "./sample-rows.js";
import { JUMP_SECONDS } from "./sequencer.js";
import { type Conflict, SharedStamps } from "./shared-stamps.js";
import { SourceBatches } from "./source-batches.js";
import { KeyFollower, merged } from "./stored-rows.js";

/** So many rows are kept in memory, and any more go to a temporary file. */
const ROWS_IN_MEMORY = 1 << 18;

/** A counter has started again once so many rows in order lie in time that it has covered. */
const FEWEST_AGAIN = 32;
const MOST_SPANS = 4096;

/** Rows that are sorted together: all of a vehicle's with dates, or those of one file whose clock is a counter. */
class RowGroup {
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

interface SourceRows {
  id: string;
  vehicle: VehicleRows;
  dated: RowGroup;
  counted: RowGroup[];
  /** Of its latest row. */
  file: number;
  key: number;
  pass: number;
  /** The latest time since its clock last jumped. */
  newest: number;
}

/** What the sources of one vehicle share. */
interface VehicleRows {
  labelled: SourceRows[];
  /** That of its latest row. */
  latest: SourceRows | null;
  /** By file, the sources of its first and last rows with a release. */
  labels: Map<string, { first: SourceRows; last: SourceRows }>;
}

export interface SorterOptions {
  exclude?: readonly Exclusion[];
  /** Whether to give the samples' `rows`, at a further number a row. */
  numbersRows?: boolean;
  rowsInMemory?: number;
}

/** Takes recordings in any order of files and rows, and gives them back by vehicle and time, in bounded memory. */
export class RecordingSorter {
  /** If it is set, conflicts are noted here by source. Otherwise they are refused. */
  conflicts: Map<string, Conflict> | null = null;

  private readonly bySource = new Map<string, SourceRows>();
  private readonly vehicles = new Map<string, VehicleRows>();
  private readonly releases = new Set<string>();
  private readonly contexts = new Labels<string>();
  private readonly names = { files: [] as string[], contexts: this.contexts.names };
  private readonly spool = new RowSpool();

  private readonly width: number;
  private readonly rows: ColumnBuffer;
  /** The recording of each of those rows. */
  private readonly owners: RowGroup[] = [];
  private grouped: Float64Array = new Float64Array(0);
  private passes = 0;
  private added = 0;

  constructor(
    private readonly counters: Counters,
    private readonly axes: readonly Axis[] = POSITION_AXES,
    private readonly options: SorterOptions = {},
  ) {
    this.width = SAMPLE + rowWidth(axes);
    this.rows = new ColumnBuffer(this.width, options.rowsInMemory ?? ROWS_IN_MEMORY);
  }

  get vehicleCount(): number {
    return this.vehicles.size;
  }

  get releaseCount(): number {
    return this.releases.size;
  }

  /** The sources, in the order in which they are given back. No rows may be added once they have been asked for. */
  get sources(): string[] {
    this.setAside(false);
    for (const name of this.vehicles.keys()) {
      const own = this.bySource.get(name);
      if (own !== undefined && own.vehicle.labelled.length > 0) this.giveReleases(own);
    }
    return [...this.bySource.keys()].sort().sort(byName);
  }

  /** The batches that follow are from this file. */
  open(file: string): void {
    this.names.files.push(file);
  }

  add(batch: SampleBatch): void {
    const { rows } = this;
    const columns = [undefined, undefined, undefined, ...columnsOf(batch, this.axes)];
    for (let from = 0; from < batch.length; ) {
      const [at, to] = [rows.length, Math.min(batch.length, from + rows.room)];
      rows.add(columns, from, to);
      this.place(batch, from, to, at);
      if (rows.room === 0) this.setAside(true);
      from = to;
    }
  }

  /** A batch has one source's samples. It throws an InputError on a conflict that it refuses. */
  *sorted(sources = this.sources): Generator<SampleBatch> {
    const { axes, width, names, counters, conflicts } = this;
    const scope = {
      names,
      counters,
      conflicts,
      errorsEnd: SAMPLE + ERRORS + axes.length,
      exclude: this.options.exclude ?? [],
    };
    for (const source of sources) {
      const { dated, counted } = this.bySource.get(source) as SourceRows;
      const recordings = [...counted.sort((a, b) => byName(a.file, b.file)), dated];
      const total = sum(recordings.flatMap(({ blocks }) => blocks.map(({ length }) => length)));
      const batches = new SourceBatches(source, total, axes, names.contexts);
      for (const { blocks, isJoined } of recordings) {
        if (isJoined || areRising(blocks)) {
          for (const block of blocks) yield* batches.addBlock(block);
          continue;
        }
        const stamps = new SharedStamps(source, scope, (rows, at) => batches.addRow(rows, at));
        for (const rows of merged(blocks)) {
          stamps.add(rows, width);
          if (batches.full.length > 0) yield* batches.full.splice(0);
        }
        stamps.end();
      }
      yield* batches.end();
    }
  }

  close(): void {
    this.spool.close();
  }

  /** Fills in how the samples that have just been added from a batch are sorted, and whose they are. */
  private place(batch: SampleBatch, from: number, to: number, at: number): void {
    const { rows, owners } = this;
    const { sources, contexts } = batch;
    const [keys, files, passes, contextsOfRows] = [KEY, FILE, PASS, SAMPLE + CONTEXT].map((field) => rows.use(field));
    const numbers = this.options.numbersRows ? rows.use(this.width - 1) : null;
    const contextIndices = contexts.names.map((name) => (name === null ? -1 : this.contexts.idOf(name)));
    const known: SourceRows[] = new Array(sources.names.length);
    for (let i = from, row = at; i < to; i++, row++) {
      known[sources.ids[i]] ??= this.rowsOf(sources.at(i));
      const named = known[sources.ids[i]];
      const time = batch.time[i];
      const before = named.vehicle.latest;
      const own = before === named ? named : this.changeSource(named, time);
      // A row with no time stays behind the one before it, and so does an invalid one whose clock has lost the date.
      const isUndated = time < YEAR_2000 && own.key >= YEAR_2000 && !batch.isValid(i);
      const key = Number.isNaN(time) || isUndated ? own.key : time;
      const recording = key >= YEAR_2000 ? own.dated : own.counted[own.counted.length - 1];
      recording.add(key, key - own.key);
      this.follow(own, key);
      if (before !== own && before?.file === own.file) this.sharePass(own, before);
      keys[row] = key;
      files[row] = own.file;
      passes[row] = own.pass;
      contextsOfRows[row] = contextIndices[contexts.ids[i]];
      if (numbers) numbers[row] = this.added++;
      owners[row] = recording;
    }
  }

  private rowsOf(id: string): SourceRows {
    const file = this.names.files.length - 1;
    let own = this.bySource.get(id);
    if (own === undefined) {
      const { vehicle: name, release } = sourceOf(id);
      const vehicle: VehicleRows = this.vehicles.get(name) ?? { labelled: [], latest: null, labels: new Map() };
      own = { id, vehicle, dated: new RowGroup(true), counted: [], file: -2, key: 0, pass: 0, newest: 0 };
      this.bySource.set(id, own);
      this.vehicles.set(name, vehicle);
      if (release !== null) {
        this.releases.add(release);
        vehicle.labelled.push(own);
      }
    }
    if (own.file === file) return own;
    if (own.vehicle.latest?.file !== file) own.vehicle.latest = null;
    if (own.counted.at(-1)?.isEmpty !== true) own.counted.push(new RowGroup(false));
    own.counted[own.counted.length - 1].file = this.names.files[file] ?? "";
    return Object.assign(own, { file, key: -Infinity, newest: -Infinity, pass: ++this.passes });
  }

  /** The source of a row that names another than its vehicle's last. With no release and no date, it stays with that. */
  private changeSource(named: SourceRows, time: number): SourceRows {
    const { vehicle } = named;
    if (hasRelease(named.id)) {
      const file = this.names.files[named.file] ?? "";
      const labels = vehicle.labels.get(file);
      if (labels) labels.last = named;
      else vehicle.labels.set(file, { first: named, last: named });
    } else if (vehicle.latest !== null && !(time >= YEAR_2000)) return vehicle.latest;
    vehicle.latest = named;
    return named;
  }

  /** Rows with and without a release may end up in one source, where two passes at one time would be a conflict. */
  private sharePass(own: SourceRows, before: SourceRows): void {
    if (!(hasRelease(own.id) && hasRelease(before.id))) own.pass = own.key >= before.key ? before.pass : ++this.passes;
  }

  /** Moves a vehicle's rows with no release to the release that it was running, or else to its first. */
  private giveReleases({ id, vehicle, dated, counted }: SourceRows): void {
    const { width, spool } = this;
    this.bySource.delete(id);
    const labelled = vehicle.labelled
      .sort((a, b) => byName(a.id, b.id))
      .map((source) => ({ source, keys: new KeyFollower(source.dated.blocks, width) }));
    const files = [...vehicle.labels].sort(([a], [b]) => byName(a, b));
    const earliest = labelled.reduce((a, b) => (b.keys.next < a.keys.next ? b : a));
    const first = earliest.keys.next < Infinity ? earliest.source : files[0][1].first;
    // These came before any release in their file.
    for (const recording of counted.toReversed()) {
      const earlier = files.findLast(([file]) => byName(file, recording.file) < 0);
      (vehicle.labels.get(recording.file)?.first ?? earlier?.[1].last ?? first).counted.unshift(recording);
    }
    for (const rows of merged(dated.blocks))
      for (let at = 0; at < rows.length; at += width) {
        for (const { keys } of labelled) keys.advanceTo(rows[at + KEY]);
        const running = labelled.reduce((a, b) => (b.keys.latest >= a.keys.latest ? b : a));
        const recording = (running.keys.latest > -Infinity ? running.source : first).dated;
        this.owners[this.rows.length] = recording;
        this.rows.addRow(rows, at);
        recording.waiting++;
        if (this.rows.room === 0) this.setAside(true);
      }
    // Each vehicle of a large input may have many such rows, and together they must not stay in memory.
    this.setAside(spool.length > 0);
  }

  private follow(own: SourceRows, key: number): void {
    const isJump = own.newest - key > JUMP_SECONDS;
    if (key < own.key) own.pass = ++this.passes;
    if (key < own.newest) this.counters[isJump ? "clockJumps" : "reordered"]++;
    if (isJump || key > own.newest) own.newest = key;
    own.key = key;
  }

  /** Makes a block of each recording's rows in memory. */
  private setAside(toDisk: boolean): void {
    const { owners, rows, spool } = this;
    const size = rows.length * rows.columns.filter((column) => column !== undefined).length;
    if (this.grouped.length < size) this.grouped = new Float64Array(size);
    const { grouped } = this;
    const recordings = new Set<RowGroup>();
    for (let i = 0; i < rows.length; i++) if (i === 0 || owners[i] !== owners[i - 1]) recordings.add(owners[i]);
    let end = 0;
    for (const recording of recordings) [recording.waiting, end] = [end, end + recording.waiting];
    const order = new Int32Array(rows.length);
    for (let i = 0; i < rows.length; i++) order[owners[i].waiting++] = i;
    let [from, filled] = [0, 0];
    for (const recording of recordings) {
      const block = new Block(rows.columns, order.subarray(from, recording.waiting), grouped, filled);
      recording.blocks.push(block);
      filled = block.end;
      if (toDisk) block.moveTo(spool, spool.length);
      [from, recording.waiting] = [recording.waiting, 0];
    }
    if (toDisk) spool.write(grouped.subarray(0, filled));
    // Blocks in memory keep it.
    else this.grouped = new Float64Array(0);
    rows.length = 0;
  }
}
