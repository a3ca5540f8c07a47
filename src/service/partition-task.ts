import { setTimeout as sleep } from "node:timers/promises";
import type { Batch, KafkaMessage } from "kafkajs";
import { FatalError, InputError } from "../errors.js";
import type { RecordDecoder } from "../ingest/kafka-records.js";
import type { TopicId } from "../kafka/patches/topic-id.js";
import { eventText, type StreamEvent } from "../model/stream.js";
import { isNews } from "../outputs/risk.js";
import type { PoolSchedule } from "../pooling/pool-schedule.js";
import { DamagedState } from "../state/frame.js";
import { inTurns } from "../state/steps.js";
import { Admission } from "./admission.js";
import { Checkpointer } from "./checkpointer.js";
import { FleetUpkeep } from "./fleet-upkeep.js";
import { skipLost, startingOffset, watermarks } from "./input-offsets.js";
import type { Instance } from "./instance.js";
import { type Commit, type KafkaAccess, type Outbox, PartitionStore } from "./partition-store.js";
import type { Pipeline } from "./pipeline.js";
import { encodeContributions, type PoolCollector } from "./pool-exchange.js";

export interface TaskContext extends KafkaAccess, Instance {
  decoder: RecordDecoder;
  collector: PoolCollector;
  topicId: TopicId;
}

interface Bookmark {
  topic: string;
  /** Null, or missing in format 1, where it is not known. */
  topicId?: string | null;
  nextOffset: number;
}

/** Intake stops behind a commit that has taken this long, so that uncommitted output stays bounded. */
const SLOW_COMMIT_MS = 2000;
/** A partition that is behind checkpoints this many times less often, since a longer step costs less a sample. */
const CATCH_UP_FACTOR = 5;
const [MOST_DEAD_LETTER_BYTES, DEAD_LETTER_OVERHEAD] = [16_000_000, 500];
const WAIT_FOR_FITS_MS = 300;
const RETIRE_EVERY_MS = 5000;
const CHECK_LOG_EVERY_MS = 15_000;
/** Its multiples spread evenly over a period, however many there are. */
const GOLDEN_RATIO = 0.618034;

const isTombstone = (record: KafkaMessage): boolean => record.value === null && Boolean(record.key?.length);

const emptyOutbox = (): Outbox => ({ bounds: [], alerts: [], deadLetters: [] });

/** One input partition while this instance owns it. After any failure it is closed, and a new one restored. */
export class PartitionTask {
  nextOffset = 0;
  private readonly pipeline: Pipeline;
  private readonly checkpointer: Checkpointer<Bookmark>;
  private readonly store: PartitionStore;
  private readonly upkeep: FleetUpkeep;
  private readonly admission: Admission;
  private readonly schedule: PoolSchedule;
  private readonly closing = new AbortController();
  private outbox = emptyOutbox();
  private turn: Promise<unknown> = Promise.resolve();
  private sending: Promise<void> | null = null;
  private uncommitted = false;
  /** The outbox holds an alert that must not wait for the next checkpoint. */
  private alarming = false;
  private deadLetterBytes = 0;
  private lagging = false;
  private topicId: string | null = null;
  /** The log that was being read is gone. The task commits what it has, and is restored onto the new one. */
  private isReplaced = false;
  private readonly last = { commit: 0, contribution: 0, topicId: 0 };

  constructor(
    readonly partition: number,
    private readonly context: TaskContext,
    private readonly onAlert: () => void,
  ) {
    this.pipeline = context.openPipeline({ partition, live: true, holdsFleet: false }, (event) => this.collect(event));
    this.checkpointer = new Checkpointer(this.pipeline, ((partition * GOLDEN_RATIO) % 1) / 3);
    this.upkeep = new FleetUpkeep(partition, this.pipeline, context);
    this.admission = new Admission(this.pipeline.state);
    this.schedule = this.pipeline.state.pools.schedule;
    this.store = new PartitionStore(context, partition);
  }

  async restore(): Promise<void> {
    const { context, partition } = this;
    try {
      await this.store.restore(this.checkpointer, this.closing.signal);
      const bookmark = await this.checkpointer.resume();
      if (bookmark && bookmark.topic !== context.plan.input.name) {
        throw new InputError(
          `The group ${context.plan.group} holds the state of the topic ${bookmark.topic}. Use a new --group.`,
        );
      }
      // A vehicle whose key has moved must be known to be elsewhere before its backlog here is judged.
      await context.collector.collect(context.plan.pools.partitions);
      this.topicId = await context.topicId.fetch();
      const isSameLog = this.topicId && bookmark?.topicId ? this.topicId === bookmark.topicId : null;
      this.nextOffset = await startingOffset(context, context.counters, partition, bookmark?.nextOffset, isSameLog);
      this.uncommitted = bookmark !== undefined && !isSameLog;
    } catch (error) {
      if (!(error instanceof DamagedState)) throw error;
      throw new FatalError(
        `${error.message} It is in partition ${partition} of ${context.plan.state.name}. Restore that topic, or start afresh with a new --group.`,
      );
    }
    this.closing.signal.throwIfAborted();
    this.schedule.isStale = this.pipeline.state.order.size > 0;
    context.outputs.showRestored(this.pipeline.state.verdicts, partition);
  }

  async consume(batch: Batch & { fetchedOffset?: string }): Promise<void> {
    const { context, partition, pipeline } = this;
    if (this.sending && Date.now() - this.last.commit > SLOW_COMMIT_MS) await this.sending;
    // The next tick commits them, and meanwhile no more are read.
    while (this.deadLetterBytes > MOST_DEAD_LETTER_BYTES) await sleep(20, null, { signal: this.closing.signal });
    await this.inTurn(async () => {
      // Asking after the fetch shows that the batch is from the log that the offset is in.
      if (await this.checkLog()) return;
      // Transaction markers and compaction leave gaps too, so only the topic's start can tell of a loss.
      if (Number(batch.fetchedOffset) > this.nextOffset) {
        skipLost(context, context.counters, partition, this.nextOffset, (await watermarks(context, partition)).low);
      }
      // Every rejoin of the group rewinds to the committed offset.
      const { messages, topic } = batch;
      const fresh =
        Number(messages[0].offset) >= this.nextOffset
          ? messages
          : messages.filter(({ offset }) => Number(offset) >= this.nextOffset);
      for (let from = 0, to = 0; from < fresh.length; from = ++to) {
        while (to < fresh.length && !isTombstone(fresh[to])) to++;
        const records = to - from === fresh.length ? fresh : fresh.slice(from, to);
        const deadLetters = await context.decoder.decode(
          records,
          { topic, partition },
          this.admission.refusalOf,
          (samples) => {
            this.upkeep.welcome(this.admission.takeNewcomers());
            return pipeline.send([samples]);
          },
        );
        for (const letter of deadLetters) {
          this.outbox.deadLetters.push(letter);
          this.deadLetterBytes += (letter.value?.length ?? 0) + DEAD_LETTER_OVERHEAD;
        }
        if (to < fresh.length) await this.upkeep.forgetVehicle(String(fresh[to].key).trim());
      }
      this.nextOffset = Math.max(this.nextOffset, Number(batch.lastOffset()) + 1);
      this.lagging = Number(batch.highWatermark) - this.nextOffset > messages.length;
      this.uncommitted = this.schedule.isStale = true;
    });
  }

  /** Steps over offsets that hold only aborted records and markers, which kafkajs hands to no one. */
  skip(first: number, last: number): Promise<void> {
    return this.inTurn(async () => {
      if (first > this.nextOffset || last < this.nextOffset || (await this.checkLog())) return;
      this.nextOffset = last + 1;
      this.lagging = false;
      this.uncommitted = true;
    });
  }

  /**
   * Does what the wall clock calls for. The caller runs one tick at a time. Silence counts only up to `readUntil`:
   * a busy instance would otherwise take vehicles that wait their turn for quiet ones, and grow busier refitting them.
   */
  async tick(now: number, readUntil: number): Promise<void> {
    const { pipeline, last } = this;
    const { config } = this.context;
    if (this.isReplaced || now - last.topicId > CHECK_LOG_EVERY_MS) await this.inTurn(() => this.checkLog());
    if (this.isReplaced) {
      await this.commit();
      throw new Error("the input topic has a new id");
    }
    if (!this.lagging) await this.inTurn(() => pipeline.send(pipeline.state.order.quiet(readUntil)));
    // Input that waits in the topic may be from the very vehicles that look silent.
    if (!this.lagging && now - this.upkeep.retiredAt > RETIRE_EVERY_MS)
      await this.inTurn(() => this.upkeep.retire(now));
    const { fleet } = this.context.collector;
    if (fleet !== null && fleet !== this.upkeep.fleet) await this.inTurn(() => this.upkeep.takeFleet(fleet, now));
    // Dead letters wait in memory, so they are not left to pile up.
    const factor = this.lagging && this.outbox.deadLetters.length === 0 ? CATCH_UP_FACTOR : 1;
    if (!(this.isUrgent || this.isDue(last.commit, now, factor * config.checkpointInterval))) return;
    // A fit that is under way is stored with its whole window, and most are about to end.
    const waitUntil = Date.now() + WAIT_FOR_FITS_MS;
    while (pipeline.state.refits?.pending.length && !this.isUrgent && Date.now() < waitUntil) await sleep(10);
    await this.commit(now);
  }

  /** `now` decides whether the pooled contributions are due; by default they are. */
  async commit(now = Infinity): Promise<void> {
    const commit = await this.inTurn(() => this.capture(now));
    if (commit === null) return;
    this.sending = this.store.commit(commit);
    await this.sending;
    this.sending = null;
    this.context.counters.checkpointBytes += commit.checkpoint.bytes.length;
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.pipeline.close();
    await this.store.close().catch(() => {});
  }

  private get isUrgent(): boolean {
    return this.alarming || this.deadLetterBytes > MOST_DEAD_LETTER_BYTES || this.schedule.isUrgent;
  }

  /** Each partition has its own beat. If all took their checkpoints at once, a scrape would wait for the lot. */
  private isDue(last: number, now: number, everySeconds: number): boolean {
    const beatAt = (time: number): number => Math.floor(time / (1000 * everySeconds) + this.partition * GOLDEN_RATIO);
    return beatAt(now) > beatAt(last);
  }

  private async capture(now: number): Promise<Commit | null> {
    const { last, nextOffset, outbox } = this;
    const { pools, windows, verdicts } = this.pipeline.state;
    const { config, plan } = this.context;
    const sharing = this.schedule.takeTurn(windows.size, this.isDue(last.contribution, now, config.poolInterval));
    if (!(sharing || this.uncommitted || verdicts.hasChanges)) return null;
    last.commit = Date.now();
    if (sharing) last.contribution = last.commit;
    this.uncommitted = this.alarming = false;
    this.outbox = emptyOutbox();
    this.deadLetterBytes = 0;
    const bookmark = { topic: plan.input.name, topicId: this.topicId, nextOffset };
    const checkpoint = await inTurns(this.checkpointer.capture(bookmark));
    return {
      checkpoint,
      nextOffset,
      outbox,
      contributions: sharing ? encodeContributions(await inTurns(pools.gather(windows)), this.upkeep.roster()) : null,
    };
  }

  /** Whether the input topic has been made anew since the restore. */
  private async checkLog(): Promise<boolean> {
    const id = await this.context.topicId.fetch();
    this.last.topicId = Date.now();
    this.topicId ??= id;
    this.isReplaced ||= id !== null && id !== this.topicId;
    return this.isReplaced;
  }

  private collect(event: StreamEvent): void {
    const message = { key: event.vehicle ?? event.context ?? "fleet", value: eventText(event) };
    this.outbox[event.type === "bound" ? "bounds" : "alerts"].push(message);
    // A quiet vehicle's last samples have only now entered its windows, and the roster says who is over a limit.
    if (event.trigger === "quiet" || (event.type === "alert" && event.vehicle !== null)) this.schedule.isStale = true;
    if (event.type === "bound" || (event.type === "alert" && !isNews(event))) return;
    this.alarming = true;
    this.onAlert();
  }

  /** Steps that touch the state go one at a time, so a checkpoint never sees half a batch. One failure fails all. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work);
    this.turn = result;
    return result;
  }
}
