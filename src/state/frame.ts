import { createHash } from "node:crypto";
import { FatalError } from "../errors.js";
import type { Steps } from "./steps.js";

/** Each version that was ever released keeps a fixture in test/fixtures/state, and must still open. */
export const FORMAT_VERSION = 4;

const MAGIC = "TBST";
/** Magic (4 bytes), format version (2), whether it is a snapshot (2), sequence (8), length of the body (8). */
const HEADER_BYTES = 24;
const CHECKSUM_BYTES = 32;

/** One checkpoint: the whole state, or the changes since the frame numbered one less. */
export interface Frame {
  snapshot: boolean;
  sequence: number;
}

export interface Checkpoint {
  bytes: Buffer;
  /** How many checkpoints have followed the last snapshot; 0 for a snapshot, which makes all before it needless. */
  index: number;
}

export class DamagedState extends FatalError {
  constructor(readonly detail: string) {
    super(`The stored state is damaged: ${detail}.`);
  }
}

export function* encodeFrame({ snapshot, sequence }: Frame, body: Buffer[]): Steps<Buffer> {
  const length = body.reduce((total, part) => total + part.length, 0);
  const bytes = Buffer.allocUnsafe(HEADER_BYTES + length + CHECKSUM_BYTES);
  bytes.write(MAGIC);
  bytes.writeUInt16LE(FORMAT_VERSION, 4);
  bytes.writeUInt16LE(Number(snapshot), 6);
  bytes.writeDoubleLE(sequence, 8);
  let at = bytes.writeDoubleLE(length, 16);
  const hash = createHash("sha256").update(bytes.subarray(0, at));
  for (const part of body) {
    at += part.copy(bytes, at);
    hash.update(part);
    yield;
  }
  hash.digest().copy(bytes, at);
  return bytes;
}

/** The frame at the start of `bytes`, and how many bytes it takes. */
export function decodeFrame(bytes: Buffer): Frame & { body: Buffer; size: number; version: number } {
  if (bytes.length < HEADER_BYTES || bytes.toString("latin1", 0, 4) !== MAGIC)
    throw new DamagedState("a checkpoint has no header");
  const end = HEADER_BYTES + bytes.readDoubleLE(16);
  if (!(end + CHECKSUM_BYTES <= bytes.length)) throw new DamagedState("a checkpoint is cut short");
  if (
    !createHash("sha256")
      .update(bytes.subarray(0, end))
      .digest()
      .equals(bytes.subarray(end, end + CHECKSUM_BYTES))
  ) {
    throw new DamagedState("a checkpoint fails its checksum");
  }
  const version = bytes.readUInt16LE(4);
  if (version > FORMAT_VERSION) {
    throw new FatalError(
      `The stored state has format ${version}, and this release reads up to ${FORMAT_VERSION}. Use a newer release.`,
    );
  }
  const body = bytes.subarray(HEADER_BYTES, end);
  return {
    snapshot: bytes.readUInt16LE(6) === 1,
    sequence: bytes.readDoubleLE(8),
    body,
    version,
    size: end + CHECKSUM_BYTES,
  };
}
