import type { IHeaders } from "kafkajs";

/** What kafkajs knows of the batch that a record is in. */
export interface BatchContext {
  firstOffset: string;
  firstTimestamp: string;
  maxTimestamp: string;
  timestampType: number;
  isControlBatch: boolean;
}

const LOG_APPEND_TIME = 1;

/** Where the last varint ended. Returning it with the value would allocate. */
let cursor = 0;

function readVarint(bytes: Buffer, at: number): number {
  let zigzag = 0;
  for (let weight = 1, more = true; more; weight *= 128) {
    const byte = bytes[at++];
    zigzag += (byte & 127) * weight;
    more = byte >= 128;
  }
  cursor = at;
  return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
}

/**
 * A Kafka record that decodes each field when asked. kafkajs decodes them all, through BigInt, and that costs more
 * than parsing the JSON within. The layout is: attributes, time delta, offset delta, key, value, headers.
 */
export class LazyRecord {
  readonly offset: string;
  private readonly keyAt: number;

  constructor(
    private readonly bytes: Buffer,
    readonly batchContext: BatchContext,
    private readonly decodeWhole: (bytes: Buffer, context: BatchContext) => { headers: IHeaders },
  ) {
    readVarint(bytes, 1);
    this.offset = String(Number(batchContext.firstOffset) + readVarint(bytes, cursor));
    this.keyAt = cursor;
  }

  get isControlRecord(): boolean {
    return this.batchContext.isControlBatch;
  }

  get timestamp(): string {
    const { timestampType, maxTimestamp, firstTimestamp } = this.batchContext;
    return timestampType === LOG_APPEND_TIME
      ? maxTimestamp
      : String(Number(firstTimestamp) + readVarint(this.bytes, 1));
  }

  get key(): Buffer | null {
    return this.fieldAt(this.keyAt);
  }

  get value(): Buffer | null {
    const keyLength = Math.max(0, readVarint(this.bytes, this.keyAt));
    return this.fieldAt(cursor + keyLength);
  }

  get headerCount(): number {
    const keyLength = Math.max(0, readVarint(this.bytes, this.keyAt));
    const valueLength = Math.max(0, readVarint(this.bytes, cursor + keyLength));
    return readVarint(this.bytes, cursor + valueLength);
  }

  get headers(): IHeaders {
    return this.decodeWhole(this.bytes, this.batchContext).headers;
  }

  private fieldAt(at: number): Buffer | null {
    const length = readVarint(this.bytes, at);
    return length < 0 ? null : this.bytes.subarray(cursor, cursor + length);
  }
}
