import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** Past this share, what is left is for the vehicles that are known, whose windows and results are still to grow. */
const [MOST_OF_HEAP, MOST_OF_CONTAINER] = [0.5, 0.8];
/** The heap's limit includes this much for new objects, in which nothing can stay. */
const YOUNG_BYTES = 48 * 2 ** 20;
const COLLECT_EVERY_MS = 10_000;

let lastCollection = { at: 0, wasSpent: false };

function looksSpent(): boolean {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  const container = process.constrainedMemory() || Infinity;
  return used > MOST_OF_HEAP * (limit - YOUNG_BYTES) || process.memoryUsage.rss() > MOST_OF_CONTAINER * container;
}

/** Garbage must not get a vehicle refused, so it is collected before memory is called spent. */
export function isMemorySpent(): boolean {
  if (!looksSpent()) return false;
  if (lastCollection.wasSpent && Date.now() - lastCollection.at < COLLECT_EVERY_MS) return true;
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
  lastCollection = { at: Date.now(), wasSpent: looksSpent() };
  return lastCollection.wasSpent;
}
