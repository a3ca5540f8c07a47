import type { RefitRequest } from "../model/refit.js";
import { allDue } from "../operators/refit-at-end.js";
import { type Archive, ArchiveReader, ArchiveWriter, json } from "../state/archive.js";
import type { Checkpoint } from "../state/frame.js";
import { DamagedState, decodeFrame, encodeFrame, FORMAT_VERSION } from "../state/frame.js";
import { persistSnapshots } from "../windows/stored-snapshots.js";
import type { Pipeline } from "./pipeline.js";
import { checkCompatible, type StoredSettings, storedSettings } from "./stored-settings.js";

/** A snapshot is due when the changes since the last outweigh it this many times, which bounds a restore. */
const CHANGES_A_SNAPSHOT = 2;
const FEWEST_CHANGED_BYTES = 1 << 18;

/** Turns a pipeline's state, and a bookmark in its input, into checkpoints, and checkpoints back into state. */
export class Checkpointer<Bookmark> {
  private readonly settings: StoredSettings;
  private stored: StoredSettings | undefined;
  private bookmark: Bookmark | undefined;
  private pending: RefitRequest[] = [];
  private version = FORMAT_VERSION;
  private sequence = 0;
  private index = 0;
  private snapshotBytes = 0;
  private changedBytes = Infinity;
  /** Trouble that a later snapshot may yet make harmless, as a compacted log has gaps before its last one. */
  private damage: DamagedState | undefined;

  constructor(private readonly pipeline: Pipeline) {
    this.settings = storedSettings(pipeline.state.settings);
  }

  /** Call it between batches. If the checkpoint then fails to be stored, the pipeline must be thrown away. */
  capture(bookmark: Bookmark): Checkpoint {
    const snapshot = this.changedBytes > Math.max(FEWEST_CHANGED_BYTES, CHANGES_A_SNAPSHOT * this.snapshotBytes);
    const writer = snapshot ? new ArchiveWriter("all", 2 * this.snapshotBytes) : new ArchiveWriter("changes");
    this.stored = this.settings;
    this.bookmark = bookmark;
    this.pending = this.pipeline.state.refits?.pending ?? [];
    this.persist(writer, snapshot);
    const bytes = encodeFrame({ snapshot, sequence: ++this.sequence, body: writer.bytes() });
    this.account(snapshot, bytes.length);
    return { bytes, index: this.index };
  }

  /** Applies the checkpoint at the start of `bytes`, and gives its size. */
  apply(bytes: Buffer): number {
    const { snapshot, sequence, body, size, version } = decodeFrame(bytes);
    if (snapshot) this.damage = undefined;
    else if (this.stored === undefined || sequence !== this.sequence + 1) {
      this.noteDamage(`checkpoint ${sequence} does not follow a snapshot and all the changes since`);
    }
    if (this.damage) return size;
    this.persist(new ArchiveReader(body, version), snapshot);
    this.version = version;
    this.sequence = sequence;
    this.account(snapshot, size);
    return size;
  }

  noteDamage(detail: string): void {
    this.damage ??= new DamagedState(detail);
  }

  /** Ends a restore: checks the state, takes up the refits that were under way, and gives the bookmark if any. */
  async resume(): Promise<Bookmark | undefined> {
    const { pipeline, stored, settings } = this;
    if (this.damage) throw this.damage;
    if (stored === undefined) return undefined;
    const streams = pipeline.state.vehicles.streams();
    checkCompatible(
      stored,
      settings,
      streams.some(({ key, lowest }) => key.axis === "horizontal" && lowest < 0),
    );
    for (const vehicle of this.version === 1 ? pipeline.state.vehicles.values() : []) {
      vehicle.sequencer.widenRows();
      for (const window of vehicle.windows()) window.derivePeaks();
    }
    // Changes cannot follow a snapshot of an older format, nor of other settings.
    const changed = stored.judging !== settings.judging || this.version < FORMAT_VERSION;
    if (changed) {
      for (const vehicle of pipeline.state.vehicles.values()) vehicle.applySettings();
      this.pending = this.pending.filter(({ stream }) => settings.axes.includes(stream.axis));
      pipeline.state.verdicts.forgetFits();
      pipeline.state.peers.clear();
      this.changedBytes = Infinity;
    }
    await pipeline.send(this.pending);
    if (changed) await pipeline.send(allDue(pipeline.state, "settings"));
    return this.bookmark;
  }

  private persist(archive: Archive, snapshot: boolean): void {
    this.stored = json(archive, this.stored);
    this.bookmark = json(archive, this.bookmark);
    const { vehicles, pools, peers, verdicts } = this.pipeline.state;
    vehicles.persistContexts(archive);
    pools.persist(archive);
    vehicles.persistVehicles(archive, snapshot);
    verdicts.persist(archive, snapshot);
    if (archive.version > 1) peers.persistGroups(archive, snapshot);
    this.pending = persistSnapshots(archive, this.pending);
  }

  private account(snapshot: boolean, size: number): void {
    if (snapshot) this.snapshotBytes = size;
    this.changedBytes = snapshot ? 0 : this.changedBytes + size;
    this.index = snapshot ? 0 : this.index + 1;
  }
}
