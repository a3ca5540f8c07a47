import type { FileHandle } from "node:fs/promises";

const READ_AHEAD = 1 << 16;

/** No writer makes a chunk or a page this large, so such a length is damage and must not be allocated. */
export const LARGEST_PART = 1 << 30;

/** Reads stretches of a file. It reads ahead, so that small records do not cost a system call each. */
export class FileBytes {
  private window: Buffer = Buffer.alloc(0);
  private start = 0;

  constructor(
    private readonly handle: FileHandle,
    readonly size: number,
  ) {}

  async read(at: number, length: number): Promise<Buffer> {
    if (!(at >= 0 && length >= 0 && at + length <= this.size)) throw new Error("a record runs past the end");
    if (length > LARGEST_PART) throw new Error(`a record claims ${length} bytes`);
    if (at < this.start || at + length > this.start + this.window.length) {
      const window = Buffer.allocUnsafeSlow(Math.min(Math.max(length, READ_AHEAD), this.size - at));
      const { bytesRead } = await this.handle.read(window, 0, window.length, at);
      if (bytesRead < window.length) throw new Error("the file shrank while it was read");
      [this.window, this.start] = [window, at];
    }
    return this.window.subarray(at - this.start, at - this.start + length);
  }
}
