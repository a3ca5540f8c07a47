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
  /** The digest of one more line, which was taken in though it had no line break, and so may yet grow. */
  unended?: string;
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
  private unended: string | undefined;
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
    const isTaken = known < chunk.length && this.wasTaken(chunk[known]);
    this.take(chunk.slice(known));
    return known + Number(isTaken);
  }

  /** Follows a last line that has no line break, and says whether it was taken in before. */
  takeUnended(line: string): boolean {
    // A bookmark may count such a line with the rest.
    if (this.lines < (this.earlier?.lines ?? 0)) return this.advance([line]) === 1;
    this.unended = digestOf([line]);
    return this.wasTaken(line);
  }

  /** Throws if the input ended before the place where an earlier run stopped. */
  end(): void {
    if (this.lines < (this.earlier?.lines ?? 0)) throw this.changed();
  }

  /** The bookmarks of all inputs so far. */
  current(): Bookmark[] {
    if (this.lines <= (this.earlier?.lines ?? 0) && this.unended === undefined) return this.bookmarks;
    const own = {
      name: this.name,
      lines: this.lines,
      digest: this.digest(),
      head: digestOf(this.head),
      headLines: this.head.length,
      unended: this.unended,
    };
    return [...this.bookmarks.filter((bookmark) => bookmark !== this.earlier), own];
  }

  private wasTaken(line: string): boolean {
    return this.lines === this.earlier?.lines && digestOf([line]) === this.earlier.unended;
  }

  private recognize(chunk: string[]): void {
    this.earlier =
      this.bookmarks.findLast(
        ({ name, head, headLines }) =>
          (headLines > 0 || name === this.name) && digestOf(chunk.slice(0, headLines)) === head,
      ) ?? null;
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
