import { promisify } from "node:util";
import { unzip } from "node:zlib";
import { Decompress } from "fzstd";
import { FatalError, messageOf } from "../../errors.js";
import { require } from "./require.js";

/** A library that does not load must not be taken for a damaged batch. */
function load(name: string) {
  try {
    return require(name);
  } catch (error) {
    throw new FatalError(`A compressed batch needs ${name}, which does not load: ${messageOf(error)}`);
  }
}

export class OverCap extends Error {
  override name = "OverCap";
}

/** Throws `OverCap` as soon as it is known that the result would be longer than `cap`. */
export type Expand = (bytes: Buffer, cap: number) => Promise<Buffer>;

const gzip: Expand = async (bytes, cap) => {
  try {
    const whole = await promisify(unzip)(bytes, { maxOutputLength: Math.max(1, cap), chunkSize: 65_536 });
    // A short result is a view that would keep its whole chunk alive.
    return whole.length < 65_536 ? Buffer.from(whole) : whole;
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE" ? new OverCap() : error;
  }
};

const XERIAL_MAGIC = Buffer.from("\x82SNAPPY\0", "latin1");

/** Java's client frames its blocks, and others send a single one. */
function snappyBlocks(bytes: Buffer): Buffer[] {
  if (!bytes.subarray(0, 8).equals(XERIAL_MAGIC)) return [bytes];
  const blocks: Buffer[] = [];
  for (let at = 16; at + 4 <= bytes.length; ) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(bytes.subarray(at + 4, end));
    at = end;
  }
  return blocks;
}

/** Each block starts with its expanded length, as a varint. */
const snappy: Expand = async (bytes, cap) => {
  const blocks = snappyBlocks(bytes);
  let length = 0;
  for (const block of blocks)
    for (let i = 0; i < 5 && (i === 0 || block[i - 1] >= 128); i++) length += (block[i] & 127) * 128 ** i;
  if (length > cap) throw new OverCap();
  const { decompress } = load("kafkajs-snappy")();
  const parts: Buffer[] = [];
  for (const block of blocks) parts.push(await decompress(block));
  return Buffer.concat(parts);
};

/** Adds up a block's runs of literals and its matches, without writing them. */
function lz4BlockLength(block: Buffer): number {
  let [at, length] = [0, 0];
  const run = (start: number): number => {
    let sum = start;
    for (let more = start === 15; more && at < block.length; more = block[at++] === 255) sum += block[at];
    return sum;
  };
  while (at < block.length) {
    const token = block[at++];
    const literals = run(token >> 4);
    at += literals + 2;
    length += literals + (at <= block.length ? 4 + run(token & 15) : 0);
  }
  return length;
}

/** As in Kafka itself, only the first frame counts. */
const lz4: Expand = async (bytes, cap) => {
  if (bytes.readUInt32LE(0) !== 0x184d2204) throw new Error("A batch marked as lz4 holds no lz4 frame.");
  const flags = bytes[4];
  let at = 7 + (flags & 8 ? 8 : 0) + (flags & 1 ? 4 : 0);
  let length = 0;
  for (let head = bytes.readUInt32LE(at); head !== 0; head = bytes.readUInt32LE(at)) {
    const size = head & 0x7fffffff;
    length += head >>> 31 ? size : lz4BlockLength(bytes.subarray(at + 4, at + 4 + size));
    if (length > cap) throw new OverCap();
    at += 4 + size + (flags & 16 ? 4 : 0);
  }
  return load("lz4-napi").decompressFrame(bytes.subarray(0, at + (flags & 4 ? 8 : 4)));
};

const ZSTD_MAGIC = Buffer.from([0x28, 0xb5, 0x2f, 0xfd]);
const ZSTD_BLOCK = 131_072;

/** The decoder allocates whatever window a frame asks for, so each frame is given a header that asks only for what it can use. */
function* zstdFrames(bytes: Buffer, cap: number): Generator<Buffer> {
  for (let at = 0; at < bytes.length; ) {
    if (bytes.readUInt32LE(at) >>> 4 === 0x184d2a5) {
      at += 8 + bytes.readUInt32LE(at + 4);
      continue;
    }
    if (!bytes.subarray(at, at + 4).equals(ZSTD_MAGIC)) throw new Error("A batch marked as zstd holds no zstd frame.");
    const flags = bytes[at + 4];
    const single = (flags >> 5) & 1;
    const asked = single ? Infinity : 2 ** (10 + (bytes[at + 5] >> 3)) * (1 + (bytes[at + 5] & 7) / 8);
    at += 6 - single + [0, 1, 2, 4][flags & 3] + [single, 2, 4, 8][flags >> 6];
    const start = at;
    let atMost = 0;
    for (let last = 0; !last; atMost += ZSTD_BLOCK) {
      const head = bytes.readUIntLE(at, 3);
      last = head & 1;
      at += 3 + (((head >> 1) & 3) === 1 ? 1 : head >> 3);
    }
    const exponent = Math.ceil(Math.log2(Math.max(ZSTD_BLOCK, Math.min(asked, atMost, cap))));
    yield Buffer.concat([ZSTD_MAGIC, Buffer.from([0, (exponent - 10) << 3]), bytes.subarray(start, at)]);
    at += flags & 4;
  }
}

/** The bags' zstddec is faster, but answers alike to damage and to a result over the cap. */
const zstd: Expand = async (bytes, cap) => {
  const parts: Uint8Array[] = [];
  let length = 0;
  const take = (part: Uint8Array): void => {
    length += part.length;
    if (length > cap) throw new OverCap();
    parts.push(part);
  };
  for (const frame of zstdFrames(bytes, cap)) new Decompress(take).push(frame, true);
  return Buffer.concat(parts);
};

const none: Expand = async (bytes, cap) => {
  if (bytes.length > cap) throw new OverCap();
  return bytes;
};

/** By Kafka's number for each. */
export const CODECS: Expand[] = [none, gzip, snappy, lz4, zstd];
