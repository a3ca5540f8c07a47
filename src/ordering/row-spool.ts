import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { FatalError, messageOf } from "../errors.js";

/** Numbers set aside in a temporary file. It has no name once it is open, so nothing is left however the process ends. */
export class RowSpool {
  /** How many numbers it holds. */
  length = 0;
  private file: number | null = null;
  private folder: string | null = null;

  write(values: Float64Array, at = this.length): void {
    try {
      this.file ??= this.open();
      for (let done = 0; done < values.byteLength; )
        done += writeSync(this.file, values, done, values.byteLength - done, 8 * at + done);
    } catch (error) {
      throw new FatalError(
        `Cannot sort the input in ${tmpdir()}: ${messageOf(error)}. Set TMPDIR to a folder with room.`,
      );
    }
    this.length = Math.max(this.length, at + values.length);
  }

  read(at: number, count: number): Float64Array {
    const values = new Float64Array(count);
    if (count > 0 && readSync(this.file as number, values, 0, values.byteLength, 8 * at) < values.byteLength)
      throw new FatalError(`The sorted input in ${tmpdir()} was cut short.`);
    return values;
  }

  close(): void {
    if (this.file !== null) closeSync(this.file);
    if (this.folder !== null) rmSync(this.folder, { recursive: true, force: true });
    this.file = this.folder = null;
  }

  private open(): number {
    this.folder = mkdtempSync(join(tmpdir(), "tailbound-"));
    const file = openSync(join(this.folder, "rows"), "w+", 0o600);
    // Windows cannot remove a file that is open.
    if (process.platform !== "win32") rmSync(this.folder, { recursive: true });
    return file;
  }
}
