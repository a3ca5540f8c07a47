import { oldReader } from "../migrations/old-archive.js";
import { finishMigration, hasJournals, readOldBatch, readOldCheckpoint } from "../migrations/old-checkpoints.js";
import type { RefitRequest } from "../model/refit.js";
import { allDue } from "../operators/refit-at-end.js";
import { type Archive, ArchiveReader, ArchiveWriter, json } from "../state/archive.js";
import type { Checkpoint } from "../state/frame.js";
import { DamagedState, decodeFrame, encodeFrame, FORMAT_VERSION } from "../state/frame.js";
import type { Steps } from "../state/steps.js";
import { persistSnapshots } from "../windows/stored-snapshots.js";
import { Journal, replay } from "./journal.js";
import type { Pipeline } from "./pipeline.js";
import { checkCompatible, type StoredSettings, storedSettings } from "./stored-settings.js";

/**
 * A snapshot is due when so many samples, or bytes, have been stored for each vehicle since the last. That bounds a
 * restore. A vehicle's snapshot takes about half of the second figure.
 */
const [SAMPLES_A_SNAPSHOT, BYTES_A_SNAPSHOT] = [5000, 48_000];
/** A smaller fleet is allowed as much as one of this size. */
const FEWEST_VEHICLES = 5;

/**
 * Turns a pipeline's state, and a bookmark in its input, into checkpoints, and checkpoints back into state. A snapshot
 * holds it all. A later checkpoint holds the journal since the one before, and the verdicts that have changed.
 */
export class Checkpointer<Bookmark> {
  private readonly settings: StoredSettings;
  private stored: StoredSettings | undefined;
  private bookmark: Bookmark | undefined;
  private pending: RefitRequest[] = [];
  /** Null when the next checkpoint must be a snapshot. */
  private journal: Journal | null = null;
  private readonly sinceSnapshot = { samples: 0, bytes: 0 };
  private version = FORMAT_VERSION;
  private sequence = 0;
  private index = 0;
  /** Trouble that a later snapshot may yet make harmless, as a compacted log has gaps before its last one. */
  private damage: DamagedState | undefined;

  /** Snapshots come sooner by the share `early`, with which partitions that start together drift apart. */
  constructor(
    private readonly pipeline: Pipeline,
    early = 0,
  ) {
    this.settings = storedSettings(pipeline.state.settings);
    pipeline.applied.subscribe((input) => {
      const { journal, sinceSnapshot } = this;
      if (journal === null) return;
      journal.add(input);
      const vehicles = (1 - early) * Math.max(FEWEST_VEHICLES, pipeline.state.order.size);
      const isDue =
        sinceSnapshot.samples + journal.samples > SAMPLES_A_SNAPSHOT * vehicles ||
        sinceSnapshot.bytes + journal.size > BYTES_A_SNAPSHOT * vehicles;
      if (isDue) this.journal = null;
    });
  }

  /**
   * It holds the verdicts and refits as of its first step, and the pipeline must be sent nothing until its last. If the
   * checkpoint then fails to be stored, the pipeline must be thrown away.
   */
  *capture(bookmark: Bookmark): Steps<Checkpoint> {
    const { journal } = this;
    const snapshot = journal === null;
    const writer = new ArchiveWriter();
    this.stored = this.settings;
    this.bookmark = bookmark;
    this.pending = this.pipeline.state.refits?.pending ?? [];
    this.journal = new Journal();
    this.persistHead(writer);
    yield* this.persistStores(writer, snapshot);
    const parts = [...writer.parts(), ...(journal?.parts() ?? [])];
    const bytes = yield* encodeFrame({ snapshot, sequence: ++this.sequence }, parts);
    this.account(snapshot, bytes.length, journal?.samples ?? 0);
    return { bytes, index: this.index };
  }

  /** Applies the checkpoint at the start of `bytes`, and gives its size. */
  *apply(bytes: Buffer): Steps<number> {
    const { snapshot, sequence, body, size, version } = decodeFrame(bytes);
    if (snapshot) this.damage = undefined;
    else if (this.stored === undefined || sequence !== this.sequence + 1) {
      this.noteDamage(`checkpoint ${sequence} does not follow a snapshot and all the changes since`);
    }
    if (this.damage) return size;
    const { state } = this.pipeline;
    const isOld = version < FORMAT_VERSION;
    const reader = isOld ? oldReader(body, version) : new ArchiveReader(body);
    this.persistHead(reader);
    if (isOld) this.pending = yield* readOldCheckpoint(reader, version, snapshot, state);
    else yield* this.persistStores(reader, snapshot);
    // The journals that follow are replayed under the present settings.
    const isJournalled = hasJournals(version);
    if (isJournalled && snapshot && this.stored?.judging !== this.settings.judging) state.windows.applySettings();
    const samples = isJournalled && !snapshot ? yield* replay(reader, state, isOld ? readOldBatch : undefined) : 0;
    this.version = version;
    this.sequence = sequence;
    this.account(snapshot, size, samples);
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
    const streams = [...pipeline.state.windows.values()].flatMap((vehicle) => vehicle.reported());
    checkCompatible(
      stored,
      settings,
      streams.some(({ key, lowest }) => key.axis === "horizontal" && lowest < 0),
    );
    finishMigration(this.version, pipeline.state);
    // A journal cannot follow a snapshot of an older format, nor of other settings.
    const changed = stored.judging !== settings.judging || this.version < FORMAT_VERSION;
    if (changed) {
      this.pending = this.pending
        .filter(({ stream }) => settings.axes.includes(stream.axis))
        .map((request) => ({ ...request, reusesFitOf: undefined }));
      pipeline.state.fits.clear();
      pipeline.state.verdicts.forgetFits();
      pipeline.state.pools.peers.clear();
    } else this.journal = new Journal();
    await pipeline.send(this.pending);
    if (changed) await pipeline.send(allDue(pipeline.state, "settings"));
    return this.bookmark;
  }

  private persistHead(archive: Archive): void {
    this.stored = json(archive, this.stored);
    this.bookmark = json(archive, this.bookmark);
  }

  private *persistStores(archive: Archive, snapshot: boolean): Steps {
    const { order, driving, windows, alarms, pools, fits, verdicts } = this.pipeline.state;
    this.pending = persistSnapshots(archive, this.pending);
    yield* verdicts.persist(archive, snapshot);
    if (!snapshot) return;
    alarms.persist(archive);
    pools.persist(archive);
    for (const store of [order, driving, windows, fits]) yield* store.persist(archive);
  }

  private account(snapshot: boolean, bytes: number, samples: number): void {
    const { sinceSnapshot } = this;
    sinceSnapshot.bytes = snapshot ? 0 : sinceSnapshot.bytes + bytes;
    sinceSnapshot.samples = snapshot ? 0 : sinceSnapshot.samples + samples;
    this.index = snapshot ? 0 : this.index + 1;
  }
}
