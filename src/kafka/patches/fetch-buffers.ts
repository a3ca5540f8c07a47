import { createRequire } from "node:module";

// V8 marks its whole heap each time 64 MB of buffers have lived for more than a moment. With a large fleet on the
// heap, fetches that waited their turn in buffers of their own would cost more that way than reading them does.

const [SMALLEST_BYTES, MOST_SPARE_BYTES] = [1 << 14, 32 << 20];

/** By size, which is a power of two. */
const spare = new Map<number, Buffer[]>();
let spareBytes = 0;

/** A copy of a partition's part of a fetch, in a buffer that is used again. Release it once nothing refers to it. */
export function hold(bytes: Buffer): { bytes: Buffer; release(): void } {
  const size = Math.max(SMALLEST_BYTES, 2 ** Math.ceil(Math.log2(bytes.length)));
  const free = spare.get(size) ?? [];
  spare.set(size, free);
  if (free.length > 0) spareBytes -= size;
  const buffer = free.pop() ?? Buffer.allocUnsafeSlow(size);
  return {
    bytes: buffer.subarray(0, bytes.copy(buffer)),
    release(): void {
      if (spareBytes + size > MOST_SPARE_BYTES) return;
      spareBytes += size;
      free.push(buffer);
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
