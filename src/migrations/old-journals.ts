// The entries of a journal of formats 2 and 3 had no tag, and were known by their fields.
import { SampleBatch } from "../model/sample-batch.js";
import { refitDue, type SourceSignal } from "../model/signal.js";
import type { Trigger } from "../model/stream.js";
import type { PeerGroup } from "../pooling/peer-store.js";
import type { PoolSignal } from "../pooling/pool-store.js";
import type { Archive } from "../state/archive.js";
import { framed, OLD_AXES, rowsOf } from "./old-archive.js";

interface Arrival {
  arrived: number;
  names: (string | null)[];
}

type OldEntry =
  | Arrival
  | { vehicle: string | null; trigger: Trigger | "flush" }
  | { forgotten: string }
  | { vehicle: string; isSplit: boolean }
  | { peers: [string, PeerGroup][] };

export function taggedEntry(stored: object): (Arrival & { kind: "batch" }) | SourceSignal | PoolSignal {
  const entry = stored as OldEntry;
  if ("arrived" in entry) return { kind: "batch", ...entry };
  if ("forgotten" in entry) return { kind: "forget", source: entry.forgotten };
  if ("peers" in entry) return { kind: "peers", groups: entry.peers };
  if ("isSplit" in entry) return { kind: "split", source: entry.vehicle, isSplit: entry.isSplit };
  if (entry.trigger !== "flush") return refitDue(entry.vehicle, entry.trigger);
  return entry.vehicle === null ? { kind: "gather-peers" } : { kind: "flush", source: entry.vehicle };
}

/** A batch in a journal of format 2 was rows: the three errors, the time and its source, and the place. */
export function readOldBatch(archive: Archive, names: (string | null)[]): SampleBatch {
  const batch = Object.assign(new SampleBatch(), { hasPositions: true });
  const indices = archive.doubles(batch.time, 2);
  for (const row of rowsOf(archive.doubles(batch.time, 7), 7)) {
    const i = batch.append(names[indices[2 * batch.length]] as string, names[indices[2 * batch.length + 1]]);
    [batch.time[i], batch.timeSource[i]] = row.slice(3);
    [batch.frame[i], batch.latOrX[i], batch.lonOrY[i]] = framed(row[5], row[6]);
    for (const [field, axis] of OLD_AXES.entries()) batch.use(axis)[i] = row[field];
  }
  return batch;
}
