import { createRequire } from "node:module";

// V8 marks its whole heap each time 64 MB of buffers have lived for more than a moment. With a large fleet on the
// heap, fetches that waited their turn in buffers of their own would cost more that way than reading them does.

/** kafkajs asks for up to this much of a partition. */
const BUFFER_BYTES = 1 << 20;
const SMALL_BYTES = 1 << 14;
const MOST_SPARE = 64;

const spare: Buffer[] = [];

export interface Held {
  bytes: Buffer;
  /** To be called once nothing refers to the bytes. */
  release(): void;
}

/** A copy of a partition's part of a fetch, in a buffer that is used again. */
export function hold(bytes: Buffer): Held {
  if (bytes.length < SMALL_BYTES || bytes.length > BUFFER_BYTES) return { bytes: Buffer.from(bytes), release() {} };
  const buffer = spare.pop() ?? Buffer.allocUnsafeSlow(BUFFER_BYTES);
  return {
    bytes: buffer.subarray(0, bytes.copy(buffer)),
    release() {
      if (spare.length < MOST_SPARE) spare.push(buffer);
    },
  };
}

/** A connection keeps an empty slice of its last response, and with it the whole. */
export function dropReadResponses(): void {
  const { prototype } = createRequire(import.meta.url)("kafkajs/src/network/connection.js");
  const { processData } = prototype;
  prototype.processData = function (this: { chunks: Buffer[]; bytesBuffered: number }, data: Buffer): unknown {
    const result = processData.call(this, data);
    if (this.bytesBuffered === 0) this.chunks = [];
    return result;
  };
}
