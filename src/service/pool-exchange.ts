import { setImmediate as nextTurn } from "node:timers/promises";
import type { Kafka } from "kafkajs";
import { LogReader } from "../ingest/kafka/log-reader.js";
import type { Fleet } from "../operators/fleet/fleet.js";
import { Pools, type Share } from "../operators/fleet/pool.js";
import { ArchiveReader, ArchiveWriter } from "../state/archive.js";
import { ChunkJoiner } from "../state/chunks.js";
import { persistEvidence } from "../state/evidence.js";
import { decodeFrame, encodeFrame } from "../state/frame.js";

/** A few milliseconds of merging. */
const SHARES_A_TURN = 16;

/** `fleet.shares()`, with pauses in which the server can answer. The fleet must take in nothing meanwhile. */
export async function gatherShares(fleet: Fleet): Promise<Share[]> {
  const pools = new Pools(fleet.settings);
  let added = 0;
  for (const share of fleet.vehicleShares()) {
    pools.add(share);
    if (++added % SHARES_A_TURN === 0) await nextTurn();
  }
  return pools.shares();
}

/** A partition publishes its whole share each time, and the newest replaces the last, so no sample counts twice. */
export function encodeShares(shares: Share[]): Buffer {
  const writer = new ArchiveWriter("copy");
  persistEvidence(writer, shares);
  return encodeFrame({ snapshot: true, sequence: 0, body: writer.bytes() });
}

export function decodeShares(bytes: Buffer): Share[] {
  const { body, version } = decodeFrame(bytes);
  return persistEvidence<Share>(new ArchiveReader(body, version), []);
}

/** Follows every partition's latest share. The owner of partition 0 has one, and fits the pooled streams from it. */
export class PoolCollector {
  private readonly reader: LogReader;
  private readonly joiners: ChunkJoiner[] = [];
  private readonly latest: Share[][] = [];
  private changed = true;

  constructor(kafka: Kafka, topic: string) {
    this.reader = new LogReader(kafka, topic);
  }

  /** All partitions' shares in partition order, or null if none has changed since the last call. */
  async collect(partitions: number): Promise<Share[] | null> {
    await this.reader.catchUp([...Array(partitions).keys()], (record, partition) => {
      // A share is only ever cut short by the truncation that follows a newer one.
      this.joiners[partition] ??= new ChunkJoiner(() => {});
      const bytes = this.joiners[partition].add(record);
      if (bytes === null) return;
      this.latest[partition] = decodeShares(bytes);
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
