// Which records of a topic lie in a stretch of time.
import type { KafkaMessage } from "kafkajs";
import type { Stretch } from "../config/stretch.js";
import { isDamaged, isTooLarge } from "../kafka/patches/batches.js";
import { EARLIEST, LATEST, type OffsetRange, type TopicLog } from "../kafka/topic-log.js";

export interface StretchRange extends OffsetRange {
  /** How many offsets are gone from before `from`, if nothing shows that they were older than the stretch. */
  removed: number;
}

export const dateOf = (timestamp: number): string => new Date(timestamp).toJSON() ?? String(timestamp);

export function isWithin({ since, until }: Stretch, record: KafkaMessage): boolean {
  // The timestamps of a batch that was not read are not known, and it must not go unreported.
  if (isTooLarge(record) || isDamaged(record) || !(since || until)) return true;
  const timestamp = Number(record.timestamp);
  return !(since && timestamp < since.milliseconds) && !(until && timestamp >= until.milliseconds);
}

/** Where the stretch may lie. That is up to the log's present end, since producers' timestamps come in any order. */
export async function rangesOf(log: TopicLog, partitions: number[], { since }: Stretch): Promise<StretchRange[]> {
  const ends = await log.offsetsAt(LATEST, partitions);
  const starts = await log.offsetsAt(since?.milliseconds ?? EARLIEST, partitions);
  // These are asked for last, so that a deletion between the questions is seen.
  const oldest = await log.offsetsAt(EARLIEST, partitions);
  return partitions.map((partition, i) => {
    const from = Math.min(ends[i], starts[i] < 0 ? ends[i] : Math.max(starts[i], oldest[i]));
    return { partition, from, to: ends[i], removed: from <= oldest[i] ? from : 0 };
  });
}

/** The timestamps of the first and last records of each partition. */
async function outerTimestamps(log: TopicLog, ranges: OffsetRange[]): Promise<number[]> {
  const found: number[] = [];
  for (const { partition, to } of ranges) {
    const [oldest] = await log.offsetsAt(EARLIEST, [partition]);
    let [first, last]: (KafkaMessage | undefined)[] = [];
    for await (const { records } of log.read({ partition, from: oldest, to })) {
      first = records.find((record) => !isDamaged(record));
      if (first) break;
    }
    // A log may end in markers and aborted records.
    for (let back = 1, from = to; first && !last && from > oldest; back *= 16) {
      from = Math.max(oldest, to - back);
      for await (const { records } of log.read({ partition, from, to }))
        last = records.findLast((record) => !isDamaged(record)) ?? last;
    }
    if (first && last) found.push(Number(first.timestamp), Number(last.timestamp));
  }
  return found.sort((a, b) => a - b);
}

/** Why a stretch has no records, and where there are some. */
export async function whyEmpty(log: TopicLog, topic: string, ranges: OffsetRange[], stretch: Stretch): Promise<string> {
  const held = await outerTimestamps(log, ranges);
  if (held.length === 0) return `The topic ${topic} holds no committed records.`;
  const asked = Object.entries(stretch).flatMap(([end, moment]) => (moment ? ` ${end} ${moment.label}` : []));
  return (
    `The topic ${topic} has no records${asked.join("")}. ` +
    `Its records run from ${dateOf(held[0])} to ${dateOf(held[held.length - 1])}. ` +
    "--since and --until go by these timestamps of Kafka's, and not by the times in the messages."
  );
}
