// Node marks its whole heap each time 64 MB of buffers have lived for more than a moment. With a large fleet on the
// heap, that costs more than reading them does. So kafkajs makes fewer here, and a fetch is freed once it is read.
import { require } from "./require.js";

/** A shorter answer comes in one or two of a socket's chunks. */
const LONG_ANSWER_BYTES = 1 << 17;

interface Receiving {
  chunks: Buffer[];
  bytesBuffered: number;
  bytesNeeded: number;
}

/** By the memory of a long answer, the partitions in it that are still to be read. */
const unreadParts = new WeakMap<ArrayBufferLike, number>();

/** kafkajs keeps every chunk of an answer until the last has come, and the answer until the next. */
export function receiveInPlace(): void {
  const { prototype } = require("kafkajs/src/network/connection.js");
  const { processData } = prototype;
  prototype.processData = function (this: Receiving, chunk: Buffer): void {
    let rest = chunk;
    if (this.bytesNeeded >= LONG_ANSWER_BYTES) {
      if (this.chunks[0].length < this.bytesNeeded) {
        const whole = Buffer.allocUnsafeSlow(this.bytesNeeded);
        this.chunks[0].copy(whole);
        this.chunks = [whole];
        unreadParts.set(whole.buffer, 0);
      }
      const [answer] = this.chunks;
      const copied = chunk.copy(answer, this.bytesBuffered);
      this.bytesBuffered += copied;
      if (this.bytesBuffered < answer.length) return;
      Object.assign(this, { chunks: [], bytesBuffered: 0 });
      processData.call(this, answer);
      this.chunks = [];
      rest = chunk.subarray(copied);
    }
    if (rest.length > 0) processData.call(this, rest);
    if (this.bytesBuffered === 0) this.chunks = [];
  };
}

/** Counts a partition's part of a fetch. The whole is freed once the function that each part gave has been called. */
export function holdPart({ buffer, length }: Buffer): () => void {
  if (length === 0 || !unreadParts.has(buffer)) return () => {};
  unreadParts.set(buffer, (unreadParts.get(buffer) as number) + 1);
  return () => {
    const left = (unreadParts.get(buffer) as number) - 1;
    unreadParts.set(buffer, left);
    // The memory passes to an object that is garbage at once. Whatever still refers to it is then empty, and never wrong.
    if (left === 0) structuredClone(buffer, { transfer: [buffer as ArrayBuffer] });
  };
}

/** Each of the ten layers of a request copies it into a new buffer of zeros, up to four times its size. */
export function encodeSparingly(): void {
  const Encoder = require("kafkajs/src/protocol/encoder.js");
  Encoder.nextPowerOfTwo = (): number => 0;
  Encoder.prototype.ensureAvailable = function (this: { buf: Buffer; offset: number }, length: number): void {
    if (this.offset + length <= this.buf.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.offset + length + 64, 2 * this.buf.length));
    this.buf.copy(larger, 0, 0, this.offset);
    this.buf = larger;
  };
}
