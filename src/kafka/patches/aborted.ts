import type { KafkaMessage } from "kafkajs";

export interface RawRecord extends Omit<KafkaMessage, "size"> {
  isControlRecord: boolean;
  batchContext: { producerId: string; inTransaction: boolean };
}

/** One partition's part of a fetch, as the broker sent it. */
export interface RawPartition {
  partition: number;
  lastStableOffset: string;
  abortedTransactions: { producerId: string; firstOffset: string }[] | null;
  messages: RawRecord[];
}

/**
 * Turns the records of aborted transactions into control records, which every reader steps over. kafkajs's own filter
 * lets some through where transactions overlap, and their samples would count again when the producer retried.
 */
export function hideAborted(fetched: RawPartition): void {
  if (!fetched.abortedTransactions?.length) return;
  const upcoming = fetched.abortedTransactions.toSorted((a, b) => Number(a.firstOffset) - Number(b.firstOffset));
  const aborting = new Set<string>();
  let next = 0;
  fetched.abortedTransactions = [];
  fetched.messages = fetched.messages.map((record) => {
    const { offset, batchContext } = record;
    while (next < upcoming.length && Number(upcoming[next].firstOffset) <= Number(offset))
      aborting.add(upcoming[next++].producerId);
    if (record.isControlRecord) aborting.delete(batchContext.producerId);
    const isAborted = batchContext.inTransaction && aborting.has(batchContext.producerId);
    return isAborted ? ({ offset, batchContext, isControlRecord: true } as RawRecord) : record;
  });
}
