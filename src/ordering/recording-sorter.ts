import { type Axis, POSITION_AXES } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import { SampleBatch } from "../model/sample-batch.js";
import type { Exclusion } from "../model/settings.js";
import { hasRelease, sourceOf } from "../model/source.js";
import { YEAR_2000 } from "../model/span.js";
import { Column } from "../state/column.js";
import { CoveredTime } from "./covered-time.js";
import { RowSpool } from "./row-spool.js";
import { CONTEXT, ERRORS, errorColumns, fromRow, toRow } from "./sample-rows.js";
import { JUMP_SECONDS } from "./sequencer.js";
import { type Conflict, SharedStamps } from "./shared-stamps.js";
import { asTheyCame, type Block, copyRow, FILE, KEY, KeyFollower, merged, PASS, SAMPLE } from "./stored-rows.js";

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

interface SourceRows {
  id: string;
  vehicle: VehicleRows;
  dated: Recording;
  counted: Recording[];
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
  /** Whether to keep `rowNumbers`, at a further number a row. */
  numbersRows?: boolean;
  rowsInMemory?: number;
}

const byName = new Intl.Collator("en", { numeric: true }).compare;

/** Takes recordings in any order of files and rows, and gives them back by vehicle and time, in bounded memory. */
export class RecordingSorter {
  /** If it is set, conflicts are noted here by source. Otherwise they are refused. */
  conflicts: Map<string, Conflict> | null = null;
  /** For each sample of the batch in hand, how many rows were added before it. */
  readonly rowNumbers: number[] = [];
  private readonly bySource = new Map<string, SourceRows>();
  private readonly vehicles = new Map<string, VehicleRows>();
  private readonly releases = new Set<string>();
  private readonly names = { files: [] as string[], contexts: [] as string[] };
  private readonly contextIndices = new Map<string | null, number>([[null, -1]]);
  private readonly spool = new RowSpool();
  private readonly errorsEnd: number;
  private readonly width: number;
  private readonly rowsInMemory: number;
  private readonly rows: Column;
  private owners: Recording[] = [];
  private grouped: Float64Array = new Float64Array(0);
  private passes = 0;
  private added = 0;

  constructor(
    private readonly counters: Counters,
    private readonly axes: readonly Axis[] = POSITION_AXES,
    private readonly options: SorterOptions = {},
  ) {
    this.rowsInMemory = options.rowsInMemory ?? ROWS_IN_MEMORY;
    this.errorsEnd = SAMPLE + ERRORS + axes.length;
    this.width = this.errorsEnd + (options.numbersRows ? 1 : 0);
    this.rows = new Column(ROWS_IN_MEMORY * this.width);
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
    const { length, vehicles, contexts } = batch;
    const errors = errorColumns(batch, this.axes);
    let named: SourceRows | undefined;
    for (let i = 0; i < length; i++) {
      if (named === undefined || vehicles[i] !== vehicles[i - 1]) named = this.rowsOf(vehicles[i]);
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
      const at = this.rows.append(this.width);
      const { data } = this.rows;
      toRow(batch, errors, i, data, at + SAMPLE);
      data[at + SAMPLE + CONTEXT] = this.contextIndices.get(contexts[i]) ?? this.addContext(contexts[i] as string);
      data[at + KEY] = key;
      data[at + FILE] = own.file;
      data[at + PASS] = own.pass;
      if (this.width > this.errorsEnd) data[at + this.errorsEnd] = this.added++;
      if (this.owners.push(recording) === this.rowsInMemory) this.setAside(true);
    }
  }

  /** A batch has one source's samples, and is valid until the next. It throws an InputError on a conflict that it refuses. */
  *sorted(sources = this.sources): Generator<SampleBatch> {
    const { axes, width, errorsEnd, names, counters, conflicts, rowNumbers } = this;
    const scope = { names, counters, conflicts, errorsEnd, exclude: this.options.exclude ?? [] };
    const batch = new SampleBatch();
    let errors = errorColumns(batch, axes);
    for (const vehicle of sources) {
      const { dated, counted } = this.bySource.get(vehicle) as SourceRows;
      const emit = (rows: Float64Array, at: number): void => {
        const i = batch.append(vehicle, this.names.contexts[rows[at + SAMPLE + CONTEXT]] ?? null);
        if (errors[0] !== batch.errors.horizontal) errors = errorColumns(batch, axes);
        fromRow(rows, at + SAMPLE, batch, axes, errors, i);
        if (width > errorsEnd) rowNumbers[i] = rows[at + errorsEnd];
      };
      for (const { blocks, isJoined } of [...counted.sort((a, b) => byName(a.file, b.file)), dated]) {
        const stamps = new SharedStamps(vehicle, scope, emit);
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

  private rowsOf(id: string): SourceRows {
    const file = this.names.files.length - 1;
    let own = this.bySource.get(id);
    if (own === undefined) {
      const { vehicle: name, release } = sourceOf(id);
      const vehicle: VehicleRows = this.vehicles.get(name) ?? { labelled: [], latest: null, labels: new Map() };
      own = { id, vehicle, dated: new Recording(true), counted: [], file: -2, key: 0, pass: 0, newest: 0 };
      this.bySource.set(id, own);
      this.vehicles.set(name, vehicle);
      if (release !== null) {
        this.releases.add(release);
        vehicle.labelled.push(own);
      }
    }
    if (own.file === file) return own;
    if (own.vehicle.latest?.file !== file) own.vehicle.latest = null;
    if (own.counted.at(-1)?.isEmpty !== true) own.counted.push(new Recording(false));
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
      .map((source) => ({ source, keys: new KeyFollower(source.dated.blocks, spool, width) }));
    const files = [...vehicle.labels].sort(([a], [b]) => byName(a, b));
    const earliest = labelled.reduce((a, b) => (b.keys.next < a.keys.next ? b : a));
    const first = earliest.keys.next < Infinity ? earliest.source : files[0][1].first;
    // These came before any release in their file.
    for (const recording of counted.toReversed()) {
      const earlier = files.findLast(([file]) => byName(file, recording.file) < 0);
      (vehicle.labels.get(recording.file)?.first ?? earlier?.[1].last ?? first).counted.unshift(recording);
    }
    for (const rows of merged(dated.blocks, spool))
      for (let at = 0; at < rows.length; at += width) {
        for (const { keys } of labelled) keys.advanceTo(rows[at + KEY]);
        const running = labelled.reduce((a, b) => (b.keys.latest >= a.keys.latest ? b : a));
        const recording = (running.keys.latest > -Infinity ? running.source : first).dated;
        const target = this.rows.append(width);
        copyRow(rows, at, this.rows.data, target, width);
        recording.waiting++;
        if (this.owners.push(recording) === this.rowsInMemory) this.setAside(true);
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
    // Blocks in memory keep it.
    else this.grouped = new Float64Array(0);
    rows.length = 0;
    this.owners = [];
  }
}
