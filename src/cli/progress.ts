import { statSync } from "node:fs";

/** Says on standard error how far a long read has come: in place on a terminal, and now and then in a log. */
export class Progress {
  private readonly total: number;
  private bytes = 0;
  private nextAt = performance.now() + 2000;
  private shown = false;

  constructor(paths: string[]) {
    this.total = paths.reduce((size, path) => size + (statSync(path, { throwIfNoEntry: false })?.size ?? 0), 0);
  }

  advance(bytes: number): void {
    this.bytes += bytes;
    if (performance.now() < this.nextAt) return;
    const { isTTY } = process.stderr;
    const share = this.total > 0 ? ` (${Math.min(100, Math.floor((100 * this.bytes) / this.total))}%)` : "";
    process.stderr.write(`${isTTY ? "\r" : ""}Read ${Math.round(this.bytes / 1e6)} MB${share}${isTTY ? "" : "\n"}`);
    this.nextAt = performance.now() + (isTTY ? 250 : 10_000);
    this.shown = isTTY;
  }

  end(): void {
    if (this.shown) process.stderr.write("\r\x1b[K");
  }
}
