import type { Kafka } from "kafkajs";
import { ChunkJoiner } from "../kafka/chunks.js";
import { LogReader } from "../kafka/log-reader.js";
import { isDamaged } from "../kafka/patches/batches.js";
import { unservedText } from "../kafka/patches/refetch.js";
import { type Logger, warnSparingly } from "../log.js";
import { readOldContributions } from "../migrations/old-checkpoints.js";
import type { Counters } from "../model/counters.js";
import type { ModelSettings } from "../model/settings.js";
import { type Contributions, Gathering } from "../pooling/contributions.js";
import { ArchiveReader, ArchiveWriter, json } from "../state/archive.js";
import { decodeFrame, encodeFrame, FORMAT_VERSION } from "../state/frame.js";
import { atOnce, inTurns, type Steps } from "../state/steps.js";
import { persistSnapshots } from "../windows/stored-snapshots.js";

/** Vehicles, when each was last heard from, and whether it is over a limit. */
export type Roster = [name: string, seenAt: number, isAlarmed?: boolean][];

/** A vehicle whose key has moved for good is in two partitions too, but is not heard from in both within this long. */
const SPLIT_WITHIN_MS = 3_600_000;

/** Joining the partitions, and all that follows from it, takes time for each vehicle. So a large fleet is joined less often. */
const JOIN_MS_A_VEHICLE = 1;

type Published = Contributions & { roster: Roster };

export function decodeContributions(bytes: Buffer): Published {
  const { body, version } = decodeFrame(bytes);
  if (version < FORMAT_VERSION) return readOldContributions(body, version);
  const reader = new ArchiveReader(body);
  return { pools: persistSnapshots(reader, []), ...json(reader, { peers: [], roster: [] }) };
}

/** A partition publishes all that it adds each time, and the newest replaces the last, so no sample counts twice. */
export function encodeContributions(contributions: Contributions, roster: Roster): Buffer {
  const writer = new ArchiveWriter();
  persistSnapshots(writer, contributions.pools);
  json(writer, { peers: contributions.peers, roster });
  return atOnce(encodeFrame({ snapshot: true, sequence: 0 }, writer.parts()));
}

/** Follows every partition's latest contributions. Each instance has one, which all its partitions share. */
export class PoolCollector {
  /** The whole fleet's contributions. It is a new object whenever they have changed. */
  fleet: Contributions | null = null;
  /** The partitions whose last contribution could not be read. An owner takes its own out, and publishes again. */
  readonly lacking = new Set<number>();
  /** For each vehicle, what the partitions that have it say of it. */
  private readonly holders = new Map<string, { partition: number; seenAt: number; isAlarmed: boolean }[]>();
  private collecting: Promise<void> = Promise.resolve();
  private readonly reader: LogReader;
  private readonly joiners: ChunkJoiner[] = [];
  private readonly latest: Published[] = [];
  private changed = false;
  private joinedAt = 0;

  constructor(
    kafka: Kafka,
    private readonly topic: string,
    private readonly settings: ModelSettings,
    private readonly longestPauseMs: number,
    private readonly instance: { log: Logger; counters: Counters },
  ) {
    this.reader = new LogReader(kafka, topic);
  }

  /** Whether a vehicle's evidence in another partition speaks against what this one has of it. */
  isElsewhere(name: string, partition: number, seenAt: number): boolean {
    return (this.holders.get(name) ?? []).some(
      (other) =>
        other.partition !== partition && (other.isAlarmed || Math.abs(other.seenAt - seenAt) < SPLIT_WITHIN_MS),
    );
  }

  /** Catches up, after any call that is under way. */
  collect(partitions: number): Promise<void> {
    const read = (): Promise<void> => this.read(partitions);
    this.collecting = this.collecting.then(read, read);
    return this.collecting;
  }

  private async read(partitions: number): Promise<void> {
    await this.reader.catchUp([...Array(partitions).keys()], (record, partition) => {
      if (isDamaged(record)) {
        this.instance.counters.damagedBatches++;
        this.noteLacking(partition, String(record.value));
      }
      // Short of damage, a contribution is only ever cut short by the truncation that follows a newer one.
      this.joiners[partition] ??= new ChunkJoiner(() => {});
      const bytes = this.joiners[partition].add(record);
      if (bytes === null) return;
      this.replace(partition, decodeContributions(bytes));
      this.changed = true;
    });
    for (const partition of this.reader.unserved)
      this.noteLacking(partition, unservedText(this.topic, partition, this.reader.offset(partition)));
    const pause = Math.min(this.longestPauseMs, JOIN_MS_A_VEHICLE * this.holders.size);
    if (!this.changed || Date.now() < this.joinedAt + pause) return;
    this.changed = false;
    this.joinedAt = Date.now();
    await inTurns(this.join(this.latest.filter(Boolean)));
  }

  close(): Promise<void> {
    return this.reader.close();
  }

  private noteLacking(partition: number, reason: string): void {
    this.lacking.add(partition);
    warnSparingly(
      this.instance.log,
      { topic: this.topic, partition, reason },
      "a partition's share in the pooled streams cannot be read, until its owner publishes it again",
    );
  }

  private replace(partition: number, published: Published): void {
    const { holders } = this;
    for (const [name] of this.latest[partition]?.roster ?? []) {
      const others = holders.get(name)?.filter((each) => each.partition !== partition) ?? [];
      if (others.length > 0) holders.set(name, others);
      else holders.delete(name);
    }
    for (const [name, seenAt, isAlarmed = false] of published.roster)
      holders.set(name, [...(holders.get(name) ?? []), { partition, seenAt, isAlarmed }]);
    this.latest[partition] = published;
  }

  private *join(partitions: Published[]): Steps {
    const gathering = new Gathering(this.settings);
    for (const contributions of partitions) {
      gathering.add(contributions);
      yield;
    }
    this.fleet = gathering.result();
  }
}
