import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { BAG_FILE } from "../ingest/files/file-kind.js";
import { printable } from "../outputs/table.js";

const BAR_WIDTH = 30;

/** The bytes in a file, or in the files of a bag's folder; NaN for a pipe, whose size nobody knows. */
function sizeOf(path: string): number {
  try {
    const stats = statSync(path);
    if (!stats.isDirectory()) return stats.isFile() ? stats.size : Number.NaN;
    const names = readdirSync(path).filter((name) => BAG_FILE.test(name));
    return names.reduce((size, name) => size + statSync(join(path, name)).size, 0) || Number.NaN;
  } catch {
    return Number.NaN;
  }
}

type Output = Pick<NodeJS.WriteStream, "isTTY" | "columns"> & { write(text: string): unknown };

/** Says on standard error how far a long read has come: as a bar on a terminal, and now and then in a log. */
export class Progress {
  private readonly total: number;
  private readonly start = performance.now();
  private bytes = 0;
  private nextAt: number;
  private shown = false;

  constructor(
    paths: string[],
    private readonly output: Output = process.stderr,
  ) {
    this.total = paths.reduce((size, path) => size + sizeOf(path), 0);
    this.nextAt = this.start + (output.isTTY ? 500 : 2000);
  }

  onNote(sentence: string): void {
    this.end();
    this.output.write(`${printable(sentence)}\n`);
  }

  onBytes(bytes: number, known?: number): void {
    this.bytes += bytes;
    const now = performance.now();
    if (now < this.nextAt) return;
    const { isTTY, columns } = this.output;
    const share = known ?? Math.min(1, this.bytes / this.total);
    const read = `Read ${Math.round(this.bytes / 1e6)} MB${share > 0 ? ` (${Math.floor(100 * share)}%)` : ""}`;
    this.nextAt = now + (isTTY ? 250 : 10_000);
    this.shown = isTTY;
    if (!isTTY) return void this.output.write(`${read}\n`);
    const bar = "#".repeat(Math.floor(BAR_WIDTH * share) || 0).padEnd(BAR_WIDTH, "-");
    const left = Math.ceil(((now - this.start) / 1000) * (1 / share - 1));
    const line = share > 0 ? `[${bar}] ${read}, ${left} s left` : read;
    // A line that wrapped could not be drawn over.
    this.output.write(`\r${line.length < (columns || 80) ? line : read}\x1b[K`);
  }

  /** Wipes the bar, at the end or before a message. It comes back if reading goes on. */
  end(): void {
    if (this.shown) this.output.write("\r\x1b[K");
    this.shown = false;
  }
}
