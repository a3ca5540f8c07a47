export interface AbortedTransaction {
  producerId: string;
  firstOffset: string;
}

interface Written extends AbortedTransaction {
  inTransaction: boolean;
  isControlBatch: boolean;
}

/**
 * Gives a test of whether a batch was aborted, to be asked of each batch in order. kafkajs's own filter lets some
 * records through where transactions overlap, and their samples would count again when the producer retried.
 */
export function abortedAmong(transactions: AbortedTransaction[]): (batch: Written) => boolean {
  const upcoming = transactions.toSorted((a, b) => Number(a.firstOffset) - Number(b.firstOffset));
  const aborting = new Set<string>();
  let next = 0;
  return ({ firstOffset, producerId, inTransaction, isControlBatch }) => {
    while (next < upcoming.length && Number(upcoming[next].firstOffset) <= Number(firstOffset))
      aborting.add(upcoming[next++].producerId);
    if (isControlBatch) aborting.delete(producerId);
    return inTransaction && aborting.has(producerId);
  };
}
