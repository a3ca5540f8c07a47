import { FatalError } from "../errors.js";
import type { Bookmark } from "../ingest/files/bookmark.js";
import type { PoseStore } from "../ingest/join/pose-store.js";
import { eventText, type StreamEvent } from "../model/stream.js";
import type { Pipeline } from "../operators/pipeline.js";
import { DiskStore } from "../state/disk-store.js";
import { DamagedState } from "../state/frame.js";
import { atOnce } from "../state/steps.js";
import { Checkpointer } from "./checkpointer.js";
import { isAlarm } from "./outbox.js";
import { Restore } from "./restore.js";

interface FileBookmark {
  inputs: Bookmark[];
  /** Events that are written only after this checkpoint, and so again after a crash. */
  unwritten: string[];
}

/** An event that has not been shown, with what shows it in the API, the metrics and the page. */
export interface HeldEvent {
  event: StreamEvent;
  publish(): void;
}

/** A recording with many alarms must not wait for the disk at each. */
const ALARM_EVERY_MS = 100;

/**
 * The checkpoints of `--state-dir`, and the events that wait for them. An alarm is stored before it is shown. A crash may
 * repeat some events, with their ids, but loses none: each is written before the next checkpoint, or is stored in it.
 */
export class FileCommits {
  readonly checkpointer: Checkpointer<FileBookmark | Bookmark[]>;
  /** As of the last batch in the pipe. */
  inputs: Bookmark[] = [];
  /** The last checkpoint is out of date. */
  isStale = false;
  hasAlarm = false;
  private readonly store: DiskStore;
  private readonly held: HeldEvent[] = [];
  private storedAt = Date.now();

  constructor(
    pipeline: Pipeline,
    poses: PoseStore,
    private readonly folder: string,
    private readonly write: (text: string) => Promise<void>,
  ) {
    this.checkpointer = new Checkpointer(pipeline, poses);
    this.store = new DiskStore(folder);
    pipeline.applied.subscribe(() => {
      this.isStale = true;
    });
  }

  async restore(): Promise<void> {
    const restore = new Restore(this.checkpointer);
    try {
      for (let log = await this.store.open(); log.length > 0; ) log = log.subarray(atOnce(restore.apply(log)));
      const stored = (await restore.finish()) ?? [];
      // Formats 1 to 3 hold only the inputs.
      const { inputs, unwritten } = Array.isArray(stored) ? { inputs: stored, unwritten: [] } : stored;
      this.inputs = inputs;
      this.isStale ||= unwritten.length > 0;
      await this.writeAll(unwritten);
    } catch (error) {
      if (!(error instanceof DamagedState)) throw error;
      throw new FatalError(
        `${error.message} Restore ${this.folder} from a backup, or start afresh with a new --state-dir.`,
      );
    }
  }

  hold(held: HeldEvent): void {
    this.held.push(held);
    this.hasAlarm ||= isAlarm(held.event);
    this.isStale = true;
  }

  /** Shows the events that need no checkpoint, and takes one if it is due. */
  async keepUp(everyMs: number): Promise<void> {
    const dueAfter = this.hasAlarm ? Math.min(ALARM_EVERY_MS, everyMs) : everyMs;
    if (this.isStale && Date.now() - this.storedAt >= dueAfter) await this.commit();
    while (!this.hasAlarm && this.held.length > 0) await this.show(this.held.splice(0));
  }

  async commit(): Promise<void> {
    const { hasAlarm, inputs } = this;
    const events = this.held.splice(0);
    const unwritten = hasAlarm ? events.map(({ event }) => eventText(event)) : [];
    const checkpoint = atOnce(this.checkpointer.capture({ inputs, unwritten }));
    // A later checkpoint says that they have been written.
    this.isStale = hasAlarm;
    this.hasAlarm = false;
    if (!hasAlarm) await this.show(events);
    await this.store.store(checkpoint);
    this.storedAt = Date.now();
    if (hasAlarm) await this.show(events);
  }

  /** Leaves nothing to be written again by the next run. No fit may be under way. */
  async finish(): Promise<void> {
    do await this.commit();
    while (this.isStale);
  }

  close(): Promise<void> {
    return this.store.close();
  }

  private show(events: HeldEvent[]): Promise<void> {
    for (const { publish } of events) publish();
    return this.writeAll(events.map(({ event }) => eventText(event)));
  }

  private async writeAll(lines: string[]): Promise<void> {
    await Promise.all(lines.map((line) => this.write(`${line}\n`)));
  }
}
