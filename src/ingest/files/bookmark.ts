import { createHash, type Hash } from "node:crypto";
import { InputError } from "../../errors.js";

/** How far one input has been read, with digests by which to know it again under any name. */
export interface Bookmark {
  name: string;
  lines: number;
  digest: string;
  /** The digest of the first `headLines` lines. */
  head: string;
  headLines: number;
}

/** Enough to get past a header and its comments, which different recordings may share. */
const HEAD_LINES = 64;

const digestOf = (lines: string[]): string =>
  createHash("sha256")
    .update(lines.map((line) => `${line}\n`).join(""))
    .digest("hex");

/** Follows one input's lines, and says which of them an earlier run has already taken in. */
export class InputTracker {
  private readonly hash: Hash = createHash("sha256");
  private readonly head: string[] = [];
  private lines = 0;
  private earlier: Bookmark | null = null;

  constructor(
    private readonly name: string,
    private readonly bookmarks: Bookmark[],
  ) {}

  /** How many of a chunk's first lines were taken in before. The first chunk must hold the whole head, if there is one. */
  advance(chunk: string[]): number {
    if (this.lines === 0) this.recognize(chunk);
    this.head.push(...chunk.slice(0, HEAD_LINES - this.head.length));
    const known = Math.max(0, Math.min(chunk.length, (this.earlier?.lines ?? 0) - this.lines));
    this.take(chunk.slice(0, known));
    if (known > 0 && this.lines === this.earlier?.lines && this.digest() !== this.earlier.digest) throw this.changed();
    this.take(chunk.slice(known));
    return known;
  }

  /** Throws if the input ended before the place where an earlier run stopped. */
  end(): void {
    if (this.lines < (this.earlier?.lines ?? 0)) throw this.changed();
  }

  /** The bookmarks of all inputs so far. */
  current(): Bookmark[] {
    if (this.lines <= (this.earlier?.lines ?? 0)) return this.bookmarks;
    const own = {
      name: this.name,
      lines: this.lines,
      digest: this.digest(),
      head: digestOf(this.head),
      headLines: this.head.length,
    };
    return [...this.bookmarks.filter((bookmark) => bookmark !== this.earlier), own];
  }

  private recognize(chunk: string[]): void {
    this.earlier =
      this.bookmarks.findLast(({ head, headLines }) => digestOf(chunk.slice(0, headLines)) === head) ?? null;
    if (this.earlier === null && this.name !== "-" && this.bookmarks.some(({ name }) => name === this.name))
      throw this.changed();
  }

  private take(lines: string[]): void {
    if (lines.length > 0) this.hash.update(`${lines.join("\n")}\n`);
    this.lines += lines.length;
  }

  private digest(): string {
    return this.hash.copy().digest("hex");
  }

  private changed(): InputError {
    return new InputError(
      `${this.name} has changed in the part that the stored state already holds. ` +
        "Give a new recording a name of its own, or start afresh with a new --state-dir.",
    );
  }
}
