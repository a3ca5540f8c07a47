import { setImmediate as nextTurn } from "node:timers/promises";
import type { Kafka } from "kafkajs";
import { ChunkJoiner } from "../kafka/chunks.js";
import { LogReader } from "../kafka/log-reader.js";
import type { MonitorState } from "../operators/monitor-state.js";
import { ArchiveReader, ArchiveWriter } from "../state/archive.js";
import { decodeFrame, encodeFrame } from "../state/frame.js";
import { type PoolContribution, Pools } from "../windows/pools.js";
import { persistSnapshots } from "../windows/stored-snapshots.js";

/** A few milliseconds of merging. */
const CONTRIBUTIONS_A_TURN = 16;

/** Merges the vehicles' contributions, with pauses in which the server can answer. The fleet must take in nothing meanwhile. */
export async function gatherContributions({ vehicles, settings }: MonitorState): Promise<PoolContribution[]> {
  const pools = new Pools(settings);
  let added = 0;
  for (const contribution of vehicles.contributions()) {
    pools.add(contribution);
    if (++added % CONTRIBUTIONS_A_TURN === 0) await nextTurn();
  }
  return pools.contributions();
}

/** A partition publishes its whole contribution each time, and the newest replaces the last, so no sample counts twice. */
export function encodeContributions(contributions: PoolContribution[]): Buffer {
  const writer = new ArchiveWriter("copy");
  persistSnapshots(writer, contributions);
  return encodeFrame({ snapshot: true, sequence: 0, body: writer.bytes() });
}

export function decodeContributions(bytes: Buffer): PoolContribution[] {
  const { body, version } = decodeFrame(bytes);
  return persistSnapshots<PoolContribution>(new ArchiveReader(body, version), []);
}

/** Follows every partition's latest contribution. The owner of partition 0 has one, and fits the pooled streams from it. */
export class PoolCollector {
  private readonly reader: LogReader;
  private readonly joiners: ChunkJoiner[] = [];
  private readonly latest: PoolContribution[][] = [];
  private changed = true;

  constructor(kafka: Kafka, topic: string) {
    this.reader = new LogReader(kafka, topic);
  }

  /** All partitions' contributions in partition order, or null if none has changed since the last call. */
  async collect(partitions: number): Promise<PoolContribution[] | null> {
    await this.reader.catchUp([...Array(partitions).keys()], (record, partition) => {
      // A contribution is only ever cut short by the truncation that follows a newer one.
      this.joiners[partition] ??= new ChunkJoiner(() => {});
      const bytes = this.joiners[partition].add(record);
      if (bytes === null) return;
      this.latest[partition] = decodeContributions(bytes);
      this.changed = true;
    });
    if (!this.changed) return null;
    this.changed = false;
    return this.latest.flat();
  }

  close(): Promise<void> {
    return this.reader.close();
  }
}
