import type { Batch } from "kafkajs";
import { FatalError, InputError } from "../errors.js";
import type { Contributions } from "../fleet/contributions.js";
import type { RecordDecoder } from "../ingest/kafka-records.js";
import { type StreamEvent, streamId } from "../model/stream.js";
import { isNews } from "../outputs/risk.js";
import { DamagedState } from "../state/frame.js";
import { Checkpointer } from "./checkpointer.js";
import { skipLost, startingOffset, watermarks } from "./input-offsets.js";
import type { Instance } from "./instance.js";
import { type Commit, type KafkaAccess, type Outbox, PartitionStore } from "./partition-store.js";
import type { Pipeline } from "./pipeline.js";
import { encodeContributions, gatherContributions, type PoolCollector } from "./pool-exchange.js";

export interface TaskContext extends KafkaAccess, Instance {
  decoder: RecordDecoder;
  collector: PoolCollector;
}

interface Bookmark {
  topic: string;
  nextOffset: number;
}

/** Intake stops behind a commit that has taken this long, so that uncommitted output stays bounded. */
const SLOW_COMMIT_MS = 2000;
/** A partition that is behind checkpoints this many times less often, since a longer step costs less a sample. */
const CATCH_UP_FACTOR = 5;
const RETIRE_EVERY_MS = 5000;
/** When the peers' tail moves by this share, vehicles that have only just stopped are refitted with it. */
const [PEERS_MOVED, JUST_PARKED_MS] = [0.005, 120_000];
/** Its multiples spread evenly over a period, however many there are. */
const GOLDEN_RATIO = 0.618034;

const emptyOutbox = (): Outbox => ({ bounds: [], alerts: [], deadLetters: [] });

/** One input partition while this instance owns it. After any failure it is closed, and a new one restored. */
export class PartitionTask {
  nextOffset = 0;
  private readonly pipeline: Pipeline;
  private readonly checkpointer: Checkpointer<Bookmark>;
  private readonly store: PartitionStore;
  /** The fleet's contributions as last taken in, and the peers' landmarks when their vehicles were last told. */
  private fleet: Contributions | null = null;
  private landmarks: number[] = [];
  private readonly closing = new AbortController();
  private outbox = emptyOutbox();
  private turn: Promise<unknown> = Promise.resolve();
  private sending: Promise<void> | null = null;
  private uncommitted = false;
  /** The outbox holds an alert that must not wait for the next checkpoint. */
  private alarming = false;
  private unshared = true;
  private lagging = false;
  private readonly last = { commit: 0, contribution: 0, retire: 0 };

  constructor(
    readonly partition: number,
    private readonly context: TaskContext,
    private readonly onAlert: () => void,
  ) {
    this.pipeline = context.openPipeline({ partition, live: true, holdsFleet: false }, (event) => this.collect(event));
    this.checkpointer = new Checkpointer(this.pipeline);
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
      this.nextOffset = await startingOffset(context, context.counters, partition, bookmark?.nextOffset);
    } catch (error) {
      if (!(error instanceof DamagedState)) throw error;
      throw new FatalError(
        `${error.message} It is in partition ${partition} of ${context.plan.state.name}. Restore that topic, or start afresh with a new --group.`,
      );
    }
    this.closing.signal.throwIfAborted();
    this.unshared = this.pipeline.state.vehicles.size > 0;
    context.outputs.showRestored(this.pipeline.state.verdicts, partition);
  }

  async consume(batch: Batch & { fetchedOffset?: string }): Promise<void> {
    const { context, partition, pipeline } = this;
    if (this.sending && Date.now() - this.last.commit > SLOW_COMMIT_MS) await this.sending;
    await this.inTurn(async () => {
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
      const { batch: samples, deadLetters } = await context.decoder.decode(fresh, { topic, partition }, (name) =>
        pipeline.state.vehicles.admit(name),
      );
      await pipeline.send([samples]);
      for (const letter of deadLetters) this.outbox.deadLetters.push(letter);
      this.nextOffset = Math.max(this.nextOffset, Number(batch.lastOffset()) + 1);
      this.lagging = Number(batch.highWatermark) - this.nextOffset > messages.length;
      this.uncommitted = this.unshared = true;
    });
  }

  /**
   * Does what the wall clock calls for. The caller runs one tick at a time. Silence counts only up to `readUntil`:
   * a busy instance would otherwise take vehicles that wait their turn for quiet ones, and grow busier refitting them.
   */
  async tick(now: number, readUntil: number): Promise<void> {
    const { pipeline, last } = this;
    const { config } = this.context;
    if (!this.lagging) await this.inTurn(() => pipeline.send(pipeline.state.vehicles.quiet(readUntil)));
    // Input that waits in the topic may be from the very vehicles that look silent.
    if (!this.lagging && now - last.retire > RETIRE_EVERY_MS) await this.inTurn(async () => this.retire(now));
    const { fleet } = this.context.collector;
    if (fleet !== null && fleet !== this.fleet) await this.inTurn(() => this.takeFleet(fleet, now));
    const urgent = this.alarming || pipeline.state.pools.alarmed;
    // Dead letters wait in memory, so they are not left to pile up.
    const factor = this.lagging && this.outbox.deadLetters.length === 0 ? CATCH_UP_FACTOR : 1;
    if (urgent || this.isDue(last.commit, now, factor * config.checkpointInterval)) await this.commit(now);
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

  /** Each partition has its own beat. If all took their checkpoints at once, a scrape would wait for the lot. */
  private isDue(last: number, now: number, everySeconds: number): boolean {
    const beatAt = (time: number): number => Math.floor(time / (1000 * everySeconds) + this.partition * GOLDEN_RATIO);
    return beatAt(now) > beatAt(last);
  }

  private async capture(now: number): Promise<Commit | null> {
    const { last, nextOffset, outbox } = this;
    const { vehicles, pools, verdicts } = this.pipeline.state;
    const { config, plan } = this.context;
    const sharing = this.unshared && (pools.alarmed || this.isDue(last.contribution, now, config.poolInterval));
    if (!(sharing || this.uncommitted || vehicles.hasChanges || verdicts.hasChanges)) return null;
    last.commit = Date.now();
    if (sharing) last.contribution = last.commit;
    this.unshared &&= !sharing;
    this.uncommitted = this.alarming = pools.alarmed = false;
    this.outbox = emptyOutbox();
    const checkpoint = this.checkpointer.capture({ topic: plan.input.name, nextOffset });
    return {
      checkpoint,
      nextOffset,
      outbox,
      contributions: sharing ? encodeContributions(await gatherContributions(this.pipeline.state)) : null,
    };
  }

  private retire(now: number): void {
    const retired = this.pipeline.state.vehicles.retire(now - this.context.config.retireAfter * 1000);
    for (const { name, streams } of retired) {
      this.context.log.info({ vehicle: name }, "retired a silent vehicle");
      for (const stream of streams) if (stream) this.forget(streamId(stream.key));
    }
    this.unshared ||= retired.length > 0;
    this.last.retire = now;
  }

  /** Every partition learns the peers' tails, and the first also fits the pooled streams. */
  private async takeFleet(fleet: Contributions, now: number): Promise<void> {
    const { vehicles, pools, peers, verdicts } = this.pipeline.state;
    this.fleet = fleet;
    peers.learn(fleet.peers);
    const [before, landmarks] = [this.landmarks, peers.landmarks()];
    if (
      landmarks.length !== before.length ||
      landmarks.some((each, i) => Math.abs(each / before[i] - 1) > PEERS_MOVED)
    ) {
      this.landmarks = landmarks;
      this.unshared ||= vehicles.size > 0;
      vehicles.markUnreported(now - JUST_PARKED_MS);
    }
    if (this.partition !== 0) return;
    const requests = pools.update(fleet.pools, "periodic");
    for (const [id, { vehicle }] of verdicts.latest) if (vehicle === null && !pools.latest.has(id)) this.forget(id);
    await this.pipeline.send(requests.filter((request) => !verdicts.hasJudged(request)));
  }

  private forget(id: string): void {
    this.pipeline.state.verdicts.forget(id);
    this.context.outputs.latest.drop(id, this.partition);
  }

  private collect(event: StreamEvent): void {
    const message = { key: event.vehicle ?? event.context ?? "fleet", value: JSON.stringify(event) };
    this.outbox[event.type === "bound" ? "bounds" : "alerts"].push(message);
    // A quiet vehicle's last samples have only now entered its windows.
    if (event.trigger === "quiet") this.unshared = true;
    if (event.type === "bound" || !isNews(event)) return;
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
