import { setImmediate as nextTurn } from "node:timers/promises";
import type { Kafka } from "kafkajs";
import type { Contributions } from "../fleet/contributions.js";
import { Gathering } from "../fleet/contributions.js";
import { ChunkJoiner } from "../kafka/chunks.js";
import { LogReader } from "../kafka/log-reader.js";
import type { ModelSettings } from "../model/settings.js";
import type { MonitorState } from "../operators/monitor-state.js";
import type { Archive } from "../state/archive.js";
import { ArchiveReader, ArchiveWriter, json } from "../state/archive.js";
import { decodeFrame, encodeFrame } from "../state/frame.js";
import { persistSnapshots } from "../windows/stored-snapshots.js";

/** A few milliseconds of merging. */
const VEHICLES_A_TURN = 8;

/** `contributionsOf`, with pauses in which the server can answer. The vehicles must take in nothing meanwhile. */
export async function gatherContributions({ vehicles, peers, settings }: MonitorState): Promise<Contributions> {
  const gathering = new Gathering(settings);
  for (const [i, vehicle] of vehicles.inOrder().entries()) {
    gathering.addVehicle(vehicle, peers);
    if ((i + 1) % VEHICLES_A_TURN === 0) await nextTurn();
  }
  return gathering.result();
}

function persistContributions(archive: Archive, { pools, peers }: Contributions): Contributions {
  return { pools: persistSnapshots(archive, pools), peers: archive.version > 1 ? json(archive, peers) : [] };
}

/** A partition publishes all that it adds each time, and the newest replaces the last, so no sample counts twice. */
export function encodeContributions(contributions: Contributions): Buffer {
  const writer = new ArchiveWriter("copy");
  persistContributions(writer, contributions);
  return encodeFrame({ snapshot: true, sequence: 0, body: writer.bytes() });
}

/** Follows every partition's latest contributions. Each instance has one, which all its partitions share. */
export class PoolCollector {
  /** The whole fleet's contributions. It is a new object whenever they have changed. */
  fleet: Contributions | null = null;
  private readonly reader: LogReader;
  private readonly joiners: ChunkJoiner[] = [];
  private readonly latest: Contributions[] = [];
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
      this.latest[partition] = persistContributions(new ArchiveReader(body, version), { pools: [], peers: [] });
      this.changed = true;
    });
    if (!this.changed) return;
    this.changed = false;
    const gathering = new Gathering(this.settings);
    for (const contributions of this.latest.filter(Boolean)) gathering.add(contributions);
    this.fleet = gathering.result();
  }

  close(): Promise<void> {
    return this.reader.close();
  }
}
