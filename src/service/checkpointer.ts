import { DecoderMemory } from "../ingest/decode/decoder-memory.js";
import type { Extent } from "../ingest/decode/tracks.js";
import type { PoseStore } from "../ingest/join/pose-store.js";
import type { RefitRequest } from "../model/refit.js";
import type { MonitorState } from "../operators/monitor-state.js";
import type { Pipeline } from "../operators/pipeline.js";
import { type Archive, ArchiveWriter, json } from "../state/archive.js";
import { type Checkpoint, encodeFrame } from "../state/frame.js";
import type { Steps } from "../state/steps.js";
import { persistSnapshots } from "../windows/stored-snapshots.js";
import { Journal } from "./journal.js";

/**
 * A snapshot is due when so many samples, or bytes, have been stored for each vehicle since the last. That bounds a
 * restore. A vehicle's snapshot takes about half of those bytes.
 */
const SAMPLES_A_SNAPSHOT = 5000;
const BYTES_A_SNAPSHOT = 48_000;
/** A smaller fleet is allowed as much as one of this size. */
const FEWEST_VEHICLES = 5;

/** Writes or reads the stores' part of a checkpoint, and gives the refits that were under way. */
export function* persistStores(
  archive: Archive,
  snapshot: boolean,
  { order, driving, windows, alarms, pools, fits, verdicts }: MonitorState,
  pending: RefitRequest[] = [],
): Steps<RefitRequest[]> {
  const requests = persistSnapshots(archive, pending);
  yield* verdicts.persist(archive, snapshot);
  if (!snapshot) return requests;
  alarms.persist(archive);
  pools.persist(archive);
  for (const store of [order, driving, windows, fits]) yield* store.persist(archive);
  return requests;
}

/**
 * Turns a pipeline's state, and a bookmark in its input, into checkpoints. A snapshot holds it all. A later checkpoint
 * holds the journal since the one before, and the verdicts that have changed. A snapshot follows each change of settings
 * and records them, so a journal is replayed under those it was written with.
 */
export class Checkpointer<Bookmark> {
  /** For the source to decode with. It is stored and restored with the bookmark. */
  readonly decoderMemory = new DecoderMemory();
  /** That of the last checkpoint. */
  sequence = 0;
  /** Null when the next checkpoint must be a snapshot. */
  private journal: Journal | null = null;
  private readonly sinceSnapshot = { checkpoints: 0, samples: 0, bytes: 0 };

  /** Snapshots come sooner by the share `early`, with which partitions that start together drift apart. */
  constructor(
    readonly pipeline: Pipeline,
    /** The poses that wait for the join. The journal holds what comes out of it. */
    readonly poses: PoseStore,
    early = 0,
  ) {
    pipeline.settingsChanged.subscribe(() => {
      this.journal = null;
    });
    pipeline.applied.subscribe((input) => {
      if (input.kind === "forget") this.decoderMemory.forget(input.source);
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
    const { state, pending } = this.pipeline;
    this.beginJournal();
    if (snapshot) json(writer, state.settings);
    json(writer, bookmark);
    this.persistInput(writer, { isWhole: snapshot, dropsPositions: state.settings.positions === "drop" });
    yield* persistStores(writer, snapshot, state, pending);
    const parts = [...writer.parts(), ...(journal?.parts() ?? [])];
    const bytes = yield* encodeFrame({ snapshot, sequence: this.sequence + 1 }, parts);
    this.count({ snapshot, sequence: this.sequence + 1, size: bytes.length }, journal?.samples ?? 0);
    return { bytes, index: this.sinceSnapshot.checkpoints };
  }

  /** Writes or reads what is known of the input before it enters the pipe. */
  persistInput(archive: Archive, extent: Extent): void {
    this.decoderMemory.persist(archive, extent);
    this.poses.persist(archive, extent);
  }

  /** The pipeline's state is that of the last checkpoint, so the next can be a journal. */
  beginJournal(): void {
    this.journal = new Journal();
  }

  /** Takes note of a checkpoint that has been written or read, with so many samples in its journal. */
  count({ snapshot, sequence, size }: { snapshot: boolean; sequence: number; size: number }, samples: number): void {
    const { sinceSnapshot } = this;
    this.sequence = sequence;
    sinceSnapshot.checkpoints = snapshot ? 0 : sinceSnapshot.checkpoints + 1;
    sinceSnapshot.bytes = snapshot ? 0 : sinceSnapshot.bytes + size;
    sinceSnapshot.samples = snapshot ? 0 : sinceSnapshot.samples + samples;
  }
}
