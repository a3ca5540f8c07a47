import { DecoderMemory } from "../ingest/decode/decoder-memory.js";
import {
  FIRST_WITH_PARTS,
  finishMigration,
  finishStores,
  hasJournals,
  readerFor,
  readOldBatch,
  readOldCheckpoint,
  readOldSettings,
} from "../migrations/old-checkpoints.js";
import type { RefitRequest } from "../model/refit.js";
import { isSame, type ModelSettings } from "../model/settings.js";
import { emptyState, type MonitorState, setRules } from "../operators/monitor-state.js";
import type { Pipeline } from "../operators/pipeline.js";
import { type Archive, ArchiveReader, ArchiveWriter, json } from "../state/archive.js";
import type { Checkpoint } from "../state/frame.js";
import { DamagedState, decodeFrame, encodeFrame, FORMAT_VERSION } from "../state/frame.js";
import { inTurns, type Steps } from "../state/steps.js";
import { persistSnapshots } from "../windows/stored-snapshots.js";
import { Journal, replay } from "./journal.js";
import { checkCompatible, differOnlyInRules, havePeersAlike } from "./stored-settings.js";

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
 * A snapshot follows each change of settings and records them, so a journal is replayed under those it was written with.
 */
export class Checkpointer<Bookmark> {
  /** For the source to decode with. It is stored and restored with the bookmark. */
  readonly decoderMemory = new DecoderMemory();
  /** Those that a restore ends in. */
  private readonly settings: ModelSettings;
  /** What a restore has read so far, under the stored settings. It is the pipeline's state if that can take them. */
  private restored: MonitorState | undefined;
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
    this.settings = { ...pipeline.state.settings };
    pipeline.settingsChanged.subscribe(() => {
      this.journal = null;
    });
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
    const { state } = this.pipeline;
    this.pending = state.refits?.pending ?? [];
    this.journal = new Journal();
    if (snapshot) json(writer, state.settings);
    json(writer, bookmark);
    this.decoderMemory.persist(writer, { isWhole: snapshot, dropsPositions: state.settings.positions === "drop" });
    yield* this.persistStores(writer, snapshot, state);
    const parts = [...writer.parts(), ...(journal?.parts() ?? [])];
    const bytes = yield* encodeFrame({ snapshot, sequence: ++this.sequence }, parts);
    this.account(snapshot, bytes.length, journal?.samples ?? 0);
    return { bytes, index: this.index };
  }

  /** Applies the checkpoint at the start of `bytes`, and gives its size. */
  *apply(bytes: Buffer): Steps<number> {
    const { snapshot, sequence, body, size, version } = decodeFrame(bytes);
    if (snapshot) this.damage = undefined;
    else if (this.restored === undefined || sequence !== this.sequence + 1) {
      this.noteDamage(`checkpoint ${sequence} does not follow a snapshot and all the changes since`);
    }
    if (this.damage) return size;
    const isOld = version < FIRST_WITH_PARTS;
    const reader = readerFor(body, version);
    const { settings } = this;
    const stored = isOld ? readOldSettings(reader, version, settings) : snapshot && json(reader, settings);
    if (snapshot) this.restored = yield* this.stateUnder({ ...settings, ...stored }, version < FORMAT_VERSION);
    const state = this.restored as MonitorState;
    this.bookmark = json(reader, this.bookmark);
    if (version > FIRST_WITH_PARTS) this.decoderMemory.persist(reader, { isWhole: snapshot, dropsPositions: false });
    if (isOld) this.pending = yield* readOldCheckpoint(reader, version, snapshot, state);
    else yield* this.persistStores(reader, snapshot, state);
    if (version < FORMAT_VERSION) this.pending = finishStores(version, snapshot, state, this.pending);
    const samples =
      hasJournals(version) && !snapshot ? yield* replay(reader, state, isOld ? readOldBatch : undefined) : 0;
    this.version = version;
    this.sequence = sequence;
    this.account(snapshot, size, samples);
    return size;
  }

  noteDamage(detail: string): void {
    this.damage ??= new DamagedState(detail);
  }

  /** Ends a restore: takes up the refits that were under way, goes over to any new settings, and gives the bookmark if any. */
  async resume(): Promise<Bookmark | undefined> {
    const { pipeline, restored, settings } = this;
    if (this.damage) throw this.damage;
    if (restored === undefined) return undefined;
    this.restored = undefined;
    const streams = [...restored.windows.values()].flatMap((vehicle) => vehicle.reported());
    checkCompatible(
      restored.settings,
      settings,
      streams.some(({ key, lowest }) => key.axis === "horizontal" && lowest < 0),
    );
    const isInPlace = restored === pipeline.state;
    if (isInPlace) {
      this.journal = new Journal();
      await pipeline.send(this.pending.splice(0));
    } else await inTurns(this.moveIn(restored));
    if (!(isInPlace && isSame(restored.settings, settings))) {
      await pipeline.changeSettings(settings);
      // No result of other settings is shown after a start.
      pipeline.state.verdicts.latest.clear();
      await pipeline.send(this.pending);
    }
    await pipeline.judgeAfresh();
    return this.bookmark;
  }

  /** Stores can change their rules, but are built for their other settings. */
  private *stateUnder(stored: ModelSettings, isOld: boolean): Steps<MonitorState> {
    const { state } = this.pipeline;
    const fits = !isOld && differOnlyInRules(stored, this.settings);
    yield* setRules(state, fits ? stored : this.settings);
    return fits ? state : emptyState(stored, state.counters, state.pools.holdsFleet);
  }

  /** Copies state of other settings, or of an older format, into the pipeline's, by way of a snapshot. */
  private *moveIn(restored: MonitorState): Steps {
    const { pipeline, settings, version } = this;
    finishMigration(version, restored);
    this.pending = this.pending
      .filter(({ stream }) => settings.axes.includes(stream.axis))
      .map((request) => ({ ...request, reusesFitOf: undefined }));
    const writer = new ArchiveWriter();
    yield* this.persistStores(writer, true, restored);
    yield* this.persistStores(new ArchiveReader(Buffer.concat(writer.parts())), true, pipeline.state);
    const added = settings.axes.filter((axis) => !restored.settings.axes.includes(axis));
    for (const vehicle of pipeline.state.windows.values())
      vehicle.addedAxes = [...new Set([...vehicle.addedAxes, ...added])];
    if (version < FIRST_WITH_PARTS || !havePeersAlike(restored.settings, settings)) pipeline.state.pools.peers.clear();
  }

  private *persistStores(archive: Archive, snapshot: boolean, state: MonitorState): Steps {
    const { order, driving, windows, alarms, pools, fits, verdicts } = state;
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
