import {
  FIRST_WITH_PARTS,
  finishMigration,
  finishStores,
  hasJournals,
  readerFor,
  readOldCheckpoint,
  readOldSettings,
} from "../migrations/old-checkpoints.js";
import { readOldBatch, taggedEntry } from "../migrations/old-journals.js";
import { NormalizingWriter, respell } from "../migrations/old-names.js";
import type { RefitRequest } from "../model/refit.js";
import { isSame, type ModelSettings } from "../model/settings.js";
import { emptyState, type MonitorState, setRules } from "../operators/monitor-state.js";
import type { Pipeline } from "../operators/pipeline.js";
import { ArchiveReader, ArchiveWriter, json } from "../state/archive.js";
import { DamagedState, decodeFrame, FORMAT_VERSION } from "../state/frame.js";
import { inTurns, type Steps } from "../state/steps.js";
import { type Checkpointer, persistStores } from "./checkpointer.js";
import { type JournalReader, readBatch, replay } from "./journal.js";
import { checkCompatible, differOnlyInRules, havePeersAlike } from "./stored-settings.js";

function journalReaderFor(version: number, { order }: MonitorState): JournalReader | undefined {
  if (version === FORMAT_VERSION) return undefined;
  if (version < FIRST_WITH_PARTS) return { entry: taggedEntry, batch: readOldBatch };
  return { entry: taggedEntry, batch: (archive, names) => respell(readBatch(archive, names), order) };
}

/** Turns checkpoints back into the state of a checkpointer's pipeline, and a bookmark in its input. */
export class Restore<Bookmark> {
  private readonly pipeline: Pipeline;
  /** Those that it ends in. */
  private readonly settings: ModelSettings;
  /** What it has read so far, under the stored settings. It is the pipeline's state if that can take them. */
  private restored: MonitorState | undefined;
  private bookmark: Bookmark | undefined;
  private pending: RefitRequest[] = [];
  private version = FORMAT_VERSION;
  /** Trouble that a later snapshot may yet make harmless, as a compacted log has gaps before its last one. */
  private damage: DamagedState | undefined;

  constructor(private readonly checkpointer: Checkpointer<Bookmark>) {
    this.pipeline = checkpointer.pipeline;
    this.settings = { ...this.pipeline.state.settings };
  }

  /** Applies the checkpoint at the start of `bytes`, and gives its size. */
  *apply(bytes: Buffer): Steps<number> {
    const { checkpointer, settings } = this;
    const frame = decodeFrame(bytes);
    const { snapshot, sequence, body, size, version } = frame;
    if (snapshot) this.damage = undefined;
    else if (this.restored === undefined || sequence !== checkpointer.sequence + 1) {
      this.noteDamage(`checkpoint ${sequence} does not follow a snapshot and all the changes since`);
    }
    if (this.damage) return size;
    const isOld = version < FIRST_WITH_PARTS;
    const reader = readerFor(body, version);
    const stored = isOld ? readOldSettings(reader, version, settings) : snapshot && json(reader, settings);
    if (snapshot) this.restored = yield* this.stateUnder({ ...settings, ...stored }, version < FORMAT_VERSION);
    const state = this.restored as MonitorState;
    this.bookmark = json(reader, this.bookmark);
    if (version > FIRST_WITH_PARTS) checkpointer.persistInput(reader, { isWhole: snapshot, dropsPositions: false });
    this.pending = yield* isOld
      ? readOldCheckpoint(reader, version, snapshot, state)
      : persistStores(reader, snapshot, state);
    if (version < FORMAT_VERSION) this.pending = finishStores(version, snapshot, state, this.pending);
    const hasJournal = hasJournals(version) && !snapshot;
    checkpointer.count(frame, hasJournal ? yield* replay(reader, state, journalReaderFor(version, state)) : 0);
    this.version = version;
    return size;
  }

  noteDamage(detail: string): void {
    this.damage ??= new DamagedState(detail);
  }

  /** Takes up the refits that were under way, goes over to any new settings, and gives the bookmark if any. */
  async finish(): Promise<Bookmark | undefined> {
    const { pipeline, restored, settings } = this;
    if (this.damage) throw this.damage;
    if (restored === undefined) return undefined;
    const streams = [...restored.windows.values()].flatMap((vehicle) => vehicle.reported());
    checkCompatible(
      restored.settings,
      settings,
      streams.some(({ key, lowest }) => key.axis === "horizontal" && lowest < 0),
    );
    const isInPlace = restored === pipeline.state;
    if (isInPlace) {
      this.checkpointer.beginJournal();
      await pipeline.resume(this.pending.splice(0));
    } else await inTurns(this.copyRestoredState(restored));
    if (!(isInPlace && isSame(restored.settings, settings))) {
      await pipeline.changeSettings(settings);
      // No result of other settings is shown after a start.
      pipeline.state.verdicts.latest.clear();
      await pipeline.resume(this.pending);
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
  private *copyRestoredState(restored: MonitorState): Steps {
    const { pipeline, settings, version } = this;
    finishMigration(version, restored);
    const pending = this.pending
      .filter(({ stream }) => settings.axes.includes(stream.axis))
      .map((request) => ({ ...request, reusesFitOf: undefined }));
    const writer = version < FORMAT_VERSION ? new NormalizingWriter(restored) : new ArchiveWriter();
    yield* persistStores(writer, true, restored, pending);
    this.pending = yield* persistStores(new ArchiveReader(Buffer.concat(writer.parts())), true, pipeline.state);
    const added = settings.axes.filter((axis) => !restored.settings.axes.includes(axis));
    for (const vehicle of pipeline.state.windows.values())
      vehicle.addedAxes = [...new Set([...vehicle.addedAxes, ...added])];
    if (version < FIRST_WITH_PARTS || !havePeersAlike(restored.settings, settings)) pipeline.state.pools.peers.clear();
  }
}
