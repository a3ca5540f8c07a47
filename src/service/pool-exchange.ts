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
import { atOnce } from "../state/steps.js";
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

function splitIn(rosters: Roster[]): Set<string> {
  const [latest, split] = [new Map<string, number>(), new Set<string>()];
  for (const [name, seenAt] of rosters.flat().sort((a, b) => b[1] - a[1])) {
    if ((latest.get(name) ?? Infinity) - seenAt < SPLIT_WITHIN_MS) split.add(name);
    if (!latest.has(name)) latest.set(name, seenAt);
  }
  return split;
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
    const gathering = new Gathering(this.settings);
    for (const contributions of this.latest.filter(Boolean)) gathering.add(contributions);
    this.split = splitIn(this.latest.map(({ roster }) => roster));
    this.fleet = gathering.result();
  }

  close(): Promise<void> {
    return this.reader.close();
  }
}
