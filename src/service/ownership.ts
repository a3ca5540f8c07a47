import type { Consumer, EachBatchPayload } from "kafkajs";
import { rootCause } from "../kafka/client.js";
import { isFatal } from "../kafka/failures.js";
import type { FetchedBatch } from "../kafka/patches/index.js";
import { unservedText } from "../kafka/patches/refetch.js";
import { warnSparingly } from "../log.js";
import type { Holdings } from "../outputs/page/part.js";
import { PartitionTask, type TaskContext } from "./partition-task.js";

/** An assigned partition: waiting for a task, being restored by one, or running. */
interface Slot {
  task: PartitionTask | null;
  running: boolean;
  ticking: Promise<void> | null;
  failedAt: number;
  /** Since when the broker has not served the offset that is next. */
  unserved?: { offset: number; since: number };
}

const HEARTBEAT_MS = 500;
const RETRY_AFTER_MS = 1000;
/** Each restore holds a snapshot in memory. */
const RESTORES_AT_ONCE = 4;
/** A broker may give nothing for a while, as it reads from remote storage. */
const UNSERVED_PATIENCE_MS = 10_000;

const isStalled = ({ task, unserved }: Slot): boolean =>
  unserved !== undefined && unserved.offset === task?.nextOffset && Date.now() - unserved.since > UNSERVED_PATIENCE_MS;

const isCurrent = (slot: Slot): boolean => slot.running && !isStalled(slot);

/** Keeps a task running for each partition that the group gives this instance. A partition is paused while it has none. */
export class Ownership {
  private readonly slots = new Map<number, Slot>();
  private memberId: string | null = null;
  private lastHeartbeat = 0;
  /** When the last fetch that has been dealt with began. */
  private readUntil = 0;
  private stopping = false;

  constructor(
    private readonly consumer: Consumer,
    private readonly context: TaskContext,
    private readonly onFatal: (error: unknown) => void,
  ) {
    consumer.on(consumer.events.HEARTBEAT, () => {
      this.lastHeartbeat = Date.now();
    });
    const fetchStarts = new Map<unknown, number>();
    consumer.on(consumer.events.FETCH_START, ({ payload }) => {
      const { nodeId } = payload as unknown as { nodeId: string };
      this.readUntil = fetchStarts.get(nodeId) ?? this.readUntil;
      fetchStarts.set(nodeId, Date.now());
    });
    consumer.on(consumer.events.END_BATCH_PROCESS, ({ payload: { partition, batchSize, firstOffset, lastOffset } }) => {
      const slot = this.slots.get(partition);
      const task = slot?.running && batchSize === 0 && firstOffset !== null ? slot.task : null;
      if (slot && task) void this.guard(slot, task, () => task.skip(Number(firstOffset), Number(lastOffset)));
    });
    // kafkajs has no revoke callback, so assignments are compared on each join.
    consumer.on(consumer.events.GROUP_JOIN, ({ payload }) =>
      this.assign(payload.memberId, payload.memberAssignment[context.plan.input.name] ?? []),
    );
  }

  get isReady(): boolean {
    return this.isInGroup && [...this.slots.values()].every(isCurrent);
  }

  get holdings(): Holdings {
    const current = this.isInGroup
      ? [...this.slots].flatMap(([partition, slot]) => (isCurrent(slot) ? partition : []))
      : [];
    return { partitions: this.context.plan.input.partitions, assigned: [...this.slots.keys()], current };
  }

  private get isInGroup(): boolean {
    return Date.now() - this.lastHeartbeat < this.context.config.sessionTimeout * 1000 && !this.stopping;
  }

  get tasks(): PartitionTask[] {
    return [...this.slots.values()].flatMap(({ task, running }) => (task && running ? [task] : []));
  }

  async handle({ batch, heartbeat, resolveOffset, isStale }: EachBatchPayload): Promise<void> {
    const slot = this.slots.get(batch.partition);
    if (!slot?.task || !slot.running || slot.task.paired || this.stopping) return this.pause(batch.partition);
    if (isStale()) return;
    const { task } = slot;
    if ((batch as FetchedBatch).isUnserved) return this.askLater(slot, task);
    // kafkajs has no background heartbeat. One that fails here fails again, and is dealt with, after the batch.
    const beating = setInterval(() => heartbeat().catch(() => {}), HEARTBEAT_MS);
    await this.guard(slot, task, async () => {
      await task.consume(batch);
      resolveOffset(batch.lastOffset());
    });
    clearInterval(beating);
  }

  tick(): void {
    if (this.stopping) return;
    let restoring = [...this.slots.values()].filter(({ task, running }) => task && !running).length;
    for (const [partition, slot] of this.slots) {
      if (slot.running) this.tickTask(slot);
      // A task may have failed because its partition has a new owner, whom a restore would fence. Only a heartbeat
      // since the failure shows that the partition is still ours.
      const confirmed = this.lastHeartbeat > slot.failedAt + RETRY_AFTER_MS;
      if (
        slot.task === null &&
        confirmed &&
        partition < this.context.plan.state.partitions &&
        restoring++ < RESTORES_AT_ONCE
      )
        this.start(partition, slot);
    }
  }

  /** Commits what each task has, and closes it. */
  async stop(commit: boolean): Promise<void> {
    this.stopping = true;
    const finish = async (slot: Slot): Promise<void> => {
      await slot.ticking;
      const { task } = slot;
      if (commit && task && slot.running) await this.guard(slot, task, () => task.commit());
      await this.release(slot);
    };
    await Promise.all([...this.slots.values()].map(finish));
  }

  private assign(memberId: string, partitions: number[]): void {
    for (const [partition, slot] of this.slots) {
      // A new member id means that we were out of the group, and others may have had any partition meanwhile.
      if (partitions.includes(partition) && memberId === this.memberId) continue;
      this.slots.delete(partition);
      void this.release(slot);
      // Results outlive a task, so that an outage resolves no alert. They go only when the partition has another owner.
      if (!partitions.includes(partition)) this.context.outputs.dropPartition(partition);
    }
    this.memberId = memberId;
    this.lastHeartbeat = Date.now();
    for (const partition of partitions) {
      const slot = this.slots.get(partition) ?? { task: null, running: false, ticking: null, failedAt: 0 };
      this.slots.set(partition, slot);
      if (slot.task && slot.running) this.resume(slot.task);
      else this.pause(partition);
      // An instance that has just joined may find the last share damaged.
      slot.task?.shareAgain();
    }
    this.context.log.info({ partitions }, "joined the group");
    this.tick();
  }

  private start(partition: number, slot: Slot): void {
    const task = new PartitionTask(partition, this.context, () => setImmediate(() => this.tickTask(slot)));
    slot.task = task;
    const started = performance.now();
    void this.guard(slot, task, async () => {
      await task.restore();
      slot.running = true;
      this.resume(task);
      this.context.log.info(
        { partition, offset: task.nextOffset, ms: Math.round(performance.now() - started) },
        "restored",
      );
      this.tick();
    });
  }

  private tickTask(slot: Slot): void {
    const { task } = slot;
    if (!task || !slot.running || slot.ticking || this.stopping) return;
    // Vehicles that have only waited for this instance to start are not quiet, and their refits would delay it.
    const isStarting = [...this.slots.values()].some(({ running, failedAt }) => !running && failedAt === 0);
    slot.ticking = this.guard(slot, task, () => task.tick(Date.now(), isStarting ? 0 : this.readUntil)).finally(() => {
      slot.ticking = null;
    });
  }

  private async guard(slot: Slot, task: PartitionTask, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (slot.task !== task) return;
      if (isFatal(error)) this.onFatal(error);
      else
        warnSparingly(
          this.context.log,
          { partition: task.partition, error: rootCause(error).message },
          "a partition failed, and will be restored",
        );
      this.context.counters.taskFailures++;
      slot.failedAt = Date.now();
      await this.release(slot);
    }
  }

  private async release(slot: Slot): Promise<void> {
    const { task } = slot;
    slot.task = slot.ticking = null;
    slot.running = false;
    await task?.close();
  }

  private askLater(slot: Slot, task: PartitionTask): void {
    const { partition, nextOffset: offset } = task;
    const { log, plan } = this.context;
    if (slot.unserved?.offset !== offset) slot.unserved = { offset, since: Date.now() };
    if (isStalled(slot))
      warnSparingly(
        log,
        { partition, reason: unservedText(plan.input.name, partition, offset) },
        "a partition waits for its input",
      );
    this.pause(partition);
    setTimeout(() => {
      if (slot.task === task && !this.stopping) void this.guard(slot, task, async () => this.resume(task));
    }, RETRY_AFTER_MS);
  }

  private pause(partition: number): void {
    this.consumer.pause([{ topic: this.context.plan.input.name, partitions: [partition] }]);
  }

  private resume({ partition, nextOffset, paired }: PartitionTask): void {
    const topic = this.context.plan.input.name;
    if (paired) this.pause(partition);
    else {
      this.consumer.seek({ topic, partition, offset: String(nextOffset) });
      this.consumer.resume([{ topic, partitions: [partition] }]);
    }
  }
}
