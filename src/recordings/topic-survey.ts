import type { Stretch } from "../config/stretch.js";
import { InputError } from "../errors.js";
import { forgottenBy, isTombstone } from "../ingest/kafka-records.js";
import type { Fetched } from "../kafka/topic-log.js";
import { isWithin } from "./topic-stretch.js";

/** A vehicle's last tombstone in one partition, and how many samples it has dropped. */
export interface Tombstone {
  offset: number;
  timestamp: number;
  dropped: number;
}

interface Survey {
  tombstones: Map<string, Tombstone>;
  /** The offset at which the second pass can stop. */
  to: number;
  endsBeforeLog: boolean;
}

/** A first pass, which decodes nothing. A sink cannot give samples back, so the tombstones must be known before them. */
export async function surveyPartition(
  fetches: AsyncIterable<Fetched>,
  from: number,
  stretch: Stretch,
  maxVehicles: number,
): Promise<Survey> {
  const tombstones = new Map<string, Tombstone>();
  let to = from;
  let endsBeforeLog = false;
  for await (const { records, next, removed } of fetches) {
    // The second pass must meet the gap too, for it does the counting.
    if (removed > 0) to = next;
    for (const record of records) {
      endsBeforeLog = !isWithin({ until: stretch.until }, record);
      if (!isWithin(stretch, record)) continue;
      const offset = Number(record.offset);
      to = Math.max(to, offset + 1);
      if (isTombstone(record))
        tombstones.set(forgottenBy(record), { offset, timestamp: Number(record.timestamp), dropped: 0 });
    }
    if (tombstones.size > maxVehicles)
      throw new InputError(`The input has tombstones for over ${maxVehicles} vehicles. Raise --max-vehicles.`);
  }
  return { tombstones, to, endsBeforeLog };
}
