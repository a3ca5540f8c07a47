import type { KafkaMessage } from "kafkajs";
import { FatalError, messageOf } from "../../errors.js";
import { type AbortedTransaction, abortedAmong } from "./aborted.js";
import { CODECS, OverCap } from "./codecs.js";
import { isInOrder, MAGIC_AT, measureDamage, passesChecksum, RECORDS_AT, statedEnd } from "./framing.js";
import { type BatchContext, LazyRecord } from "./lazy-record.js";
import { require } from "./require.js";

const protocol = (name: string) => require(`kafkajs/src/protocol/${name}`);
const Decoder = protocol("decoder.js");
const decodeRecord = protocol("recordBatch/record/v0/decoder.js");
const decodeOldFormat = protocol("messageSet/decoder.js");

/** What one batch may expand to. */
export const BATCH_CAP = 64 << 20;
/** A fetch expands no further batch once it has reached this. */
export const FETCH_CAP = 16 << 20;
/** What a record takes in memory beside its bytes. It counts towards both caps. */
const RECORD_COST = 256;
/** Before Kafka 0.11 a batch did not say how many records it held, so this allows for the smallest. */
export const OLD_FORMAT_CAP = BATCH_CAP / 8;

export interface RawRecord extends Omit<KafkaMessage, "size"> {
  isControlRecord: boolean;
}

export interface TooLarge {
  firstOffset: string;
  /** Null in the old format. */
  records: number | null;
  cap: number;
}

/** Whether this stands in for a whole batch that was over its cap. Its value says so in words. */
export const isTooLarge = <Record extends object>(
  record: Record,
): record is Record & { tooLarge: TooLarge; value: Buffer } => "tooLarge" in record;

export interface Lost {
  firstOffset: number;
  /** The same for the same damage. Null where the log has no batch at all, as after compaction. */
  fingerprint: string | null;
}

/** Whether this stands in for offsets, up to its own, that cannot be read. Its value says so in words. */
export const isLost = <Record extends object>(record: Record): record is Record & { lost: Lost; value: Buffer } =>
  "lost" in record;

export const isDamaged = <Record extends object>(
  record: Record,
): record is Record & { lost: Lost & { fingerprint: string }; value: Buffer } =>
  isLost(record) && record.lost.fingerprint !== null;

function headerOf(batch: Buffer) {
  const attributes = batch.readInt16BE(21);
  const long = (at: number): string => String(batch.readBigInt64BE(at));
  return {
    firstOffset: long(0),
    lastOffset: String(Number(long(0)) + batch.readInt32BE(23)),
    lastOffsetDelta: batch.readInt32BE(23),
    codec: attributes & 7,
    timestampType: (attributes >> 3) & 1,
    inTransaction: (attributes & 16) !== 0,
    isControlBatch: (attributes & 32) !== 0,
    firstTimestamp: long(27),
    maxTimestamp: long(35),
    producerId: long(43),
    count: batch.readInt32BE(57),
  };
}

/** Every reader steps over a control record, and so moves past its offset. */
const stepOver = (offset: string): RawRecord => ({ offset, isControlRecord: true }) as RawRecord;

/** A record in place of some that were not read. Its value says why. */
function standIn(offset: string, timestamp: string, why: string): RawRecord {
  return { offset, timestamp, key: null, value: Buffer.from(why), headers: {}, attributes: 0, isControlRecord: false };
}

/** The attempt is charged, or a fetch of many such batches would outlast the group's session. */
function overCap(offset: string, timestamp: string, tooLarge: TooLarge): Expanded {
  const { firstOffset, records, cap } = tooLarge;
  const which = records === null ? "that ends at offset" : `of ${records} records at offsets ${firstOffset} to`;
  const why = `the batch ${which} ${offset} expands to more than ${cap} bytes, and was not read`;
  return { records: [Object.assign(standIn(offset, timestamp, why), { tooLarge })], cost: BATCH_CAP };
}

/** Stands in for the offsets from `from` up to `to`, which is not among them. With no cause, they are simply not there. */
function lose(from: number, to: number, cause?: string, checksum = 0): RawRecord & { lost: Lost } {
  const which = `offsets ${from} to ${to - 1}`;
  const why = cause ? `${which} are damaged, and were not read: ${cause}` : `${which} are not in the log`;
  const lost = { firstOffset: from, fingerprint: cause ? `${which} ${checksum}` : null };
  return { ...standIn(String(to - 1), "-1", why), lost };
}

/** Stands in for a batch that is as its producer wrote it, and cannot be read. A fault of this process loses nothing. */
function unreadable(from: number, to: number, error: unknown): Expanded {
  if (error instanceof FatalError || /allocation failed|allocate memory/i.test(messageOf(error))) throw error;
  const cause = `their batch cannot be expanded or parsed (${messageOf(error).slice(0, 200)})`;
  return { records: [lose(from, to, cause)], cost: RECORD_COST };
}

interface Expanded {
  records: RawRecord[];
  cost: number;
}

const decodeWhole = (bytes: Buffer, context: BatchContext) => decodeRecord(new Decoder(bytes), context);

async function expand(batch: Buffer, header: ReturnType<typeof headerOf>, next: number): Promise<Expanded> {
  const { count, codec, firstOffset, lastOffset } = header;
  try {
    const cap = BATCH_CAP - count * RECORD_COST;
    if (cap <= 0) throw new OverCap();
    if (codec >= CODECS.length) throw new Error(`Its codec, number ${codec}, is not known.`);
    const bytes = await CODECS[codec](batch.subarray(RECORDS_AT), cap);
    const records: RawRecord[] = [];
    let at = 0;
    for (let i = 0; i < count; i++) {
      const record = new LazyRecord(bytes, at, header, decodeWhole);
      at = record.end;
      // Headers are decoded for one record at a time, and each then costs about as much as a record.
      if (record.headerCount * RECORD_COST > BATCH_CAP) throw new OverCap();
      records.push(record as unknown as RawRecord);
    }
    if (at !== bytes.length) throw new Error("It holds more than the records that it counts.");
    // Compaction may have removed the last records.
    if (records.at(-1)?.offset !== lastOffset) records.push(stepOver(lastOffset));
    return { records, cost: bytes.length + count * RECORD_COST };
  } catch (error) {
    if (!(error instanceof OverCap))
      return unreadable(Math.max(next, Number(firstOffset)), Number(lastOffset) + 1, error);
    return overCap(lastOffset, header.maxTimestamp, { firstOffset, records: count, cap: BATCH_CAP });
  }
}

/** Here the batch's own offset is that of its last record. */
async function expandOldFormat(batch: Buffer, firstOffset: string): Promise<Expanded> {
  try {
    const records: (RawRecord & { size: number })[] = await decodeOldFormat(new Decoder(batch), batch.length);
    return { records, cost: records.reduce((sum, { size }) => sum + size + RECORD_COST, 0) };
  } catch (error) {
    if (!(error instanceof OverCap)) return unreadable(Number(firstOffset), Number(batch.readBigInt64BE(0)) + 1, error);
    return overCap(String(batch.readBigInt64BE(0)), "-1", { firstOffset, records: null, cap: OLD_FORMAT_CAP });
  }
}

/**
 * The committed records of one partition's part of a fetch, in whole batches, until they fill `room`. The reader fetches
 * the rest again. Whatever is passed over from `from` on has a control record or a stand-in.
 */
export async function readBatches(
  bytes: Buffer,
  aborted: AbortedTransaction[],
  from: number,
  room: number,
  logEnd = Infinity,
): Promise<RawRecord[]> {
  const isAborted = abortedAmong(aborted);
  const records: RawRecord[] = [];
  let [at, spent, next, isPastDamage] = [0, 0, from, false];
  let floor: number | null = null;
  const give = (expanded: Expanded): void => {
    for (const record of expanded.records) records.push(record);
    spent += expanded.cost;
    next = Math.max(next, Number(records.at(-1)?.offset ?? -1) + 1);
  };
  const giveUp = (to: number, cause?: string, checksum?: number): void => {
    if (to > next) give({ records: [lose(next, to, cause, checksum)], cost: RECORD_COST });
  };
  while (at + MAGIC_AT < bytes.length && !(spent >= room && next > from)) {
    const [end, place] = [statedEnd(bytes, at), { at, floor, next, logEnd }];
    // The broker may cut the last batch short.
    if (end > bytes.length && next > from) break;
    const batch = bytes.subarray(at, end);
    const isWhole = end <= bytes.length && passesChecksum(batch);
    const isOld = batch[MAGIC_AT] < 2;
    if (!isWhole || !(isOld || isInOrder(bytes, place))) {
      const damage = measureDamage(bytes, place);
      if (damage === null) break;
      giveUp(
        damage.to,
        isWhole ? "their batch gives offsets that do not fit the log" : "their batch fails its checksum",
        damage.checksum,
      );
      [at, floor, isPastDamage] = [damage.end, damage.to, true];
      continue;
    }
    at = end;
    if (isOld) {
      give(await expandOldFormat(batch, String(next)));
      continue;
    }
    const header = headerOf(batch);
    const [first, wasAborted] = [Number(header.firstOffset), isAborted(header)];
    floor = first + header.lastOffsetDelta + 1;
    if (floor <= next) continue;
    // The damage may have been the marker that ended the aborted transaction. A fetch that starts here will tell.
    const isInDoubt = wasAborted && isPastDamage;
    // A jump in the offsets is believed only beside the batch that follows, if one does.
    if (next > from && (isInDoubt || (first > next && end + MAGIC_AT >= bytes.length))) break;
    giveUp(first);
    if (isInDoubt) giveUp(floor, "they follow damage that hides whether their transaction was committed");
    else if (wasAborted || header.count === 0)
      // Both ends are given, so that a reader can tell that it has missed nothing before them.
      give({ records: Array.from(new Set([String(next), header.lastOffset]), stepOver), cost: 0 });
    else give(await expand(batch, header, next));
  }
  return records;
}
