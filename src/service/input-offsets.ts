import { FatalError } from "../errors.js";
import type { Counters } from "../model/counters.js";
import { DamagedState } from "../state/frame.js";
import type { KafkaAccess } from "./kafka-access.js";

export async function watermarks(
  { admin, plan }: KafkaAccess,
  partition: number,
): Promise<{ low: number; high: number }> {
  const found = (await admin.fetchTopicOffsets(plan.input.name)).find((entry) => entry.partition === partition);
  if (found === undefined) throw new Error(`partition ${partition} of ${plan.input.name} is not known yet`);
  return { low: Number(found.low), high: Number(found.high) };
}

/** Reports input that was deleted before it could be read, and gives the offset to go on from. */
export function skipLost(
  access: KafkaAccess,
  counters: Counters,
  partition: number,
  next: number,
  low: number,
): number {
  if (low <= next) return next;
  counters.lostOffsets += low - next;
  access.log.error(
    { partition, from: next, to: low },
    "input was deleted before it was read, so the bounds lack those samples",
  );
  return low;
}

/** Where a restored partition starts to read, given the offset in its state if it has any, and whether that was in this log. */
export async function startingOffset(
  access: KafkaAccess,
  counters: Counters,
  partition: number,
  stored: number | undefined,
  isSameLog: boolean | null,
): Promise<number> {
  const { admin, plan, log } = access;
  const { low, high } = await watermarks(access, partition);
  const [group] = await admin.fetchOffsets({ groupId: plan.group, topics: [plan.input.name] });
  const committed = Number(group?.partitions.find((entry) => entry.partition === partition)?.offset ?? -1);
  if (stored === undefined) {
    if (committed > 0) throw new DamagedState(`the group has read up to offset ${committed}, but there is no state`);
    return low;
  }
  if (isSameLog === false || (isSameLog === null && stored > high)) {
    counters.replacedLogs++;
    log.error(
      { partition, stored },
      "the input topic was deleted and made again: the windows are kept, and the new log is read from its start",
    );
    return skipLost(access, counters, partition, 0, low);
  }
  if (stored > high) {
    throw new FatalError(
      `The state of partition ${partition} is at offset ${stored}, past the end of ${plan.input.name}, so the cluster has lost records. Use a new --group.`,
    );
  }
  if (committed >= 0 && committed !== stored)
    log.warn({ partition, committed, stored }, "the group's offset differs from the state's, which is the one used");
  return skipLost(access, counters, partition, stored, low);
}
