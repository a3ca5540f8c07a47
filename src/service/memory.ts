import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** Past this share, what is left is for the vehicles that are known, whose windows and results are still to grow. */
const [MOST_OF_HEAP, MOST_OF_CONTAINER] = [0.5, 0.8];
/** The heap's limit includes room for new objects, in which nothing can stay: this much in Node 20, and more in later ones. */
const YOUNG_BYTES = 48 * 2 ** 20;
/** So a size that was asked for goes before that limit. Of several, the last counts. */
const ASKED_MEGABYTES = /.*--max[-_]old[-_]space[-_]size=(\d+)/.exec(
  [process.env.NODE_OPTIONS, ...process.execArgv].join(" "),
)?.[1];
const COLLECT_EVERY_MS = 10_000;

let lastCollection = { at: 0, wasSpent: false };

function looksSpent(): boolean {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  const container = process.constrainedMemory() || Infinity;
  const room = Number(ASKED_MEGABYTES) * 2 ** 20 || limit - YOUNG_BYTES;
  return used > MOST_OF_HEAP * room || process.memoryUsage.rss() > MOST_OF_CONTAINER * container;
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
