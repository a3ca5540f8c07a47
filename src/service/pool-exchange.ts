import type { Kafka } from "kafkajs";
import type { Contributions } from "../fleet/contributions.js";
import { Gathering } from "../fleet/contributions.js";
import type { VehicleStore } from "../fleet/vehicle-store.js";
import { ChunkJoiner } from "../kafka/chunks.js";
import { LogReader } from "../kafka/log-reader.js";
import type { ModelSettings } from "../model/settings.js";
import type { Archive } from "../state/archive.js";
import { ArchiveReader, ArchiveWriter, json } from "../state/archive.js";
import { decodeFrame, encodeFrame } from "../state/frame.js";
import { atOnce, inTurns, type Steps } from "../state/steps.js";
import { persistSnapshots } from "../windows/stored-snapshots.js";

/** Vehicles, and when each was last heard from. */
type Roster = [name: string, seenAt: number][];

/** A vehicle whose key has moved for good is in two partitions too, but is not heard from in both within this long. */
const SPLIT_WITHIN_MS = 3_600_000;

function persistRecord(
  archive: Archive,
  { pools, peers }: Contributions,
  roster: Roster,
): Contributions & { roster: Roster } {
  const stored = persistSnapshots(archive, pools);
  return { pools: stored, ...(archive.version > 1 ? json(archive, { peers, roster }) : { peers: [], roster: [] }) };
}

/** A partition publishes all that it adds each time, and the newest replaces the last, so no sample counts twice. */
export function encodeContributions(contributions: Contributions, vehicles: VehicleStore): Buffer {
  const writer = new ArchiveWriter();
  persistRecord(
    writer,
    contributions,
    Array.from(vehicles.values(), ({ name, seenAt }) => [name, seenAt]),
  );
  return atOnce(encodeFrame({ snapshot: true, sequence: 0 }, writer.parts()));
}

function* splitIn(rosters: Roster[]): Steps<Set<string>> {
  // For each vehicle, the last time that any partition heard from it, and the last that another did.
  const [last, lastElsewhere] = [new Map<string, number>(), new Map<string, number>()];
  for (const roster of rosters) {
    for (const [name, seenAt] of roster) {
      const before = last.get(name);
      last.set(name, Math.max(seenAt, before ?? seenAt));
      if (before !== undefined)
        lastElsewhere.set(name, Math.max(Math.min(before, seenAt), lastElsewhere.get(name) ?? 0));
    }
    yield;
  }
  const isSplit = ([name, seenAt]: Roster[0]): boolean => (last.get(name) as number) - seenAt < SPLIT_WITHIN_MS;
  return new Set([...lastElsewhere].filter(isSplit).map(([name]) => name));
}

/** Follows every partition's latest contributions. Each instance has one, which all its partitions share. */
export class PoolCollector {
  /** The whole fleet's contributions. It is a new object whenever they have changed. */
  fleet: Contributions | null = null;
  /** The vehicles that are in several partitions. */
  split: ReadonlySet<string> = new Set();
  private readonly reader: LogReader;
  private readonly joiners: ChunkJoiner[] = [];
  private readonly latest: (Contributions & { roster: Roster })[] = [];
  private changed = false;

  constructor(
    kafka: Kafka,
    topic: string,
    private readonly settings: ModelSettings,
  ) {
    this.reader = new LogReader(kafka, topic);
  }

  async collect(partitions: number): Promise<void> {
    await this.reader.catchUp([...Array(partitions).keys()], (record, partition) => {
      // A contribution is only ever cut short by the truncation that follows a newer one.
      this.joiners[partition] ??= new ChunkJoiner(() => {});
      const bytes = this.joiners[partition].add(record);
      if (bytes === null) return;
      const { body, version } = decodeFrame(bytes);
      this.latest[partition] = persistRecord(new ArchiveReader(body, version), { pools: [], peers: [] }, []);
      this.changed = true;
    });
    if (!this.changed) return;
    this.changed = false;
    await inTurns(this.join(this.latest.filter(Boolean)));
  }

  close(): Promise<void> {
    return this.reader.close();
  }

  private *join(partitions: (Contributions & { roster: Roster })[]): Steps {
    const gathering = new Gathering(this.settings);
    for (const contributions of partitions) {
      gathering.add(contributions);
      yield;
    }
    this.split = yield* splitIn(partitions.map(({ roster }) => roster));
    this.fleet = gathering.result();
  }
}
