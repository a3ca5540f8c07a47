import { createRequire } from "node:module";
import type { KafkaMessage } from "kafkajs";
import { type AbortedTransaction, abortedAmong } from "./aborted.js";
import { CODECS, OverCap } from "./codecs.js";
import { type BatchContext, LazyRecord } from "./lazy-record.js";

const protocol = (name: string) => createRequire(import.meta.url)(`kafkajs/src/protocol/${name}`);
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

const [LENGTH_AT, MAGIC_AT, RECORDS_AT] = [8, 16, 61];

function headerOf(batch: Buffer) {
  const attributes = batch.readInt16BE(21);
  const long = (at: number): string => String(batch.readBigInt64BE(at));
  return {
    firstOffset: long(0),
    lastOffset: String(Number(long(0)) + batch.readInt32BE(23)),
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

/** The broker may cut the last batch short. */
function* wholeBatches(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at + MAGIC_AT < bytes.length; ) {
    const end = at + LENGTH_AT + 4 + bytes.readUInt32BE(at + LENGTH_AT);
    if (end > bytes.length) return;
    yield bytes.subarray(at, end);
    at = end;
  }
}

/** Every reader steps over a control record, and so moves past its offset. */
const stepOver = (offset: string): RawRecord => ({ offset, isControlRecord: true }) as RawRecord;

function standIn(offset: string, timestamp: string, tooLarge: TooLarge): RawRecord & { tooLarge: TooLarge } {
  const { firstOffset, records, cap } = tooLarge;
  const which = records === null ? "that ends at offset" : `of ${records} records at offsets ${firstOffset} to`;
  const value = Buffer.from(`the batch ${which} ${offset} expands to more than ${cap} bytes, and was not read`);
  return { offset, timestamp, key: null, value, headers: {}, attributes: 0, isControlRecord: false, tooLarge };
}

interface Expanded {
  records: RawRecord[];
  cost: number;
}

const decodeWhole = (bytes: Buffer, context: BatchContext) => decodeRecord(new Decoder(bytes), context);

async function expand(batch: Buffer, header: ReturnType<typeof headerOf>): Promise<Expanded> {
  const { count, codec, firstOffset, lastOffset } = header;
  try {
    const cap = BATCH_CAP - count * RECORD_COST;
    if (cap <= 0) throw new OverCap();
    const bytes = await CODECS[codec](batch.subarray(RECORDS_AT), cap);
    const records: RawRecord[] = [];
    for (let i = 0, at = 0; i < count; i++) {
      const record = new LazyRecord(bytes, at, header, decodeWhole);
      at = record.end;
      // Headers are decoded for one record at a time, and each then costs about as much as a record.
      if (record.headerCount * RECORD_COST > BATCH_CAP) throw new OverCap();
      records.push(record as unknown as RawRecord);
    }
    // Compaction may have removed the last records.
    if (records.at(-1)?.offset !== lastOffset) records.push(stepOver(lastOffset));
    return { records, cost: bytes.length + count * RECORD_COST };
  } catch (error) {
    if (!(error instanceof OverCap)) throw error;
    const tooLarge = { firstOffset, records: count, cap: BATCH_CAP };
    // The attempt is charged, or a fetch of many such batches would outlast the group's session.
    return { records: [standIn(lastOffset, header.maxTimestamp, tooLarge)], cost: BATCH_CAP };
  }
}

/** Here the batch's own offset is that of its last record. */
async function expandOldFormat(batch: Buffer, firstOffset: string): Promise<Expanded> {
  try {
    const records: (RawRecord & { size: number })[] = await decodeOldFormat(new Decoder(batch), batch.length);
    return { records, cost: records.reduce((sum, { size }) => sum + size + RECORD_COST, 0) };
  } catch (error) {
    if (!(error instanceof OverCap)) throw error;
    const tooLarge = { firstOffset, records: null, cap: OLD_FORMAT_CAP };
    return { records: [standIn(String(batch.readBigInt64BE(0)), "-1", tooLarge)], cost: BATCH_CAP };
  }
}

/**
 * The committed records of one partition's part of a fetch, in whole batches, until they fill `room`. There is always
 * progress past `from`, and the reader fetches the rest again.
 */
export async function readBatches(
  bytes: Buffer,
  aborted: AbortedTransaction[],
  from: number,
  room: number,
): Promise<RawRecord[]> {
  const isAborted = abortedAmong(aborted);
  const records: RawRecord[] = [];
  let [spent, next] = [0, from];
  for (const batch of wholeBatches(bytes)) {
    const header = batch[MAGIC_AT] < 2 ? null : headerOf(batch);
    let expanded: Expanded;
    if (header === null) expanded = await expandOldFormat(batch, String(next));
    else if (isAborted(header) || header.count <= 0) {
      // Both ends are given, so that a reader can tell that it has missed nothing before them.
      const ends = new Set([
        String(Math.min(Math.max(from, Number(header.firstOffset)), Number(header.lastOffset))),
        header.lastOffset,
      ]);
      expanded = { records: Array.from(ends, stepOver), cost: 0 };
    } else expanded = await expand(batch, header);
    for (const record of expanded.records) records.push(record);
    spent += expanded.cost;
    next = Math.max(next, Number(records.at(-1)?.offset ?? -1) + 1);
    if (spent >= room && next > from) break;
  }
  return records;
}
