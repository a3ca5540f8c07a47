import { setTimeout as sleep } from "node:timers/promises";
import type { KafkaMessage } from "kafkajs";
import { poseSettingsOf } from "../config/model.js";
import { FatalError } from "../errors.js";
import { readUntil, throughJoin } from "../ingest/join/join-poses.js";
import { PoseStore } from "../ingest/join/pose-store.js";
import { forgottenBy, isTombstone, type Origin, type RecordDecoder } from "../ingest/kafka-records.js";
import type { FetchedBatch } from "../kafka/patches/index.js";
import type { TopicId } from "../kafka/patches/topic-id.js";
import { warnSparingly } from "../log.js";
import type { Rules } from "../model/settings.js";
import type { StreamEvent } from "../model/stream.js";
import type { Pipeline } from "../operators/pipeline.js";
import { DamagedState } from "../state/frame.js";
import { inTurns, nextTurn } from "../state/steps.js";
import { Admission } from "./admission.js";
import { Checkpointer } from "./checkpointer.js";
import { FleetShare } from "./fleet-share.js";
import { type Bookmark, InputLog } from "./input-log.js";
import type { Instance } from "./instance.js";
import type { KafkaAccess } from "./kafka-access.js";
import { Outbox } from "./outbox.js";
import { PairedInput } from "./paired-input.js";
import { type Commit, PartitionStore } from "./partition-store.js";
import type { PoolCollector } from "./pool-exchange.js";
import type { PoseTopics } from "./pose-topics.js";
import { Removals } from "./removals.js";
import { Restore } from "./restore.js";
import { SplitVehicles } from "./split-vehicles.js";

export interface TaskContext extends KafkaAccess, Instance {
  decoder: RecordDecoder;
  collector: PoolCollector;
  topicId: TopicId;
  /** Only where the two sides have a topic each. */
  poseTopics?: PoseTopics;
}

/** Intake stops behind a commit that has taken this long, so that uncommitted output stays bounded. */
const SLOW_COMMIT_MS = 2000;
/** A partition that is behind checkpoints this many times less often, since a longer step costs less a sample. */
const CATCH_UP_FACTOR = 5;
const WAIT_FOR_FITS_MS = 300;
/** Two topics are read for at most so long in each tick. */
const FETCH_FOR_MS = 1000;

/** After a reload, so many vehicles are refitted between batches, for so long in each tick. */
const REFITS_A_TURN = 32;
const REFIT_FOR_MS = 500;
/** Its multiples spread evenly over a period, however many there are. */
const GOLDEN_RATIO = 0.618034;

/**
 * Takes one input partition's work in turns while this instance owns it: its batches, its upkeep and its commits. After
 * any failure it is closed, and a new one restored.
 */
export class PartitionTask {
  private readonly pipeline: Pipeline;
  private readonly checkpointer: Checkpointer<Bookmark>;
  private readonly store: PartitionStore;
  private readonly input: InputLog;
  /** With it, the task fetches its own records, and the group only says who owns the partition. */
  readonly paired: PairedInput | undefined;
  private readonly poses: PoseStore;
  private readonly removals: Removals;
  private readonly splits: SplitVehicles;
  private readonly share: FleetShare;
  private readonly admission: Admission;

  private readonly closing = new AbortController();
  private rules: Rules;
  private outbox = new Outbox();
  private turn: Promise<unknown> = Promise.resolve();
  private sending: Promise<void> | null = null;
  private uncommitted = false;
  private readonly last = { commit: 0, contribution: 0 };

  constructor(
    readonly partition: number,
    private readonly context: TaskContext,
    private readonly onAlert: () => void,
  ) {
    this.pipeline = context.openPipeline({ partition, live: true, holdsFleet: false }, (event, publish) => {
      publish();
      this.collect(event);
    });
    this.rules = context.rules.value;
    this.poses = new PoseStore(poseSettingsOf(context.config), ({ code, message }) => {
      context.counters.countBad(code);
      warnSparingly(context.log, { partition, reason: message }, "some poses give no error");
    });
    this.checkpointer = new Checkpointer(this.pipeline, this.poses, ((partition * GOLDEN_RATIO) % 1) / 3);

    this.store = new PartitionStore(context, partition);
    this.input = new InputLog(partition, context);
    const { poseTopics, plan } = context;
    if (poseTopics && plan.truth) {
      const truth = new InputLog(partition, {
        ...context,
        plan: { ...plan, input: plan.truth },
        topicId: poseTopics.truthId,
      });
      this.paired = new PairedInput(
        { truth, estimate: this.input },
        poseTopics,
        partition,
        500 * context.config.maxWait,
      );
    }
    this.removals = new Removals(partition, this.pipeline, context);
    this.splits = new SplitVehicles(partition, this.pipeline, context);
    this.share = new FleetShare(this.pipeline, partition === 0);
    this.admission = new Admission(this.pipeline.state);
  }

  get nextOffset(): number {
    return this.input.nextOffset;
  }

  async restore(): Promise<void> {
    const { context, partition } = this;
    try {
      const restore = new Restore(this.checkpointer);
      await this.store.restore(restore, this.closing.signal);
      const bookmark = await restore.finish();
      this.uncommitted = await this.input.resume(bookmark);
      if (await this.paired?.inputs.truth.resume(bookmark?.truth)) this.uncommitted = true;
    } catch (error) {
      if (!(error instanceof DamagedState)) throw error;
      throw new FatalError(
        `${error.message} It is in partition ${partition} of ${context.plan.state.name}. Restore that topic, or start afresh with a new --group.`,
      );
    }
    // A vehicle whose key has moved must be known to be elsewhere before its backlog here is judged.
    await context.collector.collect(context.plan.pools.partitions);
    this.closing.signal.throwIfAborted();
    this.share.isStale = this.pipeline.state.order.size > 0;
    context.outputs.showRestored(this.pipeline.state.verdicts, partition);
  }

  async consume(batch: FetchedBatch): Promise<void> {
    if (this.sending && Date.now() - this.last.commit > SLOW_COMMIT_MS) await this.sending;
    // The next tick commits them, and meanwhile no more are read.
    while (this.outbox.isFull) await sleep(20, null, { signal: this.closing.signal });
    await this.inTurn(async () => {
      const fresh = await this.input.unread(batch);
      if (fresh === null) return;
      await this.takeIn(fresh);
      this.input.pass(batch);
      batch.release?.();
    });
  }

  /** Steps over offsets that hold only aborted records and markers, which kafkajs hands to no one. */
  skip(first: number, last: number): Promise<void> {
    return this.inTurn(async () => {
      if (await this.input.skip(first, last)) this.uncommitted = true;
    });
  }

  /**
   * Does what the wall clock calls for. The caller runs one tick at a time. Silence counts only up to `readTo`:
   * a busy instance would otherwise take vehicles that wait their turn for quiet ones, and grow busier refitting them.
   */
  async tick(now: number, readTo: number): Promise<void> {
    const { pipeline, input, last } = this;
    const { config } = this.context;
    await nextTurn();
    if (await this.inTurn(async () => (await input.check()) || (await this.paired?.inputs.truth.check()))) {
      // What it has is committed, and it is then restored onto the new log.
      await this.commit();
      throw new Error("the input topic has a new id");
    }
    await this.followRules();
    if (this.paired) await this.readInStep(this.paired);
    const { fleet, lacking } = this.context.collector;
    if (lacking.delete(this.partition)) this.shareAgain();
    if (fleet !== null && fleet !== this.share.taken) {
      await this.inTurn(() => this.share.take(fleet));
      await this.inTurn(() => this.splits.review());
    }
    if (!input.isLagging) await this.inTurn(() => this.settleQuiet(this.paired ? now : readTo));
    // Input that waits in the topic may be from the very vehicles that look silent.
    if (!input.isLagging && (await this.inTurn(() => this.removals.retireSilent(now)))) this.shareAgain();
    // Dead letters wait in memory, so they are not left to pile up.
    const factor = input.isLagging && this.outbox.deadLetters.length === 0 ? CATCH_UP_FACTOR : 1;
    if (!(this.isUrgent || this.isDue(last.commit, now, factor * config.checkpointInterval))) return;
    // A fit that is under way is stored with its whole window, and most are about to end.
    const waitUntil = Date.now() + WAIT_FOR_FITS_MS;
    while (pipeline.pending.length > 0 && !this.isUrgent && Date.now() < waitUntil) await sleep(10);
    await this.commit(now);
  }

  /** Publishes its share in the pooled streams at the next round, even if that has not changed. */
  shareAgain(): void {
    this.share.isStale = true;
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
    return this.outbox.hasNews || this.outbox.isFull || this.share.isUrgent;
  }

  /** Each partition has its own beat. If all took their checkpoints at once, a scrape would wait for the lot. */
  private isDue(last: number, now: number, everySeconds: number): boolean {
    const beatAt = (time: number): number => Math.floor(time / (1000 * everySeconds) + this.partition * GOLDEN_RATIO);
    return beatAt(now) > beatAt(last);
  }

  private async followRules(): Promise<void> {
    const { pipeline } = this;
    if (this.rules !== this.context.rules.value) {
      this.rules = this.context.rules.value;
      await this.inTurn(() => pipeline.changeSettings(this.rules));
      // The pooled streams are owed a refit, and the windows that they rest on may have lost a stretch.
      this.share.taken = null;
      this.share.giveAtOnce();
    }
    for (const until = Date.now() + REFIT_FOR_MS; pipeline.state.order.unjudged.size > 0 && Date.now() < until; )
      await this.inTurn(() => pipeline.judgeAfresh(REFITS_A_TURN));
  }

  private async settleQuiet(time: number): Promise<void> {
    const { pipeline, poses } = this;
    await pipeline.send(throughJoin(poses, readUntil(time)));
    if (poses.hasChanges) this.uncommitted = this.share.isStale = true;
    await pipeline.send(pipeline.quiet.take(time));
  }

  private async readInStep(paired: PairedInput): Promise<void> {
    const offsets = (): number => this.nextOffset + paired.inputs.truth.nextOffset;
    for (
      let until = Date.now() + FETCH_FOR_MS, before = -1;
      offsets() > before && Date.now() < until && !this.isUrgent;
    ) {
      before = offsets();
      await this.inTurn(async () => {
        const { records, truths } = await paired.take(this.context.plan.input.partitions);
        if (offsets() > before)
          await this.takeIn(records, { topic: paired.inputs.truth.bookmark.topic, records: truths });
      });
    }
    this.input.isLagging = paired.hasBacklog;
  }

  private async takeIn(records: KafkaMessage[], truth?: Origin["truth"]): Promise<void> {
    for (let from = 0, to = 0; from < records.length; from = ++to) {
      while (to < records.length && !isTombstone(records[to])) to++;
      await this.decode(to - from === records.length ? records : records.slice(from, to), truth);
      if (to === records.length) break;
      this.poses.forget(forgottenBy(records[to]));
      if (await this.removals.forget(forgottenBy(records[to]))) this.share.giveAtOnce();
    }
    this.uncommitted = this.share.isStale = true;
  }

  private async decode(records: KafkaMessage[], truth: Origin["truth"]): Promise<void> {
    const { admission, partition } = this;
    const origin = { topic: this.context.plan.input.name, partition, memory: this.checkpointer.decoderMemory, truth };
    const letters = await this.context.decoder.decode(records, origin, admission.refusalOf, async (samples) => {
      await this.splits.markNew(admission.takeNewcomers());
      await this.pipeline.send(throughJoin(this.poses, samples));
    });
    this.outbox.addDeadLetters(letters);
  }

  private async capture(now: number): Promise<Commit | null> {
    const { last, outbox } = this;
    const { verdicts } = this.pipeline.state;
    const sharing = this.share.takeTurn(this.isDue(last.contribution, now, this.context.config.poolInterval));
    if (!(sharing || this.uncommitted || verdicts.hasChanges)) return null;
    last.commit = Date.now();
    if (sharing) last.contribution = last.commit;
    this.uncommitted = false;
    this.outbox = new Outbox();
    const bookmark = { ...this.input.bookmark, truth: this.paired?.inputs.truth.bookmark };
    const checkpoint = await inTurns(this.checkpointer.capture(bookmark));
    const contributions = sharing ? await this.share.encode() : null;
    return { checkpoint, bookmarks: [bookmark, bookmark.truth ?? []].flat(), outbox, contributions };
  }

  private collect(event: StreamEvent): void {
    // A quiet vehicle's last samples have only now entered its windows, and the roster says who is over a limit.
    if (event.trigger === "quiet" || (event.type === "alert" && event.vehicle !== null)) this.share.isStale = true;
    if (this.outbox.addEvent(event)) this.onAlert();
  }

  /** Steps that touch the state go one at a time, so a checkpoint never sees half a batch. One failure fails all. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work);
    this.turn = result;
    return result;
  }
}
